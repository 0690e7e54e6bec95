import shutil
from pathlib import Path

import numpy as np
import pytest

from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.scenarios.families import family_in
from reverselog_env.support.files import built_in


def draws(table, count=400):
    family, rng = family_in(table), np.random.default_rng(0)
    return [family.draw(rng) for _ in range(count)]


def test_each_kind_of_range():
    table = {
        "base": "tiny",
        "fee": 7,
        "shared": {"lead": {"between": [1, 3]}},
        "ranges": {
            "loss": {"between": [0.1, 0.3]},
            "devices": {"log_between": [10, 1000]},
            "lead_time": {"same_as": "lead"},
            "order_lead_time": {"one_of": [0, 2], "shares": [3, 1], "times": "lead", "plus": 1},
            "cost": {"end": {"between": [80.0, 90.0]}},
        },
        "sometimes": [{"chance": 0.2, "ranges": {"last_order": 4}}],
    }
    drawn = draws(table)
    loss, devices = np.array([(each.loss, each.devices) for each in drawn]).T
    assert np.quantile(loss, [0, 0.5, 1]) == pytest.approx([0.1, 0.2, 0.3], abs=0.02)
    assert np.median(devices) == pytest.approx(100, rel=0.3)
    pairs = {(each.lead_time, each.order_lead_time) for each in drawn}
    assert pairs == {(1, 1), (2, 1), (3, 1), (1, 3), (2, 5), (3, 7)}
    assert np.mean([each.order_lead_time == 1 for each in drawn]) == pytest.approx(0.75, abs=0.07)
    assert np.mean([each.last_order == 4 for each in drawn]) == pytest.approx(0.2, abs=0.07)
    assert {(each.fee, each.horizon, each.cost.start) for each in drawn} == {(7, 12, 100)}


def test_contradictions_are_drawn_again_but_mistakes_are_refused():
    drawn = draws({"base": "tiny", "ranges": {"price.start": {"between": [50, 150]}}}, 100)
    assert 95 < max(each.price.start for each in drawn) <= 100
    for ranges, message in (
        ({"loss": {"between": [0.5, 1.5]}}, "loss: should be less than or equal to 1"),
        ({"los": {"between": [0.1, 0.2]}}, "Did you mean 'loss'"),
        ({"loss": {"between": [0.3, 0.2]}}, r"ranges\.loss: list the lower end first"),
        ({"loss": {"same_as": "x"}}, "Unknown shared draw 'x'"),
        ({"loss": {"between": [0, 1], "one_of": [1]}}, "just one of"),
        ({"loss": {"one_of": ["a"], "times": 2}}, "need numbers"),
        ({"price": {"between": [200, 300]}}, "All of 200 draws"),
    ):
        with pytest.raises(InputError, match=message):
            family_in({"ranges": ranges})


@pytest.mark.parametrize("name", built_in("families"))
def test_each_episode_draws_from_a_family_and_a_seed_repeats_it(name):
    env = ReverseLogEnv(name, version=1)
    drawn = [env.reset(seed=seed) and env.scenario for seed in (0, 1, 2, 0)]
    assert len(set(drawn)) == 3
    assert drawn[0] == drawn[3]
    with pytest.raises(InputError, match="is a family"):
        Scenario.load(name)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order_lead_time": -1}, "order_lead_time: should be"),
        ({"last_order": 2.5}, "last_order: should be"),
        ({"shortage_cost": [1, 2]}, "shortage_cost: 2 values"),
        ({"shortage_cost": -1}, "shortage_cost.start: should be"),
        ({"resale_quota": -3}, "resale_quota: should be"),
        (
            {"resale_quota": 3, "salvage_price": 20},
            "salvage_price: 20 in period 110 is above the price",
        ),
        ({"price": 60}, r"price: 60 in period 104 .* without limit. Lower it, .* resale_quota"),
        (
            {"price": 200, "resale_quota": 1, "salvage_price": 99},
            "salvage_price: 99 .* without limit",
        ),
        ({"cost": [20] + [90] * 129, "price": {"start": 5, "end": 30}}, "cost of 20 in period 0"),
        ({"price_noise": {"spread": -1}}, "price_noise.spread: should be"),
        ({"price_noise": {"drop": 0.1}}, "price_noise: drop needs successor"),
        ({"bad_batch": {"chance": 1, "periods": 2, "start": 0}}, "bad_batch.factor: is required"),
        (
            {"repair_outage": {"chance": 1, "periods": 2, "start": [5, 1]}},
            r"repair_outage\.start: lists",
        ),
        ({"out_of_warranty": "chose"}, "Did you mean 'choose'"),
    ],
)
def test_a_key_of_version_1_refuses_a_bad_value_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("default", **changes)


