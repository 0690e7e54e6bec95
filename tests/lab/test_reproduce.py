"""``reverselog reproduce``, and the readings of the thesis that its experiments rest on."""

import json

import numpy as np
import pandas as pd
import pytest
import tomli_w
import typer
from lifelines import KaplanMeierFitter
from lifelines.statistics import multivariate_logrank_test
from matplotlib.image import imread
from scipy.stats import lognorm, ttest_rel
from typer.testing import CliRunner

from reverselog.cli.reproduce import reproduce
from reverselog.experiments.base import Options
from reverselog.experiments.catalogue import load_experiment
from reverselog.experiments.data import load_scenario
from reverselog.experiments.launches import simulated_launches
from reverselog.experiments.measures import profit_ratio
from reverselog.experiments.running import plan
from reverselog.experiments.sales_dates import by_sales_date
from reverselog_baselines import evaluate
from reverselog_env import InputError, Scenario
from reverselog_env.records import read_records
from reverselog_env.support.files import configs_folder, read_toml

SMALL = {
    "kind": "policies",
    "title": "A $\\title$",
    "chart": "lines",
    "scenario": "tiny",
    "policies": ["ce+oof", "optimal"],
    "differences": [["ce+oof", "optimal"]],
    "measures": ["regret_per_device", "profit_ratio"],
    "episodes": 30,
    "quick_episodes": 5,
    "vary": [{"label": "Seed", "key": "seed_stock", "values": [0.0, 0.4]}],
}


def declared(name):
    return read_toml(configs_folder() / "experiments" / f"{name}.toml")


def command(*arguments):
    app = typer.Typer()
    app.command()(reproduce)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run(folder, settings, *arguments):
    """Run an experiment from a file; return its rows by series and measure, and what it printed."""
    (folder / "mine.toml").write_text(tomli_w.dumps(settings))
    printed = command(folder / "mine.toml", "--out", folder / "out", *arguments).stdout
    assert imread(folder / "out" / "mine.png").std() > 0
    stored, rows = json.loads((folder / "out" / "mine.json").read_text()), {}
    assert stored["format"] == 1
    for row in stored["rows"]:
        rows.setdefault((row["series"], row["measure"]), []).append(row)
    return rows, printed


def means(rows, series, measure):
    return [row["mean"] for row in rows[series, measure]]


def curves(folder, measure):
    """Return the last run's curves of one measure, by series."""
    stored = json.loads((folder / "out" / "mine.json").read_text())["curves"]
    return {row["series"]: np.array(row["y"]) for row in stored if row["measure"] == measure}


def lives(files, product):
    """Return a product's units, with the week of sale and the age in weeks worked out here."""
    units = pd.read_csv(files["records"], parse_dates=["start_date", "end_date"])
    units = units[units.model == product]
    sold, days = units.start_date - units.start_date.min(), units.end_date - units.start_date
    return units.assign(week=sold.dt.days // 7, age=days.dt.days // 7 + 1)


@pytest.fixture
def files(tmp_path):
    """Records of three products with weekly hazards of 1%, 2% and 3%, and two launch curves."""
    rng, launch, products = np.random.default_rng(0), pd.Timestamp("2020-01-06"), []
    for name, hazard in (("A", 0.01), ("B", 0.02), ("C", 0.03)):
        sold, life = rng.integers(0, 70, 800), 7 * rng.geometric(hazard, 800) - 3
        dates = (launch + pd.to_timedelta(d, "D") for d in (sold, np.minimum(sold + life, 500)))
        columns = dict(zip(("start_date", "end_date"), dates, strict=True))
        products.append(
            pd.DataFrame({"model": name, **columns, "failed": 1 * (sold + life <= 500)})
        )
    pd.concat(products).to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "sales.csv").write_text("id,X1,X2,X3\nSKU_1,5,3,2\nSKU_2,1,1,2\n")
    return {"records": tmp_path / "records.csv", "sales": tmp_path / "sales.csv"}


def test_the_rows_are_the_policies_own_results(tmp_path):
    rows, printed = run(tmp_path, SMALL, "--seed", 7)
    board = evaluate(SMALL["policies"], Scenario.load("tiny", seed_stock=0.4), episodes=30, seed=7)
    regrets = [board.outcomes[name]["regret"] / 24 for name in SMALL["policies"]]
    assert means(rows, "ce+oof", "regret_per_device")[1] == pytest.approx(regrets[0].mean())
    paired = rows["ce+oof less optimal", "regret_per_device"][1]
    assert (paired["low"], paired["high"]) == pytest.approx(
        ttest_rel(*regrets).confidence_interval()
    )
    assert paired["case"] == {"Seed": 0.4}
    assert "mean ± 95% interval over 30 episodes" in printed


