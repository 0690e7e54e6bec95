"""From a file or a DataFrame to ``Records``."""

import datetime
from collections.abc import Mapping
from numbers import Integral
from typing import get_args

import numpy as np

from reverselog_env.records.cells import Column, fold, tidy
from reverselog_env.records.dates import DateOrder, read_as_of
from reverselog_env.records.headers import find_header, read_body
from reverselog_env.records.nevada import read_chart
from reverselog_env.records.opening import Source, open_sheets
from reverselog_env.records.records import Records, group_cohorts
from reverselog_env.records.units import Options, read_units
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError, unknown_name

_SIZE_LIMIT = 500_000_000
_MAX_PRODUCTS = 10_000
_NOTES_SHOWN = 20
_UNNAMED = "product"


def read_records(
    source: Source,
    *,
    period_days: int | None = None,
    columns: Mapping[str, str] | None = None,
    as_of: str | datetime.date | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Records:
    """Read sales and failures from a CSV, TSV or xlsx file of up to 500 MB, or a DataFrame.

    The layout may be a row per unit with a failure date, a row per unit with an end date and a
    failed flag, or a Nevada chart. ``Records.summary`` says what was read.

    Args:
        source: A path or a DataFrame.
        period_days: The days in a period: 7 unless given, or a Nevada chart's own.
        columns: Headers that are not recognised, by role: ``product``, ``sold``, ``failed``,
            ``last_seen``, ``end`` or ``units``.
        as_of: Hides everything after this date. Units with no end date are working on it.
        date_order: How to read 01/02/2024, where no date in the file shows it.
        sheet: The sheet of a workbook in which several hold records.
        encoding: The code page of a file that is neither Unicode nor Windows-1252.

    Raises:
        InputError: If anything is wrong or could be read in two ways. It names the row.
    """
    if period_days is not None and not (
        isinstance(period_days, Integral) and 0 < period_days < 367
    ):
        raise InputError(f"A period is a whole number of days from 1 to 366, not {period_days!r}.")
    if date_order is not None and date_order not in get_args(DateOrder):
        raise unknown_name("date order", date_order, get_args(DateOrder))
    close = None if as_of is None else read_as_of(as_of, date_order)
    header = find_header(open_sheets(source, _SIZE_LIMIT, sheet, encoding), columns or {})
    notes = [f"The header is in row {header.row + 1}."] if header.row else []
    body = read_body(header, notes)
    if "product" in header.roles:
        names, product = _read_products(body[header.roles["product"]], notes)
    else:
        names, product = [_UNNAMED], np.zeros(len(body[header.roles["sold"]].rows), np.int64)
        notes.append("No column names the product, so all rows are one product.")
    read_layout = read_chart if header.returns else read_units
    reading = read_layout(header, body, product, Options(period_days, close, date_order), notes)
    if not (cohorts := group_cohorts(reading, names)):
        raise InputError(f"{header.sheet.source}: every quantity is 0, so there are no units.")

    units, failures = (
        int(reading.lives.units.sum()),
        int(reading.lives.units @ reading.lives.failed),
    )
    if len(notes) > _NOTES_SHOWN:
        half = _NOTES_SHOWN // 2
        notes[half:-half] = [f"... and {len(notes) - _NOTES_SHOWN:,} more such notes."]
    account = [
        f"Read {header.sheet.source} ({header.sheet.form}) as {reading.layout}.",
        header.describe(),
        f"{_counted(units, 'unit')} of {_counted(len(cohorts), 'product')} with "
        f"{_counted(failures, 'failure')}, {reading.span}. "
        f"A period is {_counted(reading.period_days, 'day')}.",
    ]
    return Records(cohorts, reading.period_days, account + notes)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _read_products(column: Column, notes: list[str]) -> tuple[list[str], Ints]:
    """Return the products' names, and each row's place among them."""
    if len(column.texts) > _MAX_PRODUCTS:
        raise InputError(
            f"{column.source}: column {column.name!r} names {len(column.texts):,} products, past "
            f"the limit of {_MAX_PRODUCTS:,}. If it holds serial numbers, choose another with "
            "--columns product=HEADER."
        )
    column = column.mapped(tidy)
    column.refuse(
        column.each(lambda name: not name, bool),
        "names no product. Fill it in on every row, merged cells too.",
    )
    spellings: dict[str, str] = {}
    for name in column.texts:
        if (first := spellings.setdefault(fold(name), name)) != name:
            notes.append(f"Took {name!r} and {first!r} for one product.")
    column = column.mapped(lambda name: spellings[fold(name)])
    return column.texts, column.codes
