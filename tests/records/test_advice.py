"""Every refusal that names an option is met, and its advice is followed to the right counts."""

import ast
import json
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import reverselog_env.records
from reverselog_env import InputError, Scenario


class Case(NamedTuple):
    """With the ``wrong`` options or none, the file is refused. The ``advice`` replaces them."""

    records: str | bytes | dict
    advice: str
    counts: tuple[int, int] = (10, 1)  # units and failures
    wrong: str = ""
    sales: str = ""
    both: str = ""


def units(header="sold,failed,qty", failed="2024-03-20", working=""):
    return f"{header}\n2024-03-04,{failed},1\n2024-03-04,{working},9\n"


def lives(header="days,failed,qty", failed=1, working=0):
    return f"{header}\n5,{failed},1\n30,{working},9\n"


def chart(rows="2024-01,10,1,0", header="month,shipped,2024-02,2024-03"):
    return f"{header}\n{rows}\n"


CLAIM, SALE = "sold,claim date\n2024-03-04,2024-03-20\n", "sold,units\n2024-03-04,10\n"
BY_ID, BY_KEY = "serial,claim date\na,2024-03-20\n", "Key,sold,units\na,2024-03-04,10\n"
LOTS = "sold,qty shipped,return date,qty returned\n" + "2024-03-04,5,2024-03-20,1\n" * 2
NAMED_LOTS = "Run," + LOTS.replace("\n2", "\na,2", 1).replace("\n2", "\nb,2")
MODELS = "model,sold,failed,qty\nX,2024-03-04,2024-03-20,1\nX,2024-03-04,,9\nY,2024-03-04,,5\n"
SKUS = "sku,Family,days,failed\n" + "".join(f"u{n},X,9,{int(not n)}\n" for n in range(10_001))
SPELLS = "start,stop,event,qty\n0,5,1,1\n2,30,0,9\n"
TIMED = "sold,{},failed,qty\n2024-03-04,5,1,1\n2024-03-04,{},0,9\n"
BOUGHT = "Bought,days,return date,qty\n2024-03-04,5,2024-03-08,1\n2024-03-04,30,,9\n"
ENDS = "sold,{},failed,qty\n2024-03-04,2024-03-20,1,1\n2024-03-04,2024-04-20,0,9\n"
LATE = "sold,entered,failed,qty\n2024-03-04,{0},{1},1\n2024-03-04,{0},,9\n"
TWO_DATES = "sale date,ship date,units\n2024-03-04,2024-03-01,10\n"