def test_the_profit_ratio_is_at_most_one_and_absent_where_the_signs_differ():
    profit, bound = np.array([[75, -200, -1, 0, 0], [100, -100, 100, 100, 0]], float)
    np.testing.assert_equal(profit_ratio(profit, bound), [0.75, 0.5, np.nan, np.nan, np.nan])


@pytest.mark.parametrize("chart", ["lines", "quartiles", "boxes"])
def test_a_ratio_that_some_episodes_lack_is_not_averaged_over_the_rest(tmp_path, chart):
    rows, printed = run(tmp_path, SMALL | {"chart": chart})
    all_losses, mixed = means(rows, "ce+oof", "profit_ratio")
    assert 0 < all_losses < 1
    assert mixed is None
    assert "none" in printed


def test_figure_3_6_has_5_percent_seed_stock_and_a_ratio_that_rises_with_size(tmp_path):
    settings = declared("figure-3-6") | {"policies": ["ce+oof"], "episodes": 8}
    assert Scenario.load(settings["scenario"], **settings["set"]).seed_stock == 0.05
    settings["vary"][0]["values"] = [1000, 30_000]
    small, large = run(tmp_path, settings)[0]["ce+oof", "profit_ratio"]
    assert 0.75 < small["low"] < small["high"] < large["low"]


def test_figure_4_4_is_near_the_thesis_and_pooling_changes_the_order(tmp_path):
    rows, _ = run(tmp_path, declared("figure-4-4") | {"episodes": 8})
    for name, days in (("ce+random", 18), ("ce+yof", 12), ("ce+oof", 6)):
        assert means(rows, name, "uncovered") == pytest.approx([days], rel=0.25)
    assert rows["ce+yof-pooled less ce+oof", "uncovered"][0]["high"] < 0


def test_figure_4_1_follows_the_formula_of_its_section(tmp_path):
    rows, _ = run(tmp_path, declared("figure-4-1"))
    expected = [0, 0, 0, *(150 * 0.05 * 0.95 ** np.arange(17))]
    assert means(rows, "Sold in week 3", "claims") == pytest.approx(expected)


def test_figure_2_5_finds_regression_sparser_than_em(tmp_path):
    settings = declared("figure-2-5") | {"quick_cases": 3, "periods_seen": [10]}
    rows, _ = run(tmp_path, settings, "--quick")
    assert rows["regression less em", "products_used"][0]["samples"] == 3
    assert rows["regression less em", "products_used"][0]["high"] < 0


def test_a_launch_curve_and_a_hazard_come_from_the_files_given(files):
    pointers = {"sales": {"row": "SKU_2"}, "failure": {"product": "A"}}
    scenario = load_scenario("default", pointers, Options(product="C", **files))
    assert scenario.sales.shares().tolist() == [0.25, 0.25, 0.5]
    assert scenario.failure.hazards(52).mean() == pytest.approx(0.03, rel=0.15)


def test_the_tables_replay_any_records_and_learn_by_regression(tmp_path, files):
    settings = declared("table-3-1")
    scenario = load_scenario(settings["scenario"], settings["set"], Options(product="B", **files))
    assert (scenario.devices, scenario.learning.estimator) == (800, "regression")
    settings["vary"][0]["values"], settings["vary"][1]["values"] = [0.1, 0.3], [0.01]
    rows, _ = run(tmp_path, settings, "--quick", "--records", files["records"], "--product", "B")
    low_loss, high_loss = means(rows, "ce+oof", "profit_per_device")
    assert high_loss < low_loss


def test_figure_2_3_is_exact_once_the_whole_record_is_seen(tmp_path, files):
    settings = declared("figure-2-3") | {"methods": ["km"], "periods_seen": [5, 80]}
    early, late = run(tmp_path, settings, "--records", files["records"])[0]["km", "error"]
    assert (early["samples"], late["mean"]) == (3, 0)
    assert early["mean"] > 0


def test_figure_2_2_equals_the_estimates_and_the_log_rank_test_of_lifelines(tmp_path, files):
    settings = declared("figure-2-2") | {"products": ["B"], "max_age": 20}
    rows, _ = run(tmp_path, settings, "--records", files["records"])
    units = lives(files, "B")
    months, ages = units.week // 4, np.minimum(units.age, 20)
    failed = units.failed * (units.age <= 20)
    test = multivariate_logrank_test(ages, months, failed)
    assert means(rows, "recorded", "p_value") == pytest.approx([test.p_value] * 2)
    for month, drawn in enumerate(curves(tmp_path, "failed").values()):
        fitted = KaplanMeierFitter().fit(ages[months == month], failed[months == month])
        np.testing.assert_allclose(drawn, 1 - fitted.predict(np.arange(1, 21)), atol=1e-12)
    assert month == 2
    first_band = (failed * (ages <= 4))[months == 0].sum() / np.minimum(ages, 4)[months == 0].sum()
    assert next(iter(curves(tmp_path, "hazard").values()))[0] == pytest.approx(first_band)


