"""A Nevada chart whose columns are ages, such as months in service."""

import numpy as np

from reverselog_env.records.periods import Periods, nominal_days, read_periods
from reverselog_env.records.shapes.grid import ONE_EACH, Grid, Placed, years_on
from reverselog_env.records.table import Table
from reverselog_env.records.times import calendar_of
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

# A corner of zeros where this many returns were due is more likely the future than good luck.
_RETURNS_MISSED = 3


def place_by_age(table: Table, grid: Grid) -> Placed:
    """Follow each product's shipments to the latest period that one of its cells reaches."""
    ages = read_periods([grid.labels], None, [])
    age = ages.numbers[0]
    grid.labels.refuse(
        (age == age.min()) & (age.min() > 1 or ages.origin is not None or ages.yearless),
        "is the first column of a chart by age. Number the ages from 1, or from 0 for returns in "
        "the period of shipment. If they are calendar periods, label the rows in the same way.",
    )
    grid.labels.in_sequence(age, ONE_EACH)
    periods = Periods([np.arange(table.size) + 1], None, False, None)
    if grid.shipments is not None:
        periods = read_periods([grid.shipments], table.options.date_order, table.notes)
    shipped = periods.numbers[0]
    if periods.yearless:
        shipped = years_on(shipped, grid.product, 0)
    if len(np.unique(shipped)) == 1 and periods.days == 1:  # one date shows no spacing
        periods = periods._replace(days=None, origin=None)
    if ages.days and periods.days and nominal_days(periods.days) != ages.days:
        raise InputError(
            f"{table.source}: is a chart by age, with ages of {ages.days} days and shipments every "
            f"{periods.days}. Give both in periods of one length."
        )
    cells = shipped[:, None] + age
    last = _latest(grid, shipped, cells, grid.filled)
    future = grid.filled & (cells > _latest(grid, shipped, cells, grid.returns > 0)[:, None])
    shown = grid.units @ (grid.filled & ~future)
    rates = grid.returns.sum(axis=0) / np.maximum(shown, 1)
    if grid.units @ future @ rates >= _RETURNS_MISSED and table.options.as_of is None:
        table.warn(
            "The newest shipments have 0 returns at ages where older ones had some. If they have "
            "not reached those ages, empty those cells or give --as-of."
        )
    calendar = calendar_of(table, periods._replace(days=periods.days or ages.days))
    return Placed(shipped, cells, shipped, np.minimum(last, shipped + age.max()), calendar)


def _latest(grid: Grid, shipped: Ints, cells: Ints, marked: Array) -> Ints:
    """Return, for each row, the latest period of its product's shipments and ``marked`` cells."""
    latest = np.full(grid.product.max() + 1, shipped.min())
    np.maximum.at(latest, grid.product, np.where(marked, cells, shipped[:, None]).max(axis=1))
    return latest[grid.product]
