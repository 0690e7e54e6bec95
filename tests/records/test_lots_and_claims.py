"""Lots, separate tables of sales and claims, and serial numbers, against counts by hand."""

import pandas as pd
import pytest

from reverselog_env.records import read_records
from reverselog_env.support.errors import InputError

# 400 units sold on one day and 300 a week later. Three fail in week 1 and four in week 2.
WEEKLY, AS_OF = [3 / 700, 4 / 697], "2024-03-24"
LOTS = """lot,ship date,qty shipped,return date,qty returned
A,2024-03-04,400,2024-03-06,1
A,2024-03-04,400,2024-03-15,4
B,2024-03-11,300,2024-03-17,2
"""
NO_NAMES = "".join(line.partition(",")[2] for line in LOTS.splitlines(keepends=True))
SALES = "date,units\n2024-03-04,400\n2024-03-11,300\n"
CLAIMS = """sold,claim date,qty
2024-03-04,2024-03-06,1
2024-03-04,2024-03-15,4
2024-03-11,2024-03-17,2
"""


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (LOTS, {}),
        (LOTS.replace("qty ", ""), {}),
        (NO_NAMES, {"columns": {"lot": "ship date"}}),
        (NO_NAMES.replace("400,2024-03-15", ",2024-03-15"), {}),
        (CLAIMS, {"shipments": SALES}),
        (CLAIMS, {"shipments": "Sales\n" + SALES.replace(",400", ",150\n2024-03-04,250")}),
        (
            CLAIMS,
            {"shipments": SALES.replace("units", "Stück"), "columns": {"shipments.units": "Stück"}},
        ),
    ],
)
def test_lots_and_two_tables_give_the_same_hazards(hazards, content, options):
    assert hazards(content, 2, as_of=AS_OF, **options) == WEEKLY


def test_claims_find_their_sales_by_serial_number_in_one_workbook(tmp_path):
    sales = {"Serial": [*"abcd"], "Model": [*"XXXY"], "Sold": ["2024-03-04"] * 4}
    claims = {"Serial": [*"AAD"], "Claim date": ["2024-03-20", "2024-03-12", "2024-03-05"]}
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame(sales).to_excel(book, sheet_name="Sales", index=False)
        pd.DataFrame(claims).to_excel(book, sheet_name="Claims", index=False)
    records = read_records(path, shipments=path)
    table = records.life_table("X", 2)
    assert (table.failures.tolist(), table.at_risk.tolist()) == ([0, 1], [3, 3])
    assert records.life_table("Y", 2).failures.tolist() == [1, 0]


@pytest.mark.parametrize("months", [("Apr 2024", "May 2024"), ("2024-04-30", "2024-05-31")])
def test_monthly_sales_are_spread_over_their_days_up_to_the_last_claim(saved, months):
    sales = saved("month,sales\n{},300\n{},200\n".format(*months), "sales.csv")
    claims = saved("sold,returned\n2024-04-09,2024-05-20\n")
    history = read_records(claims, shipments=sales, as_of="2024-05-31").history()
    daily = pd.Series(history.units).groupby(history.sold - history.launch).sum()
    assert (len(daily), daily[:30].sum(), daily[30:].sum()) == (61, 300, 200)
    assert daily[30:].between(6, 7).all()


def test_sales_by_week_ending_lie_before_their_dates(saved):
    sales = saved("Week ending,units\n2024-04-07,70\n2024-04-14,70\n", "sales.csv")
    claims = saved("sold,returned\n2024-04-02,2024-05-20\n")
    assert "sold from 2024-04-01 to 2024-04-14" in read_records(claims, shipments=sales).summary()


def test_claims_by_month_are_a_chart_in_long_form(hazards):
    claims = (
        "ship month,return month,qty\n2024-01,2024-02,4\n2024-01,2024-03,6\n2024-02,2024-03,5\n"
    )
    sales = "month,shipped\n2024-01,200\n2024-02,100\n"
    assert hazards(claims, 2, shipments=sales) == [9 / 300, 6 / 196]