def test_a_launch_starts_with_the_bulk_of_sales_and_has_the_best_recorded_basis(files):
    units = pd.read_csv(files["records"])
    trial = {"model": "B", "start_date": "2019-07-01", "end_date": "2019-07-10", "failed": 1}
    pd.concat([units, pd.DataFrame([trial])]).to_csv(files["records"], index=False)
    experiment = load_experiment("figure-2-4")[1].model_copy(update={"basis_products": 1})
    (launch,) = experiment.launches(Options(**files), "B")
    assert (launch.cohorts.units.sum(), launch.cohorts.sold.max()) == (800, 9)
    assert launch.basis.names == ("A",)


def test_splitting_by_the_date_of_sale_keeps_ages_to_the_day(files):
    cohorts = read_records(files["records"]).cohorts("A")
    months = by_sales_date(cohorts, 4, 52, least=1).values()
    units = lives(files, "A")
    days = ((units.end_date - units.start_date).dt.days + 1).sum()
    assert sum(month.history.age @ month.history.units for month in months) == days


def test_a_simulated_launch_has_the_sales_and_the_hazard_of_its_scenario():
    hazard = [0.05, 0.02, 0.01]
    failure = {"law": "table", "hazard": hazard}
    scenario = Scenario.load("new-product", devices=50_000, failure=failure)
    (launch,) = simulated_launches(scenario, [0])
    assert launch.cohorts.units.sum() == 50_000
    assert launch.truth().hazard[:3] == pytest.approx(hazard, rel=0.12)
    assert launch.truth().hazard[3:].mean() == pytest.approx(0.01, rel=0.03)


def test_figure_2_4_finds_both_methods_accurate_where_only_the_level_is_new(tmp_path):
    settings = declared("figure-2-4-simulated") | {"methods": ["em", "regression"]}
    rows, _ = run(tmp_path, settings | {"periods_seen": [22], "quick_cases": 3}, "--quick")
    assert 0 < means(rows, "regression", "ks")[0] < means(rows, "em", "ks")[0] < 0.05


def test_figure_2_8_draws_the_recorded_failures_and_equation_2_10(tmp_path, files):
    settings = declared("figure-2-8") | {"product": "C", "periods_seen": [25], "weeks": 40}
    rows, printed = run(tmp_path, settings, "--records", files["records"])
    units, weeks = lives(files, "C"), np.arange(41)
    recorded = np.bincount(units.week + units.age, units.failed)[weeks]
    assert curves(tmp_path, "failures")["Recorded"].tolist() == recorded.tolist()
    hazard = curves(tmp_path, "hazard")["Forecast after 25 weeks"]
    chances = -np.diff(np.cumprod([1, *(1 - hazard)]), prepend=1)
    expected = np.convolve(np.bincount(units.week), chances)[weeks]
    np.testing.assert_allclose(curves(tmp_path, "failures")["Forecast after 25 weeks"], expected)
    assert means(rows, "regression", "total") == pytest.approx([expected.sum()])
    assert expected.sum() == pytest.approx(recorded.sum(), rel=0.2)
    assert "Failures of C by week 40" in printed


def test_figure_2_6_measures_the_delays_that_were_declared(tmp_path):
    mail_in = {"orders": [9000, 9000], "median": [2.5, 2.5], "sigma": 0.9, "never": [0.3, 0.3]}
    rows, _ = run(tmp_path, declared("figure-2-6") | {"mail_in": mail_in, "months": 3})
    sent_by = lognorm.cdf(np.arange(25), 0.9, scale=2.5)
    expected = {
        "never": 1 - 0.7 * sent_by[24],
        "late": 1 - sent_by[5] / sent_by[24],
        "delay": np.average(np.arange(1, 25), weights=np.diff(sent_by)),
    }
    for measure, value in expected.items():
        assert means(rows, "simulated", measure) == pytest.approx([value] * 4, rel=0.04)


def test_figure_2_7_learns_a_weeks_delays_from_few_earlier_weeks(tmp_path):
    settings = {"methods": ["regression"], "periods_seen": [0, 3], "quick_cases": 5}
    rows, _ = run(tmp_path, declared("figure-2-7") | settings, "--quick")
    unseen, seen = means(rows, "regression", "ks")
    assert seen < min(unseen, 0.1)
    assert means(rows, "regression", "products_used")[1] <= 3


