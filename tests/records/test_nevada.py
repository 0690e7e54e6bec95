"""Nevada charts, against hazards counted by hand."""

import numpy as np
import pandas as pd
import pytest

from reverselog_env.forecasting import estimate
from reverselog_env.records import read_records
from reverselog_env.support.errors import InputError

CHART = "period,shipped,{1},{2}\n{0},200,4,6\n{1},100,,5\n"
MONTHLY = CHART.format("2024-01", "2024-02", "2024-03")


def hazards(source, **options):
    return estimate("km", read_records(source, **options).life_table(None, 2)).hazard.tolist()


@pytest.mark.parametrize(
    ("labels", "days"),
    [
        (("January", "February", "March"), 30),
        (("Nov", "Dec", "Jan"), 30),
        (("2023-12", "2024-01", "2024-02"), 30),
        (("Jan-24", "Feb 2024", "03/2024"), 30),
        (("202401", "202402", "202403"), 30),
        (("2023-01-31", "2023-02-28", "2023-03-31"), 30),
        (("15/01/2024", "22/01/2024", "29/01/2024"), 7),
        (("2020-W52", "2020-W53", "2021-W01"), 7),
        (("Q4 2023", "2024Q1", "2024-Q2"), 91),
        (("2021", "2022", "2023"), 365),
        (("Month 1", "Month 2", "Month 3"), 30),
        (("1", "2", "3"), 7),
    ],
)
def test_the_first_column_after_a_shipment_is_age_1(saved, labels, days):
    path = saved(CHART.format(*labels))
    assert hazards(path) == [9 / 300, 6 / 196]
    assert read_records(path).period_days == days


@pytest.mark.parametrize(
    "content",
    [
        "2024-03,2024-02,Qty,Ship month\n5,,100,2024-02\n6,4,200,2024-01\n",
        ",Shipped,Jan,Feb,Mar,Total\nJan,200,-,4,6,10\nFeb,100,,0,5,5\nMar,70\nTotal,370,,4,11,15\n",
        "Chart\nshipped;qty;Returns Feb 2024;returns_2024_03\n2024-01;200;4;6\n2024-02;100;;5",
    ],
)
def test_other_arrangements_give_the_same_hazards(saved, content):
    assert hazards(saved(content)) == [9 / 300, 6 / 196]


def test_a_frame_with_dates_for_headers():
    months = pd.date_range("2024-01-01", periods=3, freq="MS")
    chart = {"shipped": [200, 100], months[1]: [4, np.nan], months[2]: [6, 5]}
    assert hazards(pd.DataFrame(chart, index=months[:2])) == [9 / 300, 6 / 196]


def test_month_names_may_run_past_a_year(saved):
    def cohorts(form):
        months = pd.date_range("2023-03-01", periods=16, freq="MS").strftime(form)
        lines = [f"{month},100{',' * row}{',1' * (15 - row)}" for row, month in enumerate(months)]
        return read_records(saved("\n".join(["month,shipped," + ",".join(months[1:]), *lines])))

    assert np.array_equal(cohorts("%b").cohorts(), cohorts("%Y-%m").cohorts())


def test_as_of_hides_periods_that_are_not_over(saved):
    table = read_records(saved(MONTHLY), as_of="2024-03-30").life_table(None, 2)
    assert (table.failures.tolist(), table.at_risk.tolist()) == ([4, 0], [200, 0])
    assert hazards(saved(MONTHLY), as_of="2024-03-31") == [9 / 300, 6 / 196]


def test_returns_in_the_period_of_shipment_count_at_age_1(saved):
    path = saved(MONTHLY.replace("100,,5", "100,2,3"))
    assert hazards(path) == pytest.approx([9 / 300, 6 / 196])
    assert "2 returns in their shipment's own period" in read_records(path).summary()


@pytest.mark.parametrize(
    "content",
    [
        "month,shipped,1,2\n2024-01,200,4,6\n2024-02,100,5,\n",
        "month,shipped,1,2\n1,200,4,6\n2,100,5,\n",
        "month,shipped,1,2,3\n1,200,,4,6\n2,100,,,5\n",
        "Build month,Qty,0 MIS,1 MIS,2 MIS\nDec 2023,200,0,4,6\nJan 2024,100,0,5,NA\n",
        "month,shipped,Age 1,Age 2\nDec,200,4,6\nJan,100,5,*\n",
        "Ship,Month1,Month2\n200,4,6\n100,*,5\n",
        "Month,Shipped,Returns\n,,Feb 2024,Mar 2024\nJan 2024,200,4,6\nFeb 2024,100,,5\n",
        ",,2023,2024\nMonth,Shipped,Dec,Jan\nNov 2023,200,4,6\nDec 2023,100,,5\n",
        "Back in,2024-01,2024-02,Note\nShipped,200,100,ok\n2024-02,4,,\n2024-03,6,5,\n",
        "2024-02,2024-01,Back in\n100,200,Shipped\n,4,2024-02\n5,6,2024-03\n",
        "Claims\n\nAge,Jan,Feb,Total\nUnits sold,200,100,300\n1,4,5,9\n2,6,,6\n",
    ],
)
def test_charts_by_age_transposed_or_with_two_headers_give_the_same_hazards(saved, content):
    assert hazards(saved(content)) == [9 / 300, 6 / 196]


