import numpy as np
import pandas as pd
import pytest

from reverselog_baselines import make_policy, simulate
from reverselog_env import InputError, Scenario


def unit_records():
    rng, launch = np.random.default_rng(0), pd.Timestamp("2020-01-06")
    frames = []
    for product, life in (("A", 300), ("B", 500), ("C", 400)):
        sold = launch + pd.to_timedelta(np.append(0, rng.integers(0, 900, 399)), "D")
        failed = sold + pd.to_timedelta(rng.exponential(life, 400).astype(int), "D")
        failed = failed.where(failed < "2024-01-01")
        frames.append(pd.DataFrame({"product": product, "sold": sold, "failed": failed}))
    return pd.concat(frames, ignore_index=True)


def replay(tmp_path, records, **changes):
    records.to_csv(tmp_path / "records.csv", index=False)
    changes["records.as_of"] = "2024-01-01"
    return Scenario.load("default", records=tmp_path / "records.csv", product="C", **changes)


def test_a_replay_has_the_recorded_sales_and_first_failures(tmp_path):
    records = unit_records()
    scenario = replay(tmp_path, records, replacement_failure="never")
    own = records[records["product"] == "C"]
    sold = (own["sold"] - own["sold"].min()).dt.days // 7
    age = (own["failed"] - own["sold"]).dt.days // 7 + 1
    for seed in (0, 1):
        trace = simulate("ce+oof", scenario, seed=seed).trace
        assert trace["sales"].tolist() == np.bincount(sold, minlength=len(trace)).tolist()
        claims = np.bincount((sold + age)[age <= 52].astype(int), minlength=len(trace))
        assert trace["claims"].tolist() == claims.tolist()
    assert len(trace) == scenario.horizon > 130
    assert trace["cost"].iloc[[0, -1]].tolist() == [100, 50]
    assert [product.name for product in scenario.learning.basis] == ["A", "B"]


@pytest.mark.parametrize("policy", ["cb-bayes+farsighted", "ppo"])
def test_policies_never_see_the_products_future(tmp_path, policy):
    records = unit_records()
    later = (records["product"] == "C") & (records["failed"] > "2021-03-01")
    spared = records.assign(failed=records["failed"].mask(later))
    one, other = (
        simulate(policy, replay(tmp_path, each, seed_stock=0.5, replacement_failure="never")).trace
        for each in (records, spared)
    )
    assert one["sold"][:55].sum() > 0
    pd.testing.assert_frame_equal(one[:55], other[:55])
    assert one["claims"].sum() > other["claims"].sum()


def test_tuning_does_not_play_the_records(tmp_path):
    records = unit_records()
    spared = records.assign(failed=records["failed"].mask(records["product"] == "C"))
    short = {"consumer_warranty": 4, "period_days": 120, "horizon": 30}
    one, other = (
        make_policy("tuned", replay(tmp_path, each, **short)) for each in (records, spared)
    )
    assert one.action.tolist() == other.action.tolist()


def test_a_lone_product_is_planned_from_the_scenarios_law(tmp_path):
    records = unit_records()
    scenario = replay(tmp_path, records[records["product"] == "C"], **{"learning.estimator": "km"})
    assert scenario.learning.estimator == "km"
    assert [product.failure for product in scenario.learning.basis] == [Scenario().failure]
    with pytest.raises(InputError, match="Unknown product 'C'"):
        replay(tmp_path, records[records["product"] != "C"])


def test_settings_that_the_records_decide_are_refused(tmp_path):
    with pytest.raises(InputError, match="the records decide"):
        replay(tmp_path, unit_records(), devices=7)
    short = replay(tmp_path, unit_records(), consumer_warranty=13)
    for change in ({"consumer_warranty": 52}, {"period_days": 1}):
        with pytest.raises(InputError, match="together with the records"):
            Scenario.load(short, **change)


def test_a_basis_cut_at_the_launch_holds_only_what_was_known_then(tmp_path):
    records = unit_records()
    launch = pd.Timestamp("2020-07-01")
    records = records[(records["product"] == "A") | (records["sold"] >= launch)]
    records.loc[records["product"] == "C", "sold"] = launch
    (known,) = replay(tmp_path, records, **{"records.basis": "launch"}).learning.basis
    assert (known.name, sum(known.at_risk[26:])) == ("A", 0)
    assert len(replay(tmp_path, records).learning.basis) == 2


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("week,shipped,1,2\n2024-W01,40,1,2\n2024-W02,30,3,\n", {}),
        ("In,2024-W01,2024-W02\nShipped,40,30\n2024-W02,1,\n2024-W03,2,3\n", {}),
        ("sold,units,failed,returns\n{0},40,{0},1\n{0},,{1},2\n{1},30,{1},3\n", {}),
        ("sold,failed,qty\n{0},{0},1\n{0},{1},2\n{1},{1},3\n", {"shipments": "sales.csv"}),
        (
            "sold,time,cause,qty\n{0},1,E1,1\n{0},8,E2,2\n{1},1,E1,3\n{0},8,9,37\n{1},1,9,27\n",
            {"working": 9, "duration_unit": "days"},
        ),
    ],
)
def test_every_shape_with_dates_replays(tmp_path, monkeypatch, content, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "records.csv").write_text(content.format("2024-01-01", "2024-01-08"))
    (tmp_path / "sales.csv").write_text("date,units\n2024-01-01,40\n2024-01-08,30\n")
    records = {"file": "records.csv"} | options
    scenario = Scenario.load("default", records=records, replacement_failure="never")
    trace = simulate("ce+oof", scenario).trace
    assert (trace["sales"].tolist(), trace["claims"].tolist()) == ([40, 30, 0], [0, 1, 5])


def test_a_scenario_file_finds_its_shipments_beside_it(tmp_path):
    (tmp_path / "claims.csv").write_text("sold,failed\n2024-01-01,2024-01-09\n")
    (tmp_path / "sales.csv").write_text("date,units\n2024-01-01,40\n")
    (path := tmp_path / "own.toml").write_text(
        'records = { file = "claims.csv", shipments = { file = "sales.csv" } }'
    )
    assert Scenario.load(path).devices == 40


def test_durations_have_nothing_to_replay(tmp_path):
    (path := tmp_path / "lives.csv").write_text("days,failed\n5,1\n9,0\n")
    with pytest.raises(InputError, match="no dates"):
        Scenario.load("default", records=path)


def test_the_backblaze_replay(public_data):
    path = public_data / "backblaze_new_drives.csv"
    run = simulate("ce+oof", Scenario.load("default", records=path, product="ST4000DM000"))
    events = run.env.tape().events
    assert run.trace["sales"].sum() == 34_348
    assert (events["claim"] & (events["previous"] < 0)).sum() == 542
