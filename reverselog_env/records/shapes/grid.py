"""The cells of a Nevada chart, before it is known what its columns mean."""

from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold
from reverselog_env.records.numbers import read_counts
from reverselog_env.records.table import Table
from reverselog_env.records.times import Calendar
from reverselog_env.support.arrays import Array, Ints

ONE_EACH = "Give each period one column of returns."
_EMPTY = MISSING - {"-", "–"}  # a dash is a spreadsheet's way to show 0


class Grid(NamedTuple):
    """A row for each shipment, and a column for each of the ``labels``."""

    labels: Column
    shipments: Column | None  # without it, each row is the period after the one above
    product: Ints
    units: Ints
    returns: Ints
    filled: Array


class Placed(NamedTuple):
    """A grid on the calendar."""

    shipped: Ints
    returned: Ints  # the period of each cell
    first: Ints  # the periods from and to which each row's returns are on record
    last: Ints
    calendar: Calendar


def read_grid(table: Table, product: Ints) -> Grid:
    """Read the quantities, with no returns for an empty cell."""
    header = table.header
    titles = [column.name for column in table.wide]
    rows = [header.row + 1] * len(titles)
    labels = Column.of(table.source, "header", titles, rows, header.sheet.transposed)
    counts = [read_counts(column.or_zero(), table.decimal_mark) for column in table.wide]
    filled = [column.each(lambda text: fold(text) not in _EMPTY, bool) for column in table.wide]
    shipments = table["sold"] if table.has("sold") else None
    if shipments is None:
        table.notes.append("No column gives the periods of shipment, so each row is the next one.")
    return Grid(
        labels, shipments, product, table.counts("units"), *map(np.column_stack, (counts, filled))
    )


def years_on(months: Ints, product: Ints, earliest: int) -> Ints:
    """Number months that have no year, taking each product's rows to be in order of time."""
    months = months.copy()
    for rows in (product == each for each in np.unique(product)):
        months[rows] += 12 * np.cumsum(np.diff(months[rows], prepend=earliest) < 0)
    return months
