"""The Nevada chart: a row per period of shipment, and a column of returns per later period."""

import numpy as np

from reverselog_env.records.cells import fold
from reverselog_env.records.periods import parse_label
from reverselog_env.records.records import Reading
from reverselog_env.records.shapes.chart_by_age import place_by_age
from reverselog_env.records.shapes.chart_by_calendar import place_by_calendar
from reverselog_env.records.shapes.grid import Grid, read_grid
from reverselog_env.records.shapes.running_totals import by_period, is_cumulative, looks_cumulative
from reverselog_env.records.spells import Spells, follow
from reverselog_env.records.table import ChartColumns, Table
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError


def read_chart(table: Table) -> Reading:
    """Read a chart by calendar period or by age, whichever its labels and empty cells show."""
    names, product = table.products()
    grid = read_grid(table, product)
    kind = table.options.chart or _kind_of(table, grid)
    place = place_by_age if kind == "age" else place_by_calendar
    cumulative, noted = is_cumulative(table), len(table.notes)
    placed = place(table, grid)
    if cumulative:
        del table.notes[noted:]  # placing the grid again repeats them
        placed = place(table, grid := by_period(table, grid, placed))
    doubted = table.options.cumulative is None and not cumulative and looks_cumulative(grid, placed)
    if doubted:
        table.warn(
            "No shipment's returns ever fall from one period to the next. If they are running "
            "totals, the forecast is far too high: give --cumulative. If not, give --no-cumulative."
        )
    shipped, returned, first, last, calendar = placed
    due = (returned > shipped[:, None]) & (returned >= first[:, None]) & (returned <= last[:, None])
    _check_cells(table, grid, due, doubted)

    # The column of the first shipment's own period is often left out, and then counts as empty.
    entered = np.where(first > shipped + 1, first, shipped)
    lots = Spells.working(product, shipped, entered, last, grid.units)
    row, column = np.nonzero(grid.returns)
    counts = grid.returns[row, column]
    spells = lots.less(row, counts).joined(lots.returns(row, returned[row, column], counts))
    shape = f"a Nevada chart by {'age' if kind == 'age' else 'calendar period'}"
    return follow(table, names, spells, calendar, shape)


def _kind_of(table: Table, grid: Grid) -> ChartColumns:
    columns = [label for text in table.wide if (label := parse_label(text.name))]
    if columns[0].kind != "number":
        return "age" if columns[0].kind == "age" else "calendar"
    numbers = np.array([label.place for label in columns])
    shipped = numbers.min() - 1 + np.arange(table.size)
    if grid.shipments is not None:
        labels = grid.shipments.each(lambda text: parse_label(text) or columns[0], object)
        if (labels[:, 0] != "number").any():
            return "age"
        shipped = labels[:, 1].astype(np.int64)
    if numbers.min() > 1:
        return "calendar"
    # A calendar chart is empty before each shipment, and one by age after the newest's first age.
    early = numbers < shipped[:, None] + (grid.shipments is None)
    late = numbers + shipped[:, None] > shipped.max() + 1
    if grid.returns[early].any() or (grid.filled[early].any() and not grid.filled[late].any()):
        return "age"
    if grid.returns[late].any() or not grid.filled[early].any():
        return "calendar"
    raise InputError(
        f"{table.source}: is a Nevada chart whose numbered columns could be calendar periods or "
        "ages. Give --chart calendar or --chart age."
    )


def _check_cells(table: Table, grid: Grid, due: Array, doubted: bool) -> None:
    """Check the cells of the periods in which each shipment's returns were ``due``."""
    for column, unfilled in zip(table.wide, (due & ~grid.filled).T, strict=True):
        column.refuse(
            unfilled & column.each(lambda text: fold(text) not in ("", "*"), bool),
            "is not a number of returns. Enter one, or 0.",
        )
    totals = grid.returns.sum(axis=1)
    table["units"].refuse(
        excess := totals > grid.units,
        f"is fewer than the row's {totals[excess.argmax()]:,} returns. Correct the quantity "
        "shipped, or the returns." + " If they are running totals, give --cumulative." * doubted,
    )
    if blanks := int((due & ~grid.filled).sum()):
        table.notes.append(f"Read {blanks:,} empty cells after their shipments as no returns.")
