"""A Nevada chart whose columns are the calendar periods in which units came back."""

import numpy as np

from reverselog_env.records.periods import read_periods
from reverselog_env.records.shapes.grid import ONE_EACH, Grid, Placed, years_on
from reverselog_env.records.table import Table
from reverselog_env.records.times import calendar_of


def place_by_calendar(table: Table, grid: Grid) -> Placed:
    """Take the first column after a shipment for its age 1."""
    labels, shipments = grid.labels, grid.shipments
    columns = [labels] if shipments is None else [labels, shipments]
    periods = read_periods(columns, table.options.date_order, table.notes)
    returned, shipped = periods.numbers[0], periods.numbers[-1]
    if periods.yearless:
        returned = np.unwrap(returned, period=12).astype(np.int64)
    earliest, last = int(returned.min()) - 1, int(returned.max())
    if shipments is None:
        shipped = earliest + np.arange(table.size)
    elif periods.yearless:
        shipped = earliest + (shipped - earliest) % 12
        shipped = years_on(shipped, grid.product, earliest) if last - earliest >= 12 else shipped
    labels.in_sequence(returned, ONE_EACH)
    (shipments or table["units"]).refuse(
        shipped > last,
        "is after the last column of returns. Add the columns up to it, or remove the row.",
    )
    for column, counts, period in zip(table.wide, grid.returns.T, returned, strict=True):
        column.refuse(
            (counts > 0) & (period < shipped),
            "counts returns before their shipment. The columns were read as calendar periods: move "
            "the returns to the period in which they came back, or give --chart age.",
        )
    filled = grid.filled.any(axis=0)
    labels.refuse(
        ~filled & (returned == last),
        "heads an empty last column. Enter 0 if nothing came back, or remove the column if that "
        "period is not yet counted.",
    )
    first = int(returned[filled].min())
    if (shipped < first - 1).any():
        table.warn(
            f"The chart has no returns before {periods.spell(first)}, which is read as not knowing "
            "them: earlier shipments count from then on, with all their units. If none came back, "
            "enter 0 in a column for each of those periods."
        )
    cells = np.broadcast_to(returned, grid.returns.shape)
    firsts, lasts = np.full_like(shipped, first), np.full_like(shipped, last)
    return Placed(shipped, cells, firsts, lasts, calendar_of(table, periods))