CASES = [
    # Files and dates
    Case(units("sold,failed,Штуки").encode("cp1251"), "--encoding cp1251", (2, 1)),
    Case({"Old": lives(), "New": units()}, "--sheet New"),
    Case("sold,failed,qty\n04/03/2024,05/03/2024,1\n04/03/2024,,9", "--date-order day-first"),
    Case(units() + "soon,,3\n", "--skip-unreadable"),
    Case(units(), "--where qty!=3", wrong="--where qty>3"),
    Case(units(), "--as-of 2024-04-03", wrong="--as-of 03/04/2024"),
    Case(units(), "--as-of 2024-04-03", wrong="--as-of 2023-04-03"),
    Case(LATE.format("2024-03-10", "2024-03-20"), "", wrong="--as-of 2024-03-05"),
    Case(LATE.format("2024-03-25", "2024-03-20"), "--columns entered=none"),
    # Headers
    Case(units("Bought,Back,x"), "--columns sold=Bought", (2, 1), both="--columns failed=Back"),
    Case(units("sold,Back,qty"), "--columns failed=Back"),
    Case(units("Bought,claim date,qty"), "--columns sold=Bought"),
    Case(lives("Span,failed,qty"), "--columns duration=Span"),
    Case(lives("days,Broke,qty"), "--columns failed=Broke"),
    Case(lives("days,Fine,qty", 0, 1), "--columns censored=Fine"),
    Case("days\n5\n8\n", "--columns duration=days", (2, 2)),
    Case("Out,Back,shipped qty,returns\n2024-03-04,2024-03-20,10,1",
         "--columns sold=Out,failed=Back"),
    Case(MODELS.replace("model", "sku,model").replace("\nX", "\n1,X").replace("\nY", "\n2,Y"),
         "--columns product=model", both="--product X"),
    Case(SKUS, "--columns product=Family", (10_001, 1)),
    Case(MODELS, "--product X"),
    # Flags
    Case(lives(failed=2, working=1), "--working 1"),
    Case("days,failed\n5,2\n9,1\n", "--columns returned=failed", (3, 3)),
    Case(lives("days,cens,qty"), "--columns failed=cens"),
    Case(lives("days,cens,qty", 0, 1), "--columns censored=cens"),
    Case(lives("days,cause,qty", "A", "C"), "--working C"),
    # Units and lots
    Case(units("sold,Back,cause").replace(",1", ",").replace(",9", ",").replace("cause", "returns"),
         "--columns failed=Back", (2, 1)),
    Case(ENDS.format("Until"), "--columns end=Until"),
    Case(TIMED.format("Span", 30), "--columns duration=Span", both="--duration-unit days"),
    Case(TIMED.format("time", 30), "--duration-unit days"),
    Case(TIMED.format("cycles", 30), "--columns sold=none"),
    Case(TIMED.format("years", 300), "--duration-unit days"),
    Case(SPELLS, "--columns entered=start,duration=stop"),
    Case(LOTS, "--columns lot=sold", (5, 2)),
    Case(NAMED_LOTS, "--columns lot=Run", (10, 2)),
    Case("sold,qty,Back,returns\n2024-03-04,10,2024-03-20,1\n", "--columns failed=Back"),
    Case("sold,qty,failed,claims\n2024-03-04,1,2024-03-20,4\n2024-03-04,9,,0\n",
         "--columns returned=none"),
    # Durations
    Case(lives(), "", wrong="--as-of 2024-01-01"),
    Case(lives(), "", wrong="--chart age"),
    Case(lives(), "", wrong="--cumulative"),
    Case(units(), "", wrong="--working ok"),
    Case(units(), "", wrong="--duration-unit days"),
    Case(lives().replace("30", "90000"), "--duration-unit hours"),
    Case("cycles,failed,qty\n5,1,1\n90000,0,9\n", "--period 1000", wrong="--period 1"),
    Case(lives("time,failed,qty"), "--duration-unit days", both="--period week"),
    Case(lives("time,failed,qty"), "--duration-unit days", both="--sales plan.csv"),
    Case(lives(), "--sales plan.csv", both="--cost-per-claim 5"),
    Case("entry,days,failed,qty\n20,25,1,1\n20,30,0,9\n", "--max-age 5", wrong="--max-age 2"),
    Case("days,failures,count\n5,2,30\n9,28,28\n", "--columns units=none", (30, 30)),
    Case(BOUGHT, "--columns sold=Bought"),
    Case("lower,upper,n\n0,9,1\n20,,9\n", "--method weibull", wrong="--method km"),
    # Charts
    Case(chart(header="month,Antal,2024-02,2024-03"), "--columns units=Antal"),
    Case(chart("1,5,1,0\n2,5,0,0", "month,shipped,1,2"), "--chart age"),
    Case(chart("1,5,1,0\n2,5,0,0", "month,shipped,1,2"), "--chart calendar"),
    Case(chart("1,5,0,0,0\n2,5,0,0,\n3,5,1,,", "month,shipped,1,2,3"), "--chart age", (15, 1),
         wrong="--chart calendar"),
    Case(chart(), "--period 30", wrong="--period 7"),
    Case(chart("Jan,10,1,0", "month,shipped,Feb,Mar"), "", wrong="--as-of 2024-04-01"),
    Case(chart("2024-01,10,2,4,5,6", "month,shipped,1,2,3,4"), "--cumulative", (10, 6)),
    Case("Cumulative\n" + chart("2024-01,10,2,1"), "--no-cumulative", (10, 3)),
    Case(chart(), "", wrong="--shipments plan.csv"),
    # Two tables
    Case(BY_ID, "--shipments sales.csv", sales=BY_KEY.replace("Key", "serial"), wrong=" "),
    Case(CLAIM.replace("claim date", "Back"), "--columns failed=Back", sales=SALE),
    Case(CLAIM.replace("sold", "Bought"), "--columns sold=Bought", sales=SALE),
    Case(BY_ID.replace("serial", "Key"), "--columns order=Key",
         sales=BY_KEY.replace("Key", "PO no")),
    Case(BY_ID, "--columns shipments.serial=Key", sales=BY_KEY),
    Case(CLAIM, "--columns shipments.sold=Out", sales="Out,units\n20240304,10\n"),
    Case(CLAIM, "--columns 'shipments.sold=sale date'", sales=TWO_DATES),
    Case(CLAIM, "--shipments sales.csv", sales=SALE, wrong="--shipments records.csv"),
    Case(CLAIM, "--columns product=none", sales="sku,sold,qty\nX,2024-03-04,4\nY,2024-03-04,6\n"),
    Case("sku,sold,claim date\nX,2024-03-04,2024-03-20\nY,2024-03-04,2024-03-20\n",
         "--columns shipments.product=Kind", (4, 1), both="--product X",
         sales="Kind,sold,qty\nX,2024-03-04,4\nY,2024-03-04,6\n"),
    Case(units(), "--date-order day-first", both="--sales dated-plan.csv"),
]  # fmt: skip


