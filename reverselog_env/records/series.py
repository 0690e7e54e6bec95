"""One series of numbers from a table: a sales curve, a price path or a hazard table."""

import re
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold, header_key, is_total, tidy
from reverselog_env.records.dates import DateOrder
from reverselog_env.records.numbers import is_number, read_numbers
from reverselog_env.records.opening import Source, open_sheets
from reverselog_env.records.periods import parse_label, read_periods
from reverselog_env.records.sheets import Sheet, cell_at
from reverselog_env.records.spaced import spaced
from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.errors import InputError, log, unknown_name

_SIZE_LIMIT = 20_000_000
_INDEX_KEYS = frozenset(
    f"{word}{suffix}"
    for word in ("period", "age", "date", "day", "week", "month", "quarter", "year", "time")
    for suffix in ("", "no", "number", "index", "start", "starting", "ending", "of")
) | {"t", "index", "step", "unnamed0", "agedays", "ageweeks", "agemonths", "ageinweeks"}
_PERIODS_IN_A_YEAR = (4, 12, 52, 53)


class _Row(NamedTuple):
    number: int
    cells: list[str]


def read_series(
    path: Source,
    column: str | None = None,
    row: str | None = None,
    *,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read one ``column`` of a table of up to 20 MB, or the ``row`` that has this label.

    The only column of values need not be named. A column of periods, ages or dates puts the
    values in order, and must have no gap. Missing values are dropped from the end of a series and
    refused elsewhere. The other options are those of ``read_records``.
    """
    if column is not None and row is not None:
        raise InputError("Give a column or a row to read, not both.")
    sheets = open_sheets(path, _SIZE_LIMIT, sheet, encoding)
    tables = [(page, _filled_rows(page)) for page in sheets]
    for (page,) in spaced(sheets):  # under "week units", "1 200" is two numbers
        top, *below = rows = _filled_rows(page)
        parted = len(top.cells) > 1 and all(len(row.cells) == len(top.cells) for row in below)
        if parted and header_key(top.cells[0]) in _INDEX_KEYS:
            tables = [(page, rows)]
    tables = [(page, rows) for page, rows in tables if any(map(_has_number, rows))]
    if not tables:
        raise InputError(f"{sheets[0].source}: holds no numbers.")
    if (label := row if column is None else column) is not None:
        tables = [table for table in tables if _rows_with(table[1], label)] or tables[:1]
    if len(tables) > 1:
        listed = "; ".join(page.source for page, _ in tables)
        raise InputError(
            f"Several sheets hold numbers: {listed}. Name a column, or keep one sheet."
        )
    page, rows = tables[0]
    values = _across(page, rows, row) if row is not None else _down(page, rows, column, date_order)
    present = np.flatnonzero(values.filled())
    if not len(present):
        raise InputError(f"{page.source}: {values.name!r} holds no numbers.")
    if dropped := len(values.rows) - present[-1] - 1:
        log.info("%s: %r ends with %d missing values.", page.source, values.name, dropped)
    return read_numbers(values.where(np.arange(present[-1] + 1)), page.decimal_mark)


def _across(sheet: Sheet, rows: list[_Row], label: str) -> Column:
    """Return a row's cells under the header's periods or, failing those, after its label."""
    matches = _rows_with(rows, label)
    if not matches:
        texts = (tidy(cell) for row in rows[1:] for cell in row.cells)
        labels = [cell for cell in dict.fromkeys(texts) if fold(cell) not in MISSING]
        known = [cell for cell in labels if not (is_number(cell) or parse_label(cell))]
        raise unknown_name("row", label, known, sheet.source)
    if len(matches) > 1:
        raise InputError(
            f"{sheet.source}: rows {matches[0].number} and {matches[1].number} are both labelled "
            f"{label!r}. Give each its own label."
        )
    number, cells = matches[0]
    own = [fold(cell) for cell in cells].index(fold(label))
    places = list(range(own + 1, len(cells)))
    for above in rows[: rows.index(matches[0])]:
        # A period's header stands over a number, which sets apart those of any other columns.
        headed = [
            place
            for place, title in enumerate(above.cells)
            if parse_label(title)
            and (is_number(cell := cell_at(cells, place)) or not parse_label(cell))
            and place != own
        ]
        if len(headed) > 1 and 2 * len(headed) >= sum(map(is_number, cells)):
            titles = [above.cells[place] for place in headed]
            index = Column.of(sheet.source, "header", titles, [above.number] * len(titles))
            if all(map(is_number, titles)) and abs(np.diff(read_numbers(index, "."))).max() != 1:
                break  # another row of values: the table has no header
            places = [headed[position] for position in _in_order(index, None)]
            break
    values = [cell_at(cells, place) for place in places]
    return Column.of(sheet.source, label, values, [number] * len(values))


def _down(sheet: Sheet, rows: list[_Row], name: str | None, order: DateOrder | None) -> Column:
    titles, body = _split_header(rows, name)
    if body and is_total(body[-1].cells):
        log.info("%s: skipped row %d, a total.", sheet.source, body.pop().number)
    width = max((len(row.cells) for row in body), default=0)
    columns, numbers = {}, [row.number for row in body]
    for place in range(width):
        title = cell_at(titles, place) or f"number {place + 1}"
        texts = [cell_at(row.cells, place) for row in body]
        columns[place] = Column.of(sheet.source, title, texts, numbers)
    last_title = max((place for place, title in enumerate(titles) if title), default=width)
    for place in range(last_title + 1, width):
        columns[place].refuse(columns[place].written(), sheet.ragged)
    numeric = [place for place, cells in columns.items() if any(map(is_number, cells.texts))]
    indices = [place for place in columns if header_key(cell_at(titles, place)) in _INDEX_KEYS]
    if not indices and len(numeric) > 1 and not cell_at(titles, 0) and _counts_up(columns[0]):
        indices = [0]
    if name is None:
        choices = [place for place in numeric if place not in indices]
    else:
        choices = [place for place in columns if fold(cell_at(titles, place)) == fold(name)]
        if not choices:
            raise unknown_name("column", name, filter(None, titles), sheet.source)
    if len(choices) != 1:
        listed = ", ".join(repr(columns[place].name) for place in choices[:12])
        raise InputError(
            f"{sheet.source}: has several columns of values ({listed}). Name the column or the row."
            if choices
            else f"{sheet.source}: has no column of values."
        )
    values = columns[choices[0]]
    indices = [place for place in indices if place != choices[0]]
    if not indices:
        if body[-1].number - body[0].number >= len(body):
            log.warning("%s: skipped empty rows between the values.", sheet.source)
        return values
    # Of a year and a week, say, the column with the most distinct labels is the index.
    index = max((columns[place] for place in indices), key=lambda cells: len(cells.texts))
    return values.where(_in_order(index, order))


def _filled_rows(sheet: Sheet) -> list[_Row]:
    rows = (_Row(number, cells) for number, cells in enumerate(sheet.rows(), 1))
    return [row for row in rows if any(cell.strip() for cell in row.cells)]


def _has_number(row: _Row) -> bool:
    return any(map(is_number, row.cells))


def _rows_with(rows: list[_Row], label: str) -> list[_Row]:
    wanted = fold(label)
    return [row for row in rows if wanted in map(fold, row.cells)]


def _split_header(rows: list[_Row], name: str | None) -> tuple[list[str], list[_Row]]:
    """Return the titles, which may be none, and the rows of values below them."""

    def is_wording(row: _Row) -> bool:
        filled = [cell for cell in row.cells if fold(cell) not in MISSING]
        return bool(filled) and not any(
            is_number(cell) or parse_label(cell) or cell.startswith("#") for cell in filled
        )

    def is_values(row: _Row) -> bool:
        return all(is_number(cell) or parse_label(cell) for cell in row.cells if cell.strip())

    # Titles and export details end where a row has nothing but numbers and periods.
    top = rows[: next((place for place, row in enumerate(rows) if is_values(row)), len(rows))]
    wording = [row for row in top if is_wording(row)]
    indexed = [row for row in wording if _INDEX_KEYS & set(map(header_key, row.cells))]
    named = _rows_with(rows, name)[:1] if name is not None else []
    if not (candidates := named or indexed or wording):
        return [], rows
    header = max(reversed(candidates), key=lambda row: sum(bool(c.strip()) for c in row.cells))
    position = rows.index(header)
    if not named and position and rows[position - 1] in wording and _may_be_a_value(header):
        position -= 1
    titles, body = [tidy(cell) for cell in rows[position].cells], rows[position + 1 :]
    return titles, body[1:] if body and _holds_units(body[0], titles) else body


def _may_be_a_value(row: _Row) -> bool:
    """Spot a spoilt first value of a lone column, which must not pass for its header."""
    return len(row.cells) == 1 and bool(re.search(r"\d|^[+-]?inf", fold(row.cells[0])))


def _holds_units(row: _Row, titles: list[str]) -> bool:
    """Say whether the row under the header gives units, like "weeks, EUR"."""
    text = "".join(row.cells).strip()
    return not re.search(r"\d", text) and (len(titles) > 1 or text[0] in "([%$€£")


def _counts_up(column: Column) -> bool:
    cells = [column.texts[code].strip() for code in column.codes]
    return any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def _in_order(index: Column, order: DateOrder | None) -> Ints:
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