def test_a_claims_log_that_began_late(hazards):
    sales = "date,units,entered\n2024-02-26,900,2024-03-04\n2024-03-04,100,\n"
    claims = "sold,failed,qty\n2024-02-26,2024-03-10,9\n2024-03-04,2024-03-10,5\n"
    assert hazards(claims, 2, shipments=sales) == [5 / 100, 9 / 900]


def test_a_serial_number_counts_once_up_to_its_first_failure(hazards, saved):
    rows = ["k7,2024-03-20", "K7 ,2024-03-05", "k7,", "m1,", "m1,", "unknown,", "unknown,", "p2,"]
    text = "sold,serial,failed\n" + "".join(f"2024-03-04,{row}\n" for row in rows)
    assert hazards(text, 2) == [1 / 5, 0]
    assert "repeats in 3 rows" in read_records(saved(text)).summary()
    assert hazards(text, 1, columns={"serial": "none"}) == [1 / 8]


@pytest.mark.parametrize(
    ("title", "value", "warned"),
    [
        ("Qty defective", "2", True),
        ("scrapped on", "2024-03-09", True),
        ("end date", "2024-03-09", True),
        ("state", "Ohio", False),
        ("claim id", "17", False),
        ("country", "1", False),
    ],
)
def test_an_unread_column_that_may_matter_gets_a_warning(saved, title, value, warned):
    text = f"sold,failed,{title}\n2024-03-04,2024-03-06,{value}\n2024-03-04,,{value}\n"
    assert any(repr(title) in line for line in read_records(saved(text)).warnings) == warned


def test_whole_shipments_read_as_failures_get_a_warning(saved):
    text = "sold,qty,failed,Defekte\n2024-03-04,400,2024-03-06,1\n2024-03-11,300,,0\n"
    assert "returned=HEADER" in read_records(saved(text)).warnings[0]
    assert not read_records(saved(text), columns={"returned": "Defekte"}).warnings


@pytest.mark.parametrize(
    ("content", "sales", "message"),
    [
        (NO_NAMES, None, "row 3.*one lot or several.*lot=ship date"),
        (LOTS.replace("400,2024-03-15", "410,2024-03-15"), None, "row 3.*differs"),
        (LOTS.replace(",2\n", ",301\n"), None, "row 4.*fewer than the lot's returns"),
        (LOTS.replace(",2\n", ",\n"), None, "row 4.*how many came back"),
        (LOTS.replace("2024-03-17", ""), None, "row 4.*not the date"),
        ("sold,units,returns\n2024-03-04,400,5\n", None, "looks like lots.*failed=HEADER"),
        ("month,shipped,returns\n2024-03,400,5\n", None, "returns"),
        (SALES, None, "looks like sales.*--shipments"),
        ("serial,claim date\na,2024-03-06\n", None, "looks like claims.*--shipments"),
        ("serial,claim date\na,2024-03-06\n", SALES, "shipments.serial=HEADER"),
        ("serial,claim date\na,2024-03-06\n", "serial,sold\nb,2024-03-04\n", "row 2.*not a serial"),
        ("claim date,qty\n2024-03-06,1\n", SALES, "nothing ties them to sales"),
        (CLAIMS.replace("03-11,", "02-11,"), SALES, "row 4.*not within any date or period"),
        (CLAIMS.replace(",4", ",400"), SALES, "row 2.*more claims than"),
        (CLAIMS.replace("03-17", "03-10"), SALES, "row 4.*before the sale"),
        (
            CLAIMS,
            "product,date,units\nX,2024-03-04,400\nY,2024-03-11,300\n",
            "does not name products",
        ),
        (CLAIMS, CLAIMS, "not a table of sales"),
    ],
)
def test_refusals_name_the_shape_and_the_remedy(saved, content, sales, message):
    with pytest.raises(InputError, match=message):
        read_records(saved(content), shipments=sales and saved(sales, "sales.csv"))


