"""A Nevada chart whose cells add up all of a shipment's returns so far."""

import re

import numpy as np

from reverselog_env.records.cells import fold
from reverselog_env.records.shapes.grid import Grid, Placed
from reverselog_env.records.table import Table
from reverselog_env.support.arrays import Ints

_TITLE = re.compile(r"(?<!non.)(?<!not )\b(cum|cumul\w*|accumulated|running totals?)(\b|_)")
# With fewer steps from one count to the next, returns by period often never fall either.
_STEPS = 3


def is_cumulative(table: Table) -> bool:
    """Go by the caller, or else by the chart's title and the headers of its returns."""
    if table.options.cumulative is not None:
        return table.options.cumulative
    header = table.header
    above = [text for text in header.sheet.heading(header.row) if text not in header.titles.texts]
    titles = [*above, *(column.name for column in table.wide)]
    if title := next((text for text in titles if _TITLE.search(fold(text))), None):
        table.notes.append(f"Read the returns as running totals, because of {title[:60]!r}.")
    return title is not None


def _before(grid: Grid, placed: Placed) -> Ints:
    """Return, for each cell, the highest count in an earlier period of its row."""
    order = np.argsort(placed.returned[0])
    highest = np.maximum.accumulate(grid.returns[:, order], axis=1)
    return np.pad(highest[:, :-1], ((0, 0), (1, 0)))[:, np.argsort(order)]


def looks_cumulative(grid: Grid, placed: Placed) -> bool:
    """Say whether the rows rise and never fall, but for zeros in periods that are yet to come."""
    before = _before(grid, placed)
    since = (grid.returns > 0) & (before > 0)
    gaps = (grid.returns == 0) & (before > 0) & (before < grid.returns.max(axis=1)[:, None])
    changes = (grid.returns - before)[since | (gaps & grid.filled)]
    return bool(len(changes) >= _STEPS and changes.min() >= 0 and changes.max() > 0)


def by_period(table: Table, grid: Grid, placed: Placed) -> Grid:
    """Turn running totals into each period's own returns. A 0 after a total is an empty cell."""
    before, counted = _before(grid, placed), grid.returns > 0
    late = (placed.first > placed.shipped + 1)[:, None] & (placed.returned == placed.first[:, None])
    for marked, problem in (
        (grid.returns < before, "is less than the total before it."),
        (late, "is a total that began before the first column. Add the earlier columns."),
    ):
        for column, bad in zip(table.wide, (marked & counted).T, strict=True):
            column.refuse(bad, f"{problem} If these are not running totals, give --no-cumulative.")
    filled = grid.filled & (counted | (before == 0))
    return grid._replace(returns=(grid.returns - before) * counted, filled=filled)
