"""``reverselog forecast``, on records drawn from known laws."""

import json

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from reverselog.cli.forecast import forecast
from reverselog.forecasts.backtest import backtest, medians
from reverselog_env.forecasting import ESTIMATORS
from reverselog_env.records import read_records
from reverselog_env.scenarios import Scenario
from reverselog_env.support.errors import InputError

NEW = "[red]$\\new$"  # markup to Rich, and broken mathematics to Matplotlib
AS_OF = "2024-03-10"


def run(*arguments):
    app = typer.Typer()
    app.command()(forecast)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


@pytest.fixture(scope="module")
def units():
    rng, parts = np.random.default_rng(0), []
    products = [("A", 700, 2021), ("B", 1000, 2022), ("C", 1500, 2023), (NEW, 900, 2024)]
    for name, mean_days, year in products:
        sold = pd.Timestamp(year, 1, 1) + pd.to_timedelta(rng.integers(0, 56, 2000), "D")
        failed = sold + pd.to_timedelta(rng.exponential(mean_days, 2000).astype(int), "D")
        parts.append(pd.DataFrame({"product": name, "sold": sold, "failed": failed}))
    frame = pd.concat(parts)
    return frame.assign(failed=frame.failed.where(frame.failed < "2025-06-01"))


@pytest.fixture(scope="module")
def file(units, tmp_path_factory):
    units.to_csv(path := tmp_path_factory.mktemp("records") / "units.csv", index=False)
    return path


def test_the_forecast_brackets_what_happened_next(file, units):
    document = run_json(file, "--product", NEW, "--as-of", AS_OF)
    own = units[units["product"] == NEW]
    covered = own[(own.failed - own.sold).dt.days < 364]
    assert (document["format"], document["method"], document["units"]) == (1, "bayes", 2000)
    assert document["failures"] == (covered.failed <= AS_OF).sum()
    assert len(document["hazard"]) == len(document["cdf"]) == 52
    assert document["cdf_low"][-1] < 1 - np.exp(-364 / 900) < document["cdf_high"][-1]
    claims = document["claims"]
    assert claims["total_low"] < (covered.failed > AS_OF).sum() < claims["total_high"]
    assert set(document["weights"]) == {"A", "B", "C"}


def test_as_of_hides_the_future_of_the_basis_too(file, units, tmp_path):
    date = "2023-03-01"
    then = units.assign(failed=units.failed.where(units.failed <= date))[units.sold <= date]
    then.to_csv(tmp_path / "then.csv", index=False)
    options = ("--product", "C", "--as-of", date)
    assert run_json(file, *options) == run_json(tmp_path / "then.csv", *options)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_prints_a_report_and_echoes_the_records(file, method):
    result = run(file, "--product", NEW, "--as-of", AS_OF, "--method", method, "--max-age", 20)
    assert f"{NEW}, by {method}: 2,000 units" in result.stdout
    assert "Expected claims" in result.stdout
    assert "8,000 units of 4 products" in result.stderr


def test_a_chart_of_one_product_needs_no_options(tmp_path):
    (path := tmp_path / "chart.csv").write_text("When,N,Feb,Mar\nJan,200,4,6\nFeb,100,,5\n")
    columns = ("--columns", "sold=When,units=N")
    document = run_json(path, *columns)
    assert (document["method"], document["max_age"]) == ("weibull", 12)
    document = run_json(path, *columns, "--method", "km", "--max-age", 2, "--period", "month")
    assert document["hazard"] == [9 / 300, 6 / 196]
    assert document["claims"]["expected"] == pytest.approx([95 * 6 / 196, 0])


def test_it_writes_a_plot_and_a_scenario_with_planned_sales(file, tmp_path):
    (sales := tmp_path / "sales.csv").write_text("week,units\n1,300\n2,200\n")
    plot, out, options = (
        tmp_path / "a.png",
        tmp_path / "a.toml",
        ("--product", NEW, "--as-of", AS_OF),
    )
    document = run_json(file, *options, "--sales", sales, "--plot", plot, "--scenario-out", out)
    extra = document["claims"]["total"] - run_json(file, *options)["claims"]["total"]
    assert extra == pytest.approx(500 * document["cdf"][-1])
    assert plot.read_bytes().startswith(b"\x89PNG")
    scenario = Scenario.load(out)
    assert (scenario.name, scenario.devices) == (NEW, 2500)
    assert scenario.failure.hazards(52).tolist() == document["hazard"]
    assert scenario.sales.weights[-4:] == (0, 0, 300, 200)


def test_units_sold_on_the_last_day_still_have_their_quarter_ahead(tmp_path):
    (path := tmp_path / "late.csv").write_text(
        "sold,failed,units\n2024-01-01,2024-02-10,8\n2024-01-01,,192\n2024-03-31,,500\n"
    )
    document = run_json(path, "--method", "km", "--period", "quarter", "--max-age", 1)
    assert (document["cdf"][0], document["claims"]["total"]) == pytest.approx((0.04, 20))


def test_a_cost_per_claim_prices_the_claims_and_their_intervals(file):
    options = (file, "--product", NEW, "--as-of", AS_OF, "--cost-per-claim", 12.5)
    document = run_json(*options)
    for name, claims in document["claims"].items():
        assert document["cost"][name] == pytest.approx(12.5 * np.array(claims))
    assert f"{document['cost']['total_high']:,.2f}" in run(*options).stdout


def test_weibull_prints_its_shape_and_scale(file):
    options = (file, "--product", "B", "--method", "weibull")
    parameters = run_json(*options)["parameters"]
    for name, truth in (("shape", 1), ("scale", 1000)):
        assert parameters[name]["value"] == pytest.approx(truth, rel=0.15)
        assert parameters[name]["low"] < parameters[name]["value"] < parameters[name]["high"]
    assert f"{parameters['shape']['value']:.4g}" in run(*options).stdout