BY_ORDER = "Order No,claim date,qty\nA7,2024-03-06,1\na7,2024-03-15,4\nB2,2024-03-17,2\n"
ORDERS = "order_id,sold,qty,Month\nA7,2024-03-04,400,Mar\nB2,2024-03-11,300,Mar\n"


@pytest.mark.parametrize(
    ("claims", "sales"),
    [
        (BY_ORDER, ORDERS),
        (BY_ORDER.replace("Order No", "lot"), ORDERS.replace("order_id", "batch")),
        (BY_ORDER, ORDERS.replace(",400", ",150,Mar\nA7,2024-03-04,250")),
        (BY_ORDER, ORDERS.replace(",400", ",430") + "A7,2024-03-20,-30,Mar\n"),
        (BY_ORDER, ORDERS.replace(",300", ",330") + "CN1,2024-03-20,-30,Mar\n"),
        (CLAIMS, SALES.replace(",400", ",430\n2024-03-04,(30)")),
        (CLAIMS, SALES.replace(",400", ",430\n2024-03-05,-30")),
        (CLAIMS, SALES.replace(",400", ",430\n2024-03-05,30-")),
        (CLAIMS, SALES + "2024-03-01,-30\n"),
        (CLAIMS, SALES.replace("units", "Pieces sold")),
        (CLAIMS.replace(",", "  ").replace("qty", "qty claimed"), SALES.replace(",", " ")),
    ],
)
def test_orders_and_negative_lines_give_the_same_hazards(hazards, claims, sales):
    assert hazards(claims, 2, as_of=AS_OF, shipments=sales) == WEEKLY


@pytest.mark.parametrize("title", ["serial", "invoice no"])
def test_a_sale_has_as_many_first_failures_as_it_has_units(hazards, saved, title):
    claims = f"{title},claim date\n" + "a,2024-03-12\nb,2024-03-05\nb,2024-03-06\n" * 2
    sales = f"{title},sold,qty\na,2024-03-04,1\nb,2024-03-04,9\n"
    assert hazards(claims, 2, shipments=sales, as_of=AS_OF) == [4 / 10, 1 / 6]
    records = read_records(saved(claims), shipments=saved(sales, "sales.csv"))
    assert "Left out 1 claim" in records.warnings[0]


def test_an_order_of_several_products_is_told_apart_by_the_claims_product(saved):
    sales = saved("order id,model,sold,qty\n1,X,2024-03-04,5\n1,Y,2024-03-04,8\n", "sales.csv")
    records = read_records(saved("order id,model,claim date\n1,Y,2024-03-10\n"), shipments=sales)
    assert [records.life_table(name, 1).failures[0] for name in "XY"] == [0, 1]
    with pytest.raises(InputError, match=r"row 3.*another date or product"):
        read_records(saved("order id,claim date\n1,2024-03-10\n"), shipments=sales)


def test_a_claims_number_is_not_its_quantity(hazards):
    claims = "Claim Number,sold,claim date\n71,2024-03-04,2024-03-06\n"
    assert hazards(claims, 1, shipments=SALES, as_of=AS_OF) == [1 / 700]


def test_sales_with_a_column_for_each_product_equal_those_with_a_row(saved):
    claims = saved("model,sold,claim date\ntab,2024-04-09,2024-06-20\nPen,2024-05-02,2024-05-09\n")
    wide = 'month,Tab,Pen,Dock,Total,Revenue\nApr 2024,"1,200",,7,1207,9\nMay 2024,-200,90,,-110,9'
    wide = wide.replace("Revenue", "Revenue\n,pcs,pcs,pcs,pcs,EUR")
    long = "month,model,qty\n2024-04,Tab,1000\n2024-05,Pen,90\n2024-04,Dock,7\n"
    one, other = (read_records(claims, shipments=saved(text, "s.csv")) for text in (wide, long))
    assert one.products == other.products == ("Dock", "Pen", "Tab")
    for name in one.products:
        assert (
            one.life_table(name, 13).at_risk.tolist() == other.life_table(name, 13).at_risk.tolist()
        )
    assert "200 units in all" in one.summary()
