"""Making out a table of numbers: its header, and the column of periods that orders it."""

import re
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold, header_key, tidy
from reverselog_env.records.dates import DateOrder
from reverselog_env.records.numbers import is_number, read_numbers
from reverselog_env.records.periods import parse_label, read_periods
from reverselog_env.records.sheets import Sheet
from reverselog_env.support.arrays import Array, Ints

INDEX_KEYS = frozenset(
    f"{word}{suffix}"
    for word in ("period", "age", "date", "day", "week", "month", "quarter", "year", "time")
    for suffix in ("", "no", "number", "index", "start", "starting", "ending", "of")
) | {"t", "index", "step", "unnamed0", "agedays", "ageweeks", "agemonths", "ageinweeks"}
_PERIODS_IN_A_YEAR = (4, 12, 52, 53)


class Row(NamedTuple):
    number: int
    cells: list[str]


def filled_rows(sheet: Sheet) -> list[Row]:
    rows = (Row(number, cells) for number, cells in enumerate(sheet.rows(), 1))
    return [row for row in rows if any(cell.strip() for cell in row.cells)]


def has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def rows_with(rows: list[Row], label: str) -> list[Row]:
    wanted = fold(label)
    return [row for row in rows if wanted in map(fold, row.cells)]


def split_header(rows: list[Row], name: str | None) -> tuple[list[str], list[Row]]:
    """Return the titles, which may be none, and the rows of values below them."""

    def is_wording(row: Row) -> bool:
        filled = [cell for cell in row.cells if fold(cell) not in MISSING]
        return bool(filled) and not any(
            is_number(cell) or parse_label(cell) or cell.startswith("#") for cell in filled
        )

    def is_values(row: Row) -> bool:
        return all(is_number(cell) or parse_label(cell) for cell in row.cells if cell.strip())

    # Titles and export details end where a row has nothing but numbers and periods.
    top = rows[: next((place for place, row in enumerate(rows) if is_values(row)), len(rows))]
    wording = [row for row in top if is_wording(row)]
    indexed = [row for row in wording if INDEX_KEYS & set(map(header_key, row.cells))]
    named = rows_with(rows, name)[:1] if name is not None else []
    if not (candidates := named or indexed or wording):
        return [], rows
    header = max(reversed(candidates), key=lambda row: sum(bool(c.strip()) for c in row.cells))
    position = rows.index(header)
    if not named and position and rows[position - 1] in wording and _may_be_a_value(header):
        position -= 1
    titles, body = [tidy(cell) for cell in rows[position].cells], rows[position + 1 :]
    return titles, body[1:] if body and _holds_units(body[0], titles) else body


def _may_be_a_value(row: Row) -> bool:
    """Spot a spoilt first value of a lone column, which must not pass for its header."""
    return len(row.cells) == 1 and bool(re.search(r"\d|^[+-]?inf", fold(row.cells[0])))


def _holds_units(row: Row, titles: list[str]) -> bool:
    """Say whether the row under the header gives units, like "weeks, EUR"."""
    text = "".join(row.cells).strip()
    return not re.search(r"\d", text) and (len(titles) > 1 or text[0] in "([%$€£")


def counts_up(column: Column) -> bool:
    cells = [column.texts[code].strip() for code in column.codes]
    return any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def in_order(index: Column, order: DateOrder | None) -> Ints:
    """Return the positions that sort ``index``, which must have each period once."""
    numbers: Array
    # Periods that count up from 1 may run on past 1970, or past the four digits of a label.
    if all(map(is_number, index.texts)) and min(len(text.strip()) for text in index.texts) < 4:
        numbers = read_numbers(index, ".")
        new_year = (numbers[1:] == 1) & np.isin(numbers[:-1], _PERIODS_IN_A_YEAR)
        if new_year.any() and (new_year | (np.diff(numbers) == 1)).all():
            return np.arange(len(numbers))
    else:
        periods = read_periods([index], order, [])
        numbers = (
            np.unwrap(periods.numbers[0], period=12) if periods.yearless else periods.numbers[0]
        )
    positions = index.in_sequence(numbers, "List each period once.")
    if header_key(index.name).startswith("age") and numbers.min() > 1:
        index.refuse(numbers == numbers.min(), "is the first age. List the ages from 1.")
    return positions
