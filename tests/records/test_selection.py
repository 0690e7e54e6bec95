"""Filters, skipped rows, and the warnings that call for an option, against counts by hand."""

import io
import re
import shlex

import pandas as pd
import pytest

from reverselog_env.records import read_records
from reverselog_env.support.errors import InputError

SALES = "sold,qty,region,order status\n2024-03-04,60,N,Shipped\n2024-03-04,40,S,Shipped\n"
CLAIMS = """sold,claim date,region,{}
2024-03-04,2024-03-06,N,{}
2024-03-04,2024-03-07,S,{}
2024-03-04,2024-03-08,S,{}
"""
JUDGED = CLAIMS.format("Decision", "Paid", "Open", "Denied")
GOOD = "model,sold,failed,qty\n" + "X,2024-03-04,2024-03-06,1\nX,2024-03-04,,9\n" * 3


def counts(records):
    history = records.history()
    return history.units.sum(), history.units @ history.failed


@pytest.fixture
def read(saved):
    return lambda claims, sales=SALES, **options: read_records(
        saved(claims), shipments=saved(sales, "sales.csv"), **options
    )


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("decision=paid", (100, 1)),
        (["Decision=Paid", "Decision = Open"], (100, 2)),
        (["Decision!=Denied"], (100, 2)),
        (["Decision!=Denied."], (100, 2)),
        (["Decision!=Denied", "region=S", "shipments.region=S"], (40, 1)),
    ],
)
def test_a_filter_keeps_the_rows_that_meet_it(read, where, expected):
    records = read(JUDGED, where=where)
    assert counts(records) == expected
    assert f"keeps {expected[1]} of 3 rows" in records.summary()
    assert not records.warnings


def test_a_filter_hides_faults_in_other_rows_and_works_on_frames_and_charts(saved):
    text = GOOD + "Y,never,,1\nY,2024-03-04,,1,2\n"
    assert counts(read_records(saved(text), where=["model=X"])) == (30, 3)
    frame = pd.DataFrame({"days": [4, 9, 9], "failed": [1, 0, 0], "line": [1.0, 1.0, 2.0]})
    assert counts(read_records(frame, where=["line=1"])) == (2, 1)
    chart = "plant,month,shipped,1,2\nA,2024-01,50,2,1\nB,2024-01,70,9,9\nA,2024-02,50,4,\n"
    assert counts(read_records(saved(chart), where=["plant=A"])) == (100, 7)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Decision=Payd", "Did you mean 'paid'"),
        ("Decison=Paid", "Did you mean 'Decision'"),
        ("sold!=2024-03-04", "no records that meet the filter"),
        ("sold>=2024-03-04", "not of the form"),
    ],
)
def test_a_slip_in_a_filter_is_refused(read, where, message):
    with pytest.raises(InputError, match=message):
        read(JUDGED, where=[where])


def test_filtering_the_claims_alone_by_a_column_of_both_tables_gets_a_warning(read):
    assert "shipments.region=" in read(JUDGED, where=["region=N"]).warnings[0]


@pytest.mark.parametrize(
    ("cells", "sales", "expected"),
    [
        (("Claim Status", "Approved", "REJECTED", "Cancelled"), SALES, (100, 1)),
        (("status", "Approved", "Approved", "Rejected - misuse"), SALES, (100, 2)),
        (("Approved?", "Y", "N", "Y"), SALES, (100, 2)),
        (("is_rejected", 0, 0, 1), SALES, (100, 2)),
        (("cause", "Screen", "No fault found", "Battery"), SALES, (100, 2)),
        (("note", "", "", ""), SALES + "2024-03-04,25,N,Canceled\n", (100, 3)),
    ],
)
def test_void_rows_get_a_warning_whose_filter_removes_them(read, cells, sales, expected):
    (warning,) = read(CLAIMS.format(*cells), sales).warnings
    where = shlex.split(re.search(r'--where ".*"', warning)[0])[1::2]
    filtered = read(CLAIMS.format(*cells), sales, where=where)
    assert (counts(filtered), filtered.warnings) == (expected, ())


def test_unreadable_rows_are_skipped_and_counted(saved):
    faulty = [
        *("X,soon,,1", "X,,,1", "X,2024-03-04,2024-02-30,1", "X,2024-03-04,2024-03-01,1"),
        *("X,2024-03-04,,many", ",2024-03-04,,1", "X,2024-03-04,,1,1", "X,later,,1"),
    ]
    text = GOOD + "\n".join(faulty) + "\n\nTotal,,,9\n" + "X,2024-03-04,,1\n" * 4
    records = read_records(saved(text), skip_unreadable=True)
    assert counts(records) == (34, 3)
    skipped = [int(re.match(r"Skipped (\d+) row", line)[1]) for line in records.warnings]
    assert sum(skipped) == len(faulty)


def test_each_of_two_frames_loses_only_its_own_rows():
    claims = pd.read_csv(io.StringIO(JUDGED.replace("2024-03-06", "?")))
    sales = pd.read_csv(io.StringIO(SALES))
    assert counts(read_records(claims, shipments=sales, skip_unreadable=True)) == (100, 2)


@pytest.mark.parametrize(
    "text",
    [
        "sold,failed\n2024-03-04,\nsoon,\nlater,\n",
        "sold,failed\n01/02/2024,\n" + "2024-03-04,\n" * 5,
        "days,status\n3,2\n" + "9,1\n" * 5,
        "shipped,1,2,3\n50,1,1,1\n50,,x,1\n50,,,1\n",
    ],
)
def test_most_of_a_file_or_a_doubt_about_its_meaning_is_not_skipped(saved, text):
    for skip in (False, True):
        with pytest.raises(InputError) as refusal:
            read_records(saved(text), skip_unreadable=skip)
        assert "--skip-unreadable" not in str(refusal.value)


MONTHLY = "month,units\n" + "".join(f"2023-{month:02},300\n" for month in range(1, 11))


def claims_until(last, form="%Y-%m-%d"):
    days = pd.date_range("2023-01-20", last, freq="9D")
    rows = [f"{day - pd.Timedelta(days=15):{form}},{day:{form}}\n" for day in days]
    return "sold,claim date\n" + "".join(rows)


@pytest.mark.parametrize(("form", "day"), [("%Y-%m-%d", "2023-04-29"), ("%Y-%m", "2023-04-30")])
def test_claims_that_stop_long_before_the_sales_get_a_warning(read, form, day):
    stale = claims_until("2023-04-30", form)
    assert f"--as-of {day}" in read(stale, MONTHLY).warnings[0]
    assert not read(stale, MONTHLY, as_of=day).warnings
    assert not read(claims_until("2023-09-25", form), MONTHLY).warnings


def test_a_lull_in_a_row_per_unit_gets_the_warning_unless_failures_are_rare(saved):
    sales = "".join(f"2023-{month:02}-02,,300\n" for month in range(1, 11))
    failures = "".join(f"2023-01-02,2023-02-{day:02},1\n" for day in range(1, 9))
    (warning,) = read_records(saved("sold,failed,qty\n" + sales + failures)).warnings
    assert "--as-of 2023-02-08" in warning
    rare = "2023-01-02,2023-08-15,1\n"
    assert not read_records(saved("sold,failed,qty\n" + sales + rare)).warnings