def test_figure_2_7_forecasts_later_weeks_of_records_from_the_first(tmp_path, files):
    settings = declared("figure-2-7-recorded") | {"product": "C", "least_units": 10}
    settings |= {"methods": ["regression"], "periods_seen": [0], "basis_weeks": 1}
    rows, _ = run(tmp_path, settings, "--records", files["records"])
    # With nothing seen, the forecast is the one basis week. Weeks 1, 4 and 8 open their months.
    failed_by = {
        week: ((units.age.to_numpy()[:, None] <= np.arange(1, 25)) & (units[["failed"]] > 0).values)
        for week, units in lives(files, "C").groupby("week")
    }
    gaps = [abs(failed_by[week].mean(0) - failed_by[0].mean(0)).max() for week in (1, 4, 8)]
    assert means(rows, "regression", "ks") == pytest.approx([max(gaps)])


def test_thin_records_leave_an_experiment_out_unless_it_is_named(tmp_path, files):
    options = Options(records=files["records"], product="B")
    jobs, notes = plan(None, tmp_path, options)
    assert {"figure-2-2", "figure-2-8", "table-3-1"} <= {job.name for job in jobs}
    assert [note.split()[2] for note in notes] == ["figure-2-7-recorded:", "figure-4-7"]
    with pytest.raises(InputError, match=r"records\.csv: 'B': the basis needs 35 weeks of sales"):
        plan("figure-2-7-recorded", tmp_path, options)


def test_steeper_prices_take_away_most_of_the_lead_of_cost_balancing(tmp_path):
    settings = declared("prices") | {"episodes": 8}
    del settings["vary"][0]["cases"]["exponential, 52 weeks"]
    assumed, steeper = run(tmp_path, settings)[0]["cb+oof less ce+oof", "regret"]
    assert assumed["high"] < steeper["low"]
    assert abs(steeper["mean"]) < abs(assumed["mean"]) / 10


def test_on_the_public_data_sorting_beats_random_matching(tmp_path, public_data):
    records = public_data / "backblaze_new_drives.csv"
    sales = public_data / "dell_weekly_orders.csv"
    rows, _ = run(
        tmp_path, declared("figure-4-7"), "--quick", "--records", records, "--sales", sales
    )
    assert [row["high"] < 0 for row in rows["ce+yof less ce+random", "uncovered"]] == [True, True]


def test_without_files_every_synthetic_experiment_is_planned_and_the_rest_are_named(tmp_path):
    jobs, notes = plan(None, tmp_path, Options())
    assert [job.name for job in jobs][:6] == [
        *(f"figure-2-{number}" for number in ("3-simulated", "4-simulated", 5, 6, 7)),
        "figure-3-6",
    ]
    assert [note.split()[2] for note in notes] == [
        *(f"figure-2-{number}" for number in (2, 3, 4, "7-recorded", 8, 9, 10, 11)),
        "figure-4-7",
        "table-3-1",
        "table-3-2",
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["figure-44"], "Did you mean 'figure-4-4'"),
        (["figure-4-7"], "figure-4-7 needs --records FILE and --sales FILE"),
        (["table-3-1", "--records", "absent.csv"], "table-3-1: .*absent.csv: no such file"),
        (["figure-4-4", "--records", "absent.csv"], "--records is given, but no experiment"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause):
        command(*arguments, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_unwritable_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        plan(None, tmp_path / "file" / "out", Options())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2}, "needs a newer ReverseLog"),
        ({"kind": "policy"}, "Did you mean 'policies'"),
        ({"measures": ["uncoverd"]}, "measures: .*Did you mean 'uncovered'"),
        ({"differences": [["ce+oof", "cb+oof"]]}, "differences: Unknown name 'cb"),
        ({"vary": [{"label": "Loss", "key": "loss"}]}, "give either key and values, or cases"),
        ({"set": {"loss": 2}}, "mine: tiny: loss"),
    ],
)
def test_a_wrong_declaration_is_named(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, SMALL | changes)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("figure-2-4-simulated", {"scenario": "tiny", "set": {}}, "tiny has no learning basis"),
        ("figure-2-7", {"methods": ["regresion"]}, "methods .*Did you mean 'regression'"),
        ("figure-2-8", {"method": "e"}, "method: Unknown method 'e'"),
        (
            "figure-2-6",
            {"mail_in": {"never": [0.4, 0.1]}},
            "mail_in.never: a range lists the lower",
        ),
    ],
)
def test_a_wrong_forecasting_declaration_is_named(tmp_path, name, changes, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, declared(name) | changes)