def test_the_option_settles_numbered_columns(saved):
    path = saved("month,shipped,1,2\n1,200,4,6\n2,100,0,0\n")
    with pytest.raises(InputError, match="--chart calendar or --chart age"):
        read_records(path)
    assert hazards(path, chart="age") == [4 / 300, 6 / 296]
    assert read_records(path, chart="calendar").life_table(None, 2).failures.tolist() == [10, 0]


def test_the_newest_shipment_has_not_completed_age_1(saved):
    chart = "month,shipped,2024-01,2024-02\n2024-01,500,5,20\n2024-02,4500,,{}\n"
    for newest in (0, 1):
        own_period = (5 + newest) / 5000
        records = read_records(saved(chart.format(newest)))
        assert hazards(saved(chart.format(newest)))[0] == pytest.approx(
            own_period + (1 - own_period) * 20 / 495
        )
        assert records.cohorts().in_service().tolist() == [4500 - newest, 475]


@pytest.mark.parametrize(
    "content",
    [
        "month,shipped,2024-03\n2024-01,800,16\n2024-02,200,6\n",
        "month,shipped,2024-02,2024-03\n2024-01,800,,16\n2024-02,200,,6\n",
    ],
)
def test_returns_that_were_kept_only_from_a_later_period_enter_late(saved, content):
    assert hazards(saved(content)) == [6 / 200, 16 / 800]
    assert "no returns before 2024-03" in read_records(saved(content)).warnings[0]


def test_months_can_be_shown_as_quarters(saved):
    path = saved("month,shipped,1,2,3,4,5,6\n2024-01,100,5,0,5,9,0,0\n")
    assert hazards(path, period_days=91) == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("2024-01,90,5,4,3,2,1,1\n2024-02,90,5,0,0,0,0,0\n2024-06,90,5,0,0,0,0,0", "empty those"),
        ("2024-01,90,1,2,3,4,5,6\n2024-01,90,2,3,5,6,8,9", "running totals"),
    ],
)
def test_zeros_for_the_future_and_running_totals_get_warnings(saved, rows, warning):
    assert warning in read_records(saved(f"month,shipped,1,2,3,4,5,6\n{rows}")).warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (MONTHLY.replace("200", "9", 1), {}, "row 2.*fewer than the row's 10 returns"),
        (MONTHLY + "2024-03,50,1,\n", {}, "row 4.*before their shipment"),
        (MONTHLY.replace("2024-03", "2024-04"), {}, "'2024-04'.*follows a missing one"),
        (MONTHLY.replace(",6", ",n/a"), {}, "row 2.*not a number of returns"),
        (MONTHLY.replace(",6", ",-6"), {}, "row 2.*not a count"),
        (MONTHLY.replace(",6", ",").replace(",5", ","), {}, "empty last column"),
        ("month,shipped,Feb,Mar\n2024-01,200,4,6\n", {}, "row 2.*same kind of period"),
        (CHART.format("01/01/2024", "01/02/2024", "01/03/2024"), {}, "--date-order"),
        (MONTHLY.replace("shipped", "Antal"), {}, "looks like a Nevada chart.*units=HEADER"),
        ("month,shipped,2,3\n2024-01,200,4,6\n", {}, "'2'.*Number the ages from 1"),
        ("month,shipped,Week 1,Week 2\n2024-01,200,4,6\n", {}, "ages of 7 days"),
        (
            "In,2024-01,2024-02\nShipped,9,9\n2024-02,4,\n2024-03,1,x\n",
            {},
            "column 3, row '2024-03'",
        ),
        (MONTHLY, {"period_days": 7}, "30 days long"),
        (CHART.format("Jan", "Feb", "Mar"), {"as_of": "2024-03-01"}, "with a year"),
    ],
)
def test_refusals_name_the_row_and_the_remedy(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_records(saved(content), **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Cumulative claims\nmonth,shipped,1,2\n2024-01,200,4,10\n2024-02,100,5,\n", {}),
        ("month,shipped,Cum 1 MIS,Cum 2 MIS\n2024-01,200,4,10\n2024-02,100,5,\n", {}),
        ("Running totals\n\nAge,Jan,Feb\nUnits sold,200,100\n1,4,5\n2,10,\n", {}),
        ("month,shipped,2024-03,2024-02\n2024-01,200,10,4\n2024-02,100,5,\n", {"cumulative": True}),
        ("Non-cumulative returns\n" + MONTHLY, {}),
        ("Cumulative returns\n" + MONTHLY, {"cumulative": False}),
        *((MONTHLY.replace("shipped", name), {}) for name in ("Built", "Qty produced", "N")),
    ],
)
def test_running_totals_and_other_titles_give_the_same_hazards(saved, content, options):
    assert hazards(saved(content), **options) == [9 / 300, 6 / 196]


def test_rows_that_never_fall_get_a_warning_until_the_option_settles_it(saved):
    path = saved("month,shipped,1,2,3\n2024-01,90,2,2,7\n2024-02,90,1,3,\n2024-03,90,4,,\n")
    assert "--cumulative" in read_records(path).warnings[0]
    for cumulative, failures in ((True, [7, 2, 5]), (False, [7, 5, 7])):
        records = read_records(path, cumulative=cumulative)
        assert (records.life_table(None, 3).failures.tolist(), records.warnings) == (failures, ())


def test_a_running_total_from_before_the_first_column_is_refused(saved):
    with pytest.raises(InputError, match=r"row 2.*began before the first column"):
        read_records(saved("month,shipped,2024-04,2024-05\n2024-01,90,5,6\n"), cumulative=True)
