"""From a file or a DataFrame to ``Records``."""

import datetime
import functools
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import get_args

import numpy as np

from reverselog_env.records.cells import UnreadableRowsError, counted, fold
from reverselog_env.records.clock import bad_period
from reverselog_env.records.dates import DateOrder, read_as_of
from reverselog_env.records.headers import OF_SALES, Header, find_header, find_sales_header
from reverselog_env.records.opening import Source, open_sheets
from reverselog_env.records.records import WARNING, Reading, Records
from reverselog_env.records.roles import NO_COLUMN, ROLES
from reverselog_env.records.selection import Condition
from reverselog_env.records.shapes import read_shape
from reverselog_env.records.table import ChartColumns, Options, Table
from reverselog_env.support.errors import InputError, check_name

SIZE_LIMIT = 500_000_000
_NOTES_SHOWN = 20
_SALES_ROLES = ("product", "serial", "order", "lot", "sold", "entered", "units")


def read_records(
    source: Source,
    *,
    period_days: int | None = None,
    columns: Mapping[str, str] | None = None,
    as_of: str | datetime.date | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    shipments: Source | None = None,
    working: Sequence[str] = (),
    duration_unit: str | None = None,
    chart: ChartColumns | None = None,
    cumulative: bool | None = None,
    where: Sequence[str] = (),
    skip_unreadable: bool = False,
) -> Records:
    """Read sales and failures from a CSV, TSV or xlsx file of up to 500 MB, or a DataFrame.

    The rows may be units with dates, lots with returned quantities, durations, claims that come
    with ``shipments``, or a Nevada chart. ``Records.summary`` says what was read.

    Args:
        source: A path or a DataFrame.
        period_days: The days in a period: 7 unless given, or a Nevada chart's own. For durations
            that are not times, such as cycles, it is a number of those.
        columns: Headers that are not recognised, by role: ``product``, ``serial``, ``order``,
            ``lot``, ``sold``, ``entered``, ``failed``, ``censored``, ``cause``, ``last_seen``,
            ``last_good``, ``end``, ``duration``, ``units`` or ``returned``. The header ``none``
            leaves a role unfilled. Those of ``shipments`` are named like ``shipments.sold``.
        as_of: Hides everything after this date. Units with no end date are working on it.
        date_order: How to read 01/02/2024, where no date in the file shows it.
        sheet: The sheet of a workbook in which several hold records.
        encoding: The code page of a file that is neither Unicode nor Windows-1252.
        shipments: The past sales, if ``source`` holds only claims.
        working: The codes that mean a working unit, in a column of states or causes.
        duration_unit: What durations are counted in, if their header does not say.
        chart: Whether a chart's numbered columns are ``calendar`` periods or ``age``.
        cumulative: Whether a chart's returns are running totals. By default its title decides.
        where: The rows to keep, as in ``"status=Approved"`` or ``"shipments.status!=Cancelled"``.
        skip_unreadable: Leaves out faulty rows, up to half of a table, and warns of how many.

    Raises:
        InputError: If anything is wrong or could be read in two ways. It names the row.
    """
    if period_days is not None and not (isinstance(period_days, Integral) and period_days > 0):
        raise bad_period(period_days)
    check_name("date order", date_order, get_args(DateOrder), optional=True)
    check_name("chart", chart, get_args(ChartColumns), optional=True)
    own, of_sales = _split_columns(columns or {}, shipments is not None)
    close = None if as_of is None else read_as_of(as_of, date_order)
    codes = (working,) if isinstance(working, str) else tuple(map(str, working))
    filters = [
        Condition.parse(text, shipments is not None)
        for text in ([where] if isinstance(where, str) else where)
    ]
    options = Options(
        period_days, close, date_order, codes, duration_unit, chart, cumulative, filters, {}
    )
    sheets = open_sheets(source, SIZE_LIMIT, sheet, encoding)
    header, sales = find_header(sheets, own, shipments is not None), None
    if shipments is not None:
        pages = open_sheets(shipments, SIZE_LIMIT, None, encoding)
        if pages[0].source == header.sheet.source == "DataFrame":
            pages[0].source = "DataFrame of sales"
        sales = functools.partial(find_sales_header, pages, of_sales)
    warnings: list[str] = []
    while True:
        try:
            return _read(header, sales, options, warnings.copy())
        except UnreadableRowsError as error:
            earlier = options.skipped.get(error.column.source, error.rows[:0])
            rows, whole = np.union1d(earlier, error.rows), len(error.column.rows) + len(earlier)
            skippable = len(earlier) < len(rows) <= whole / 2 and not header.dated_by_order
            if not (skippable and skip_unreadable):
                advice = " To leave such rows out, give --skip-unreadable." if skippable else ""
                raise InputError(f"{error}{advice}") from None
            options.skipped[error.column.source] = rows
            warnings.append(f"{WARNING}Skipped {counted(len(error.rows), 'row')} of {error}")


def _read(
    header: Header, sales: Callable[[set[str]], Header] | None, options: Options, notes: list[str]
) -> Records:
    """Read the tables. ``sales`` finds their header, given the products that have claims."""
    tables = [Table(header, options, notes)]
    if sales is not None:
        claimed = products.texts if (products := tables[0].peek("product")) else ()
        tables.append(Table(sales({*map(fold, claimed)} - {""}), options, notes))
    reading = read_shape(*tables)
    tables[0].refuse_unused_options()
    if not (cohorts := reading.cohorts()):
        raise InputError(f"{tables[0].source}: every quantity is 0, so there are no units.")
    return Records(cohorts, reading.history.clock.length, _account(tables, reading, len(cohorts)))


def _split_columns(
    columns: Mapping[str, str], with_sales: bool
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the headers named for the records, and those for the table of sales."""
    prefixed = {OF_SALES + role: role for role in _SALES_ROLES if with_sales}
    for role in columns:
        check_name("column role", role, [*ROLES, *prefixed])
    own = {role: name for role, name in columns.items() if role in ROLES}
    unfilled = {role: name for role, name in own.items() if fold(name) == NO_COLUMN}
    return own, unfilled | {role: columns[key] for key, role in prefixed.items() if key in columns}


def _account(tables: list[Table], reading: Reading, products: int) -> list[str]:
    history, sheet = reading.history, tables[0].header.sheet
    units, failures = int(history.units.sum()), int(history.units @ history.failed)
    lines = [
        *(line for table in tables for line in table.account(len(tables) > 1)),
        f"{counted(units, 'unit')} of {counted(products, 'product')} with "
        f"{counted(failures, 'failure')}, {reading.span}. "
        f"A period is {counted(history.clock.length, history.clock.unit)}.",
        *tables[0].notes,
    ]
    notes = [line for line in lines if not line.startswith(WARNING)]
    if len(notes) > _NOTES_SHOWN:
        half = _NOTES_SHOWN // 2
        notes[half:-half] = [f"... and {len(notes) - _NOTES_SHOWN:,} more such notes."]
    warnings = [line for line in lines if line.startswith(WARNING)]
    return [f"Read {sheet.source} ({sheet.form}) as {reading.shape}.", *notes, *warnings]
