import numpy as np
import pytest
from hypothesis import given
from pydantic import ValidationError
from scipy import stats

from generated import play_out, scenarios
from reverselog_baselines import evaluate
from reverselog_env import InputError, ReverseLogEnv, Scenario, built_in_scenarios


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ({"law": "exponential", "mean": 20}, stats.expon(scale=20).cdf),
        ({"law": "uniform", "low": 3, "high": 30}, stats.uniform(3, 27).cdf),
        ({"law": "lognormal", "median": 13, "sigma": 1.6}, stats.lognorm(1.6, scale=13).cdf),
        ({"law": "weibull", "shape": 0.7, "scale": 40}, stats.weibull_min(0.7, scale=40).cdf),
        ({"law": "table", "hazard": [0.5, 0.1]}, lambda ages: 1 - 0.5 * 0.9 ** (ages - 1)),
        (
            {"law": "mixture", "parts": ["never", {"law": "uniform", "high": 9}], "shares": [3, 1]},
            lambda ages: stats.uniform(0, 9).cdf(ages) / 4,
        ),
    ],
)
def test_laws_equal_their_distributions(law, reference):
    hazards = Scenario.load("default", failure=law).failure.hazards(52)
    assert 1 - np.cumprod(1 - hazards) == pytest.approx(reference(np.arange(1, 53)))


@given(scenarios())
def test_a_scenario_survives_its_own_file(tmp_path_factory, scenario):
    path = tmp_path_factory.getbasetemp() / "round-trip.toml"
    path.write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(path) == scenario


@given(scenarios())
def test_an_episode_that_ends_before_the_horizon_leaves_nothing_due(scenario):
    env = ReverseLogEnv(scenario)
    env.reset(seed=0)
    events = env.tape().events
    if scenario.periods < scenario.horizon:
        assert (events["period"] + events["lead_time"] < scenario.periods).all()
        assert Scenario.load(scenario, horizon=scenario.periods).periods == scenario.periods


def test_built_in_scenarios_are_immutable_and_described():
    for name in built_in_scenarios():
        scenario = Scenario.load(name)
        assert scenario.name == name
        assert scenario.description
        with pytest.raises(ValidationError):
            scenario.devices = 1


def test_dotted_keys_change_one_entry_or_the_form():
    changed = Scenario.load("default", **{"failure.mean": 9, "price.end": 5})
    assert (changed.failure.mean, changed.price.start, changed.price.end) == (9, 75, 5)
    weibull = {"failure.shape": 2, "failure.law": "weibull", "failure.scale": 30}
    assert Scenario.load("default", **weibull).failure.law == "weibull"
    assert Scenario.load("new-product", **{"cost.end": 80}).cost.start == 100
    assert Scenario.load(Scenario.load("default", sales=[1, 2]), sales={"periods": 9}).periods == 64


def test_a_partial_table_in_a_file_keeps_the_bases_other_entries(tmp_path):
    (path := tmp_path / "s.toml").write_text('base = "carrier"\nsales.end = 0.5\nfailure.mean = 80')
    scenario = Scenario.load(path)
    assert (scenario.sales.periods, scenario.sales.end, scenario.failure.mean) == (182, 0.5, 80)


def test_pydantics_own_copy_is_validated_too():
    with pytest.raises(InputError, match="oem_head_start"):
        Scenario().model_copy(update={"oem_head_start": 60})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"los": 0.1}, "Unknown key 'los'. Did you mean 'loss'"),
        ({"failure.maen": 3}, "failure: Unknown key 'maen'. Did you mean 'mean'"),
        ({"failure": {"law": "weibul"}}, "Did you mean 'weibull'"),
        ({"out_of_warranty": "scrp"}, "Did you mean 'scrap'"),
        ({"loss": 1.5}, "loss: should be less than or equal to 1, not 1.5"),
        ({"loss": float("nan")}, "loss: should be a finite number"),
        ({"devices": True}, "devices cannot be true"),
        ({"lead_time": 0}, "lead_time: should be greater than or equal to 1"),
        ({"price": [50] * 9 + [float("nan")] * 121}, r"price.values \(period 9\)"),
        ({"price": 90}, "price: 90 in period 26 is above the cost"),
        ({"cost": [100, 90]}, "cost: 2 values for a horizon of 130"),
        ({"horizon": 20}, r"sales periods \(26\) cannot exceed horizon"),
        ({"sales": [0, 0]}, "no period has any sales"),
        ({"failure": "drawn"}, r"needs a \[learning\] table"),
        ({"devices": 10**9}, "about 32.0 GB of memory"),
        ({"horizon": 10**6}, "GB of memory"),
        ({"format": 2}, "needs a newer ReverseLog"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("default", **changes)


def test_bad_files_are_named(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'carrier'"):
        Scenario.load("carier")
    with pytest.raises(InputError, match="no such file"):
        Scenario.load(tmp_path / "absent.toml")
    (path := tmp_path / "broken.toml").write_text("loss = 0.1\ndevices = \n")
    with pytest.raises(InputError, match=r"broken\.toml: not valid TOML.*line 2"):
        Scenario.load(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_alike_however_it_is_saved_and_finds_its_own_data(tmp_path, encoding, caplog):
    (tmp_path / "sales.csv").write_text("week,units\n1,30\n2,10\n")
    (tmp_path / "hazard.csv").write_text("age,hazard\n1,0.2\n2,0.05\n")
    text = 'name = "Télé"\nsales = { file = "sales.csv" }\n[failure]\nfile = "hazard.csv"\n'
    (tmp_path / "mine.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    scenario = Scenario.load(tmp_path / "mine.toml")
    assert scenario.name == "Télé"
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")
    assert scenario.sales.shares().tolist() == [0.75, 0.25]
    assert scenario.failure.hazards(3).tolist() == [0.2, 0.05, 0.05]


@pytest.mark.parametrize(
    "changes",
    [
        {"devices": 1},
        {"failure": "never"},
        {"loss": 0},
        {"loss": 1},
        {"seed_stock": 0},
        {"lead_time": 500},
        {"cost": 0, "price": 0},
    ],
)
def test_edge_cases_run(changes):
    scenario = Scenario.load("default", **{"devices": 200} | changes)
    board = evaluate(["ce+random", "cb+farsighted", "ce+yof", "ppo"], scenario, episodes=2)
    assert np.isfinite(board.to_frame().drop(columns="agent").to_numpy(float)).all()
    observations, *_ = play_out(ReverseLogEnv(scenario), lambda _: np.ones(6), 0)
    assert np.isfinite(observations).all()
