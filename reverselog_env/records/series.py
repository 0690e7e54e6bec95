"""One series of numbers from a table: a sales curve, a price path or a hazard table."""

import logging

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold, header_key, is_total, tidy
from reverselog_env.records.dates import DateOrder
from reverselog_env.records.numbers import is_number, read_numbers
from reverselog_env.records.opening import Source, open_sheets
from reverselog_env.records.outline import (
    INDEX_KEYS,
    Row,
    counts_up,
    filled_rows,
    has_number,
    in_order,
    rows_with,
    split_header,
)
from reverselog_env.records.periods import parse_label
from reverselog_env.records.sheets import Sheet, cell_at
from reverselog_env.records.spaced import spaced
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError, unknown_name

_SIZE_LIMIT = 20_000_000

_log = logging.getLogger("reverselog")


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
    tables = [(page, filled_rows(page)) for page in sheets]
    for (page,) in spaced(sheets):  # under "week units", "1 200" is two numbers
        top, *below = rows = filled_rows(page)
        parted = len(top.cells) > 1 and all(len(row.cells) == len(top.cells) for row in below)
        if parted and header_key(top.cells[0]) in INDEX_KEYS:
            tables = [(page, rows)]
    tables = [(page, rows) for page, rows in tables if any(map(has_number, rows))]
    if not tables:
        raise InputError(f"{sheets[0].source}: holds no numbers.")
    if (label := row if column is None else column) is not None:
        tables = [table for table in tables if rows_with(table[1], label)] or tables[:1]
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
        _log.info("%s: %r ends with %d missing values.", page.source, values.name, dropped)
    return read_numbers(values.where(np.arange(present[-1] + 1)), page.decimal_mark)


def _column(sheet: Sheet, name: str, rows: list[Row], place: int) -> Column:
    cells = [cell_at(row.cells, place) for row in rows]
    return Column.of(sheet.source, name, cells, [row.number for row in rows])


def _across(sheet: Sheet, rows: list[Row], label: str) -> Column:
    """Return a row's cells under the header's periods or, failing those, after its label."""
    matches = rows_with(rows, label)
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
            places = [headed[position] for position in in_order(index, None)]
            break
    values = [cell_at(cells, place) for place in places]
    return Column.of(sheet.source, label, values, [number] * len(values))


def _down(sheet: Sheet, rows: list[Row], name: str | None, order: DateOrder | None) -> Column:
    titles, body = split_header(rows, name)
    if body and is_total(body[-1].cells):
        _log.info("%s: skipped row %d, a total.", sheet.source, body.pop().number)
    width = max((len(row.cells) for row in body), default=0)
    columns = {
        place: _column(sheet, cell_at(titles, place) or f"number {place + 1}", body, place)
        for place in range(width)
    }
    last_title = max((place for place, title in enumerate(titles) if title), default=width)
    for place in range(last_title + 1, width):
        columns[place].refuse(columns[place].written(), sheet.ragged)
    numeric = [place for place, cells in columns.items() if any(map(is_number, cells.texts))]
    indices = [place for place in columns if header_key(cell_at(titles, place)) in INDEX_KEYS]
    if not indices and len(numeric) > 1 and not cell_at(titles, 0) and counts_up(columns[0]):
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
            _log.warning("%s: skipped empty rows between the values.", sheet.source)
        return values
    # Of a year and a week, say, the column with the most distinct labels is the index.
    index = max((columns[place] for place in indices), key=lambda cells: len(cells.texts))
    return values.where(in_order(index, order))