@pytest.fixture
def forecast(run, saved, tmp_path):
    """Run the command on a case's files, with some more options."""
    saved("week,units\n1,5\n2,5\n", "plan.csv")
    saved("date,units\n01/04/2024,5\n08/04/2024,5\n", "dated-plan.csv")

    def command(case, options, status):
        name, more = "records.csv", shlex.split(f"{case.both} {options}")
        if isinstance(case.records, dict):
            with pd.ExcelWriter(tmp_path / (name := "records.xlsx")) as book:
                for title, text in case.records.items():
                    pd.read_csv(saved(text)).to_excel(book, sheet_name=title, index=False)
        else:
            saved(case.records, name)
        if case.sales:
            saved(case.sales, "sales.csv")
            more += [] if "--shipments" in case.advice else ["--shipments", "sales.csv"]
        method = [] if "--method" in more else ["--method", "km"]
        return run(f"forecast {name} --json", *more, *method, status=status)

    return command


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.advice or case.wrong)
def test_following_the_advice_gives_the_right_counts(forecast, case):
    refusal = forecast(case, case.wrong, status=2).err.partition("Error: ")[2]
    flag, *value = shlex.split(case.advice or case.wrong)
    roles = re.findall(r"(?<![\w.])[\w.]+=", value[0]) if flag == "--columns" else []
    assert flag in refusal
    assert all(re.search(rf'[ ,"]{role}', refusal) for role in roles)
    report = json.loads(forecast(case, case.advice, status=0).out)
    assert (report["units"], report["failures"]) == case.counts


def advice_in(node):
    """Yield the texts that name an option, apart from those of notes and warnings."""
    noted = isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("warn", "append")
    if isinstance(node, ast.Constant) and re.search(r"--[a-z]", str(node.value)):
        yield node.value
    elif not noted and getattr(node, "name", "") != "void_rows":
        for child in ast.iter_child_nodes(node):
            yield from advice_in(child)


def test_the_cases_meet_every_refusal_of_the_reader_that_names_an_option(forecast):
    met = "".join(forecast(case, case.wrong, status=2).err for case in CASES)
    files = Path(reverselog_env.records.__file__).parent.rglob("*.py")
    texts = [text for path in files for text in advice_in(ast.parse(path.read_bytes()))]
    assert texts
    assert [text for text in texts if not all(part in met for part in text.split("{}"))] == []


@pytest.mark.parametrize(
    ("key", "text", "option", "value"),
    [
        ("records", units() + "soon,,3\n", "skip_unreadable", True),
        ("records", ENDS.format("end").replace(",1,", ",2,").replace(",0,", ",1,"), "working", 1),
        ("sales", "date,units\n01/04/2024,5\n08/04/2024,5\n", "date_order", "day-first"),
        ("sales", "Штуки\n5\n5\n".encode("cp1251"), "encoding", "cp1251"),
    ],
)
def test_in_a_scenario_the_advice_names_the_key(saved, key, text, option, value):
    settings = {f"{key}.file": str(saved(text))}
    with pytest.raises(InputError, match=f"--set {key}.{option}="):
        Scenario.load(**settings)
    scenario = Scenario.load(**settings, **{f"{key}.{option}": value})
    assert scenario.devices == 10 if key == "records" else scenario.sales.weights == (5, 5)


@pytest.mark.parametrize("key", ["lead_time", "loss", "learning.basis"])
def test_a_key_that_takes_no_file_says_so(saved, key):
    with pytest.raises(InputError, match=f"{key}: takes no 'file'"):
        Scenario.load(**{f"{key}.file": str(saved("periods\n2\n4\n"))})
