"""Records with a row per unit, in every dialect, against ages counted by hand."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from reverselog_env.forecasting import estimate
from reverselog_env.records import read_records
from reverselog_env.support.errors import InputError

CLEAN = """product,sold,failed,last_seen
Café 1,2024-01-01,2024-01-01,
Café 1,2024-01-01,2024-01-08,
Café 1,2024-01-09,,2024-01-15
Café 1,2024-01-20,,
Other,2024-02-01,2024-02-20,
"""
# Rows of sold, age, failed, units.
EXPECTED = {
    "Café 1": [(0, 1, 1, 1), (0, 2, 1, 1), (1, 1, 0, 1), (2, 5, 0, 1)],
    "Other": [(0, 3, 1, 1)],
}
FLAGGED = """Serial,Model,Start Date,End Date,Failed
a,Café 1,2024-01-01,2024-01-01,1
b,Café 1,2024-01-01,2024-01-08,TRUE
c,Café 1,2024-01-09,2024-01-15,no
d,Café 1,2024-01-20,,0.0
e,Other,2024-02-01,2024-02-20,Yes
"""


def rows(records):
    return {name: list(zip(*records.cohorts(name), strict=True)) for name in records.products}


def respelled(spell):
    return re.sub(r"\d{4}-\d\d-\d\d", lambda m: spell(datetime.date.fromisoformat(m[0])), CLEAN)


DIALECTS = {
    "clean": CLEAN,
    "flags": FLAGGED,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")},
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "short rows": re.sub(",+\n", "\n", CLEAN),
    "titles": "Returns, by unit\nExported,2024-03-01\n\n" + CLEAN,
    "total": FLAGGED + ",,,,\nTotal,,,,3\n",
    "row of units": CLEAN.replace("seen\n", "seen\n,(date),(date),(date)\n"),
    "repeated header": CLEAN.replace("Other", "product,sold,failed,last_seen\nOther"),
    "other headers": CLEAN.replace("product,sold,failed", "SKU,Purchase Date (UTC),RETURNED_ON"),
    "missing words": CLEAN.replace("-20,,", "-20,N/A,NULL"),
    **{
        f"{zero} for no date": CLEAN.replace(",,", f",{zero},").replace(",\n", f",{zero}\n")
        for zero in ("0", "0.0", "00/01/1900", "1899-12-30", "0000-00-00", "00:00:00")
    },
    "aligned by spaces": "\n".join(
        "".join(cell.ljust(12) for cell in line.split(",")) for line in CLEAN.splitlines()
    ),
    "name spellings": CLEAN.replace("Café 1,2024-01-20", " CAFE\u0301\xa01 ,2024-01-20"),
    "serial days": respelled(lambda day: str((day - datetime.date(1899, 12, 30)).days)),
    **{
        form: respelled(lambda day, form=form: day.strftime(form))
        for form in (
            *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y"),
            *('"%A, %B %d, %Y"', "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM"),
        )
    },
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_cohorts(saved, dialect):
    assert rows(read_records(saved(DIALECTS[dialect]))) == EXPECTED


@pytest.mark.parametrize("dates", [[], ["sold", "failed", "last_seen"]])
def test_frames_and_workbooks_give_the_same_cohorts(tmp_path, dates):
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=dates)
    assert rows(read_records(frame)) == rows(read_records(frame.set_index("product"))) == EXPECTED
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert rows(read_records(path)) == EXPECTED


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN))
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        frame[:1].to_excel(book, sheet_name="Old")
        frame.to_excel(book, sheet_name="New")
    with pytest.raises(InputError, match="--sheet"):
        read_records(path)
    assert rows(read_records(path, sheet="new")) == EXPECTED


def test_uncalculated_formulas_are_not_read_as_survivors(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["sold", "failed"])
    book.active.append([datetime.date(2024, 1, 1), "=A2+30"])
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="never calculated"):
        read_records(tmp_path / "book.xlsx")


def test_the_summary_accounts_for_everything(saved):
    summary = read_records(saved(DIALECTS["total"])).summary()
    for fact in ("5 units", "2 products", "3 failures", "2024-01-01", "failed flag", "'Serial'"):
        assert fact in summary
    assert "Skipped row 8, a total" in summary
    assert "working on 2024-02-20" in summary


def test_as_of_gives_what_the_file_said_then(saved):
    then = "product,sold,failed\nCafé 1,2024-01-01,2024-01-01\nCafé 1,2024-01-01,\n"
    hidden = read_records(saved(CLEAN), as_of="2024-01-07")
    assert rows(hidden) == rows(read_records(saved(then), as_of=datetime.date(2024, 1, 7)))
    assert rows(hidden) == {"Café 1": [(0, 1, 0, 1), (0, 1, 1, 1)]}
    assert "3 units sold and 2 failures" in hidden.summary()


def test_options_settle_what_the_file_does_not(saved):
    path = saved("Ware;Von;Bis;Zahl\nШлиф;01/02/2024;03/02/2024;1.200\n".encode("cp1251"))
    records = read_records(
        path,
        period_days=1,
        columns={"product": "ware", "sold": "Von", "failed": "Bis", "units": "Zahl"},
        date_order="day-first",
        encoding="cp1251",
    )
    assert rows(records) == {"Шлиф": [(0, 3, 1, 1200)]}


def test_products_are_found_by_name(saved):
    records = read_records(saved(CLEAN))
    assert records.resolve("café 1") == "Café 1"
    assert records.basis("Café 1", 4).names == ("Other",)
    with pytest.raises(InputError, match="Did you mean 'Other'"):
        records.resolve("Othre")
    with pytest.raises(InputError, match="--product"):
        records.resolve(None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sold,failed\n01/02/2024,03/04/2024", "row 2.*day-first or month-first.*--date-order"),
        ("sold,failed\n13/02/2024,\n02/13/2024,", "row 3.*not a day-first date.*row 2"),
        ("sold,failed\n24-01-15,", "row 2.*the year"),
        ("Title\n\nsold,failed\n\n2024-02-01,2024-01-31", "row 5.*before the sale on 2024-02-01"),
        (CLEAN.replace("2024-01-15", "2024-01-02"), "row 4.*before the sale"),
        (CLEAN.replace("2024-01-08", "2024-02-30"), "row 3.*not a date"),
        (CLEAN.replace("2024-01-15", "9999-12-31"), "row 4.*not a date"),
        (CLEAN.replace("2024-01-20", ""), "row 5.*not a date of sale"),
        (CLEAN.replace("Other", ""), "row 6.*names no product"),
        (CLEAN + "Other,2024-02-01,,,2024-02-02\n", "row 7.*beyond the last header"),
        (CLEAN.replace("Other", '"Other'), "never closed"),
        (CLEAN.replace("sold", "when"), "--columns sold=HEADER"),
        (CLEAN.replace("Café", "Шлиф").encode("cp1251"), "line 2.*--encoding"),
        (FLAGGED + "f,,,,\n", "row 7"),
        (FLAGGED.replace(",no", ",maybe"), "row 4.*not a failed flag"),
        (FLAGGED.replace(",no", ","), "row 4.*not a failed flag"),
        (FLAGGED.replace(",,0.0", ",,1"), "row 5.*failure's date"),
        (FLAGGED.replace("Serial", "SKU"), "'SKU' and 'Model' could each be 'product'"),
        ("sold,failed\n2024-01-01,1", "no column says when"),
        ("sold,failed,units\n2024-01-01,,2.5", "row 2.*not a count"),
        ("sold failed last_seen\n2024-01-01 2024-01-09\n", "row 2.*does not line up"),
        ("sold,failed\n2024-01-01,2024-01-09\n" + "2024-01-01,No\n" * 2, "row 3.*not a date"),
        ("sold,failed\n", "no records"),
        ("", "is empty"),
        (b"PK\x03\x04 damaged", "not a readable xlsx"),
    ],
)
def test_refusals_name_the_row_and_the_remedy(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_records(saved(content))


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(InputError, match="500 MB limit"):
        read_records(path)

    monkeypatch.setattr("reverselog_env.records.reading.SIZE_LIMIT", 100_000)
    with zipfile.ZipFile(path := tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(1_000_000))
    with pytest.raises(InputError, match="unpacks to 1 MB"):
        read_records(path)


def test_km_equals_lifelines_on_the_backblaze_drives(lifelines, public_data):
    path = public_data / "backblaze_new_drives.csv"
    records, drives = read_records(path), pd.read_csv(path, parse_dates=["start_date", "end_date"])
    weeks = 7 * np.arange(1, 53)
    for model in ("ST4000DM000", "WDC WD30EFRX", "HGST HMS5C4040ALE640"):
        own = drives[drives.model == model]
        days = (own.end_date - own.start_date).dt.days + 1
        expected = (
            lifelines.KaplanMeierFitter().fit(days, own.failed).cumulative_density_at_times(weeks)
        )
        fitted = estimate("km", records.life_table(model, 52))
        np.testing.assert_allclose(fitted.cdf, expected, rtol=0, atol=1e-9)


def test_a_stray_last_date_and_a_file_of_returns_alone_get_warnings(saved):
    rows = "sold,failed\n2024-01-01,2024-02-01\n"
    assert "Warning" not in read_records(saved(rows + "2024-01-05,\n")).summary()
    stray = read_records(saved(rows + "2024-01-05,\n2024-01-06,2042-02-01\n"))
    assert "2042-02-01 is 6,575 days after any other date" in stray.summary()
    assert "every unit has failed" in read_records(saved(rows)).summary()


@pytest.mark.parametrize("period_days", [1, 7, 30, 91])
@pytest.mark.parametrize("entry", ["entered", "First seen", None])
def test_km_equals_lifelines_on_ages_in_days_at_any_period(lifelines, period_days, entry):
    rng, today = np.random.default_rng(0), pd.Timestamp("2024-06-30")
    watched, life = rng.integers(1, 500, 3000), rng.geometric(0.002, 3000)
    unseen = np.maximum(watched - 200, 0) * (entry is not None)
    sold = today - pd.to_timedelta(watched - 1, "D")
    failure = (sold + pd.to_timedelta(life - 1, "D")).where(life <= watched)
    frame = pd.DataFrame({"sold": sold, "failed": failure})
    if entry:
        frame[entry] = today - pd.Timedelta(days=199)
    kept, ages = life > unseen, 364 // period_days
    reference = lifelines.KaplanMeierFitter().fit(
        np.minimum(life, watched)[kept], (life <= watched)[kept], entry=unseen[kept]
    )
    records = read_records(frame[kept], period_days=period_days, as_of=today.date())
    expected = reference.cumulative_density_at_times(period_days * np.arange(1, ages + 1))
    fitted = estimate("km", records.life_table(None, ages))
    np.testing.assert_allclose(fitted.cdf, expected, rtol=0, atol=1e-9)


def test_a_unit_part_of_the_way_through_an_age_counts_for_that_part(saved):
    text = "sold,failed,last_seen,units\n2024-01-01,,2024-01-09,70\n"
    records = read_records(saved(text))
    assert records.life_table(None, 3).at_risk.tolist() == [70, 20, 0]
    assert records.cohorts().in_service().tolist() == [0, 50, 20]


@pytest.mark.parametrize(
    ("title", "failed", "working"),
    [
        ("status", "F", "S"),
        ("censored", 0, 1),
        ("is_censored", "FALSE", "TRUE"),
        ("cause", "E4", ""),
    ],
)
def test_states_censoring_flags_and_causes_say_which_failed(hazards, title, failed, working):
    rows = f"2024-01-01,2024-01-04,{failed},3\n2024-01-01,2024-01-31,{working},57\n"
    assert hazards(f"sold,end date,{title},qty\n{rows}", 2) == [3 / 60, 0]


def test_months_in_place_of_dates_count_as_in_a_chart(hazards, saved):
    text = "sold,failed,units\n{0},{1},4\n{0},{2},6\n{0},,190\n{1},{2},5\n{1},{3},1\n{1},,94\n"
    months = [f"2024-0{month}" for month in range(1, 5)]
    assert hazards(text.format(*months), 2) == [9 / 300, 7 / 291]
    firsts = read_records(saved(text.format(*(f"{month}-01" for month in months))))
    assert "first of a month" in firsts.warnings[0]


@pytest.mark.parametrize("title", ["Entry date", "date_enrolled", "Monitored since"])
def test_everyday_names_for_the_date_of_entry(hazards, saved, title):
    text = f"sold,{title},failed,pcs\n" + "".join(
        f"2024-01-01,2024-01-{entry},{failed},{units}\n"
        for entry, failed, units in (("01", "2024-01-03", 1), ("01", "", 9), ("08", "", 90))
    )
    assert hazards(text, 1, as_of="2024-02-01") == [1 / 10]
    assert f"Took {title!r} for entered" in read_records(saved(text)).summary()


def test_a_failure_before_entry_is_refused(saved):
    with pytest.raises(InputError, match=r"row 2.*before the unit entered.*entered=none"):
        read_records(saved("sold,entered,failed\n2024-01-01,2024-02-01,2024-01-20\n"))