def test_only_unlimited_profit_is_refused_and_none_turns_a_key_off():
    for changes in ({"price": 120, "resale_quota": 2}, {"price": 95, "last_order": 3}):
        assert Scenario.load("default", **changes).needs_version_1()
    off = dict.fromkeys(("last_order", "shortage_cost"), "none") | {"order_lead_time": 0}
    assert Scenario.load("last-buy", **off).needs_version_1() == []


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ranges": {"loss": {"between": [0.0, 1.0001]}}}, "loss: should be less than"),
        ({"ranges": {"devices": {"between": [0, 100_000]}}}, "devices: should be greater"),
        ({"ranges": {"loss": {"one_of": [0.1, 0.2, 7], "shares": [1e6, 1e6, 1]}}}, "not 7"),
        ({"sometimes": [{"chance": 1e-6, "ranges": {"los": 0.1}}]}, "Did you mean 'loss'"),
        ({"ranges": {"devices": {"between": [1, 10**30]}}}, "ranges.devices: between: has an end"),
        ({"ranges": {"loss": {"same_as": ""}}}, "ranges.loss: same_as"),
    ],
)
def test_a_mistake_that_is_seldom_drawn_is_refused_on_loading(table, message):
    with pytest.raises(InputError, match=message):
        family_in(table)


def test_a_range_may_end_at_an_open_limit_and_be_written_with_tuples():
    table = {"ranges": {"price_noise.persistence": {"one_of": (0.5, {"between": (0.9, 1.0)})}}}
    drawn = [each.price_noise.persistence for each in draws(table, 40)]
    assert min(drawn) == 0.5
    assert 0.9 < max(drawn) < 1


def test_a_family_finds_its_records_beside_itself(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "examples" / "returns.csv", tmp_path)
    (tmp_path / "family.toml").write_text(
        'records = "returns.csv"\nproduct = "Phone C"\nlearning.estimator = "km"\n'
        "ranges.loss = { between = [0.1, 0.3] }\n"
    )
    first, second = draws(tmp_path / "family.toml", 2)
    assert first.replay.rows == second.replay.rows
    assert first.loss != second.loss


def test_a_misspelt_family_and_a_key_that_is_no_text_are_named():
    with pytest.raises(InputError, match="Did you mean 'weekly'"):
        ReverseLogEnv("wekly")
    with pytest.raises(InputError, match="Unknown key '1'"):
        ReverseLogEnv({1: 2})


def test_the_new_paths_come_from_files_and_stretch_over_a_replay(tmp_path):
    (series := tmp_path / "rush.csv").write_text("cost\n" + "\n".join(map(str, range(200, 212))))
    (records := tmp_path / "returns.csv").write_text(
        "sold,failed,last_seen,units\n"
        "2025-01-06,2025-01-20,,3\n2025-01-06,,2025-09-01,50\n2025-04-07,,2025-09-01,50\n"
    )
    scenario = Scenario.load("tiny", shortage_cost={"file": str(series)}, records=records)
    assert scenario.horizon > 12
    assert scenario.path("shortage_cost") == pytest.approx(np.linspace(200, 211, scenario.horizon))