def test_durations_give_a_hazard_and_say_what_claims_would_need(tmp_path):
    (path := tmp_path / "lives.csv").write_text("days,state,count\n4,F,5\n11,F,5\n14,S,90\n")
    result = run(path, "--plot", tmp_path / "a.png")
    assert "Hazard" in result.stdout and "claims" not in result.stdout
    assert "needs each unit's date of sale" in result.stderr
    (sales := tmp_path / "sales.csv").write_text("units\n300\n")
    options = (path, "--method", "km", "--max-age", 2)
    assert run_json(*options)["claims"] is None
    assert run_json(*options, "--sales", sales)["claims"]["total"] == pytest.approx(30)
    for refused in (("--cost-per-claim", 5), ("--scenario-out", tmp_path / "a.toml")):
        with pytest.raises(InputError, match="no dates"):
            run(path, *refused)
    with pytest.raises(InputError, match="does not fit durations in cycles"):
        run(path, "--duration-unit", "cycles", "--period", "week")


def test_a_basis_cut_at_the_launch_knows_nothing_later(file, units, tmp_path):
    launch = units.sold[units["product"] == "B"].min()
    unknown = (units["product"] != "B") & (units.failed >= launch)
    units.assign(failed=units.failed.mask(unknown)).to_csv(
        spared := tmp_path / "a.csv", index=False
    )
    options = ("--product", "B", "--as-of", "2022-06-01")
    cut = run_json(file, *options, "--basis", "launch")
    assert cut == run_json(spared, *options, "--basis", "launch")
    assert cut["hazard"] != run_json(file, *options)["hazard"]


def test_the_claims_backtest_forecasts_from_each_date_as_the_command_would_have(file, units):
    options = ("--backtest", "--method", "bayes", "--as-of", "2023-09-01")
    document = run_json(file, *options)
    scores = pd.DataFrame(document["claims_scores"]).set_index(["quarters_back", "product"])
    then = run_json(file, "--product", "C", "--as-of", "2023-03-03", "--period", "quarter")
    own = units[units["product"] == "C"]
    assert scores.expected[2, "C"] == pytest.approx(then["claims"]["expected"][0])
    assert scores.actual[2, "C"] == own.failed.between("2023-03-04", "2023-06-02").sum()
    (summary,) = document["claims"]
    assert summary["coverage"] == scores.actual.between(scores.low, scores.high).mean()
    assert "Within the 90% interval" in run(file, *options).stdout


def test_one_product_can_be_backtested_on_its_claims(units, tmp_path):
    units[units["product"] == "A"].to_csv(path := tmp_path / "one.csv", index=False)
    document = run_json(path, "--backtest")
    assert [row["method"] for row in document["claims"]] == ["km", "weibull"]
    assert "two products or more" in document["warnings"][-1]


def test_on_the_backblaze_launch_cut_the_default_is_no_worse_than_weibull(public_data):
    records = read_records(public_data / "backblaze_new_drives.csv")
    rows = pd.DataFrame(medians(backtest(records, 52, ["bayes", "weibull"])))
    errors = rows[rows.cut == "launch"].groupby("method").error.mean()
    assert errors["bayes"] <= errors["weibull"]


def test_the_backtest_scores_every_method_on_every_product(file, units):
    document = run_json(file, "--backtest")
    scores = pd.DataFrame(document["scores"]).set_index(
        ["cut", "periods_seen", "method", "product"]
    )
    assert len(scores) == 2 * 3 * len(ESTIMATORS) * 4

    # The same score, from a file in which the product's later failures never happened.
    weeks = (units.failed - units.sold).dt.days // 7 + 1
    own = units["product"] == "A"
    units.assign(
        failed=units.failed.where(~own | (weeks <= 8)),
        last_seen=(units.sold + pd.Timedelta(days=55)).where(own),
    ).to_csv(early := file.with_name("early.csv"), index=False)
    forecast_share = run_json(early, "--product", "A")["cdf"][-1]
    error = abs(forecast_share / (weeks[own] <= 52).mean() - 1)
    assert scores.error["age", 8, "bayes", "A"] == pytest.approx(error)
    assert (
        "regression"
        in run(file, "--backtest", "--method", "regression", "--as-of", "2022-06-01").stdout
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "Choose one with --product"),
        (("--method", "weibul"), "Did you mean 'weibull'"),
        (("--period", "fortnight"), "number of days"),
        (("--period", "0"), "from 1 to 366"),
        (("--columns", "sold"), "ROLE=HEADER"),
        (("--date-order", "dmy"), "day-first"),
        (("--as-of", "01/02/2024"), "not one clear date"),
        (("--as-of", "2001-01-01"), "nothing was sold"),
        (("--cost-per-claim", "-1"), "from 0"),
        (("--cost-per-claim", "nan"), "from 0"),
        (("--basis", "lunch"), "Did you mean 'launch'"),
        (("--working", "ok"), "takes no --working"),
        (("--plot", "plot.txt"), r"\.png"),
        (("--backtest", "--product", "A"), "takes no --product"),
        (("--backtest", "--as-of", "2021-03-01"), "lower --max-age"),
    ],
)
def test_bad_options_are_named(file, options, message):
    with pytest.raises(InputError, match=message):
        run(file, *options)


def test_it_will_not_overwrite_the_records(file):
    with pytest.raises(InputError, match="already an input"):
        run(file, "--product", "A", "--scenario-out", file)


def test_the_help_lists_every_method():
    text = run("--help").stdout
    assert all(method in text for method in ESTIMATORS)
