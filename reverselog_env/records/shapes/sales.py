"""A table of past sales, and the sale that each claim comes from."""

import re

import numpy as np
import pandas as pd

from reverselog_env.records.cells import Column
from reverselog_env.records.dates import NO_DATE
from reverselog_env.records.numbers import read_counts
from reverselog_env.records.serials import UNKNOWN, unit_numbers
from reverselog_env.records.spells import Spells
from reverselog_env.records.table import Table
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError

_OWED = re.compile(r"^\((.+)\)$|^(\d.*)-$")  # accounts write -20 as (20) or 20-


def read_lines(sales: Table) -> tuple[list[str], Ints, Ints, Ints]:
    """Return the products' names, and each line's product, row and units, which may be negative."""
    rows = np.arange(sales.size)
    if sales.wide:
        names = [column.name for column in sales.wide]
        sales.notes.append(f"Read the columns {', '.join(map(repr, names))} as products' sales.")
        units = np.concatenate([_net_units(sales, column.or_zero()) for column in sales.wide])
        return names, np.repeat(np.arange(len(names)), sales.size), np.tile(rows, len(names)), units
    if not sales.has("units", "serial"):
        sales.warn(
            f"Each row of {sales.source} counts as one unit. If a column gives quantities, name it "
            "with --columns shipments.units=HEADER."
        )
    units = _net_units(sales, sales["units"]) if sales.has("units") else sales.counts("units")
    return *sales.products(), rows, units


def _net_units(sales: Table, column: Column) -> Ints:
    column = column.mapped(lambda text: _OWED.sub(r"-\1\2", text.strip()))
    return read_counts(column, sales.decimal_mark, signed=True)


def by_name(claims: Table, names: Column, role: str, lines: Spells, owner: Ints | None) -> Ints:
    """Number the lines of sales, and then the claims, by the first line of their unit or order."""
    sold, claimed = unit_numbers(names, claims[role])
    if owner is not None:  # an order may have a line for each product
        sold, claimed = (
            np.where(number == UNKNOWN, UNKNOWN, number * (lines.product.max() + 1) + product)
            for number, product in ((sold, lines.product), (claimed, owner))
        )
    named = np.flatnonzero(sold != UNKNOWN)
    named = named[np.argsort(lines.units[named] <= 0, kind="stable")]
    heads = pd.Series(named, sold[named]).groupby(level=0).first()
    first = heads.reindex(np.append(sold, claimed), fill_value=UNKNOWN).to_numpy(copy=True)
    head, rows = first[: len(sold)], np.arange(len(sold))
    head[sold == UNKNOWN] = rows[sold == UNKNOWN]
    differs = (lines.sold != lines.sold[head]) | (lines.product != lines.product[head])
    names.refuse(
        (head != rows) & (lines.units > 0) & (differs | (role == "serial")),
        "was sold before. List each unit once."
        if role == "serial"
        else "recurs with another date or product, so its claims cannot be tied to one sale. Give "
        "the claims their product and date of sale.",
    )
    kind = "serial number" if role == "serial" else f"known {role}"
    claims[role].reject(first[len(sold) :] == UNKNOWN, f"is not a {kind} in {names.source}.")
    return first


def by_date(claims: Table, owner: Ints, sold: Ints, lines: Spells, stop: Ints) -> Ints:
    """Number the lines of sales, and then the claims, by the first of their product and time."""
    keys, first, group = np.unique(
        lines.product * -NO_DATE + lines.sold, return_index=True, return_inverse=True
    )
    if (lines.entered != lines.entered[first][group]).any():
        raise InputError(
            f"{claims.source}: units that were sold together entered the records on different "
            "dates, so claims can be tied to them only by serial number."
        )
    lot = np.searchsorted(keys, owner * -NO_DATE + sold, side="right") - 1
    claims["sold"].reject(
        (lot < 0) | (lines.product[first[lot]] != owner) | (sold >= stop[first[lot]]),
        "is not within any date or period of the sales. Add those sales, or remove the claim.",
    )
    return first[np.append(group, lot)]


def without_debts(lots: Spells) -> Spells:
    """Take each negative quantity from its product's latest sales up to then."""
    units, order = lots.units.copy(), np.lexsort((lots.units < 0, lots.sold))
    for product in np.unique(lots.product[units < 0]):
        rows = order[lots.product[order] == product]
        total = np.cumsum(units[rows])
        total -= np.minimum.accumulate(np.minimum(total, 0))  # sold before the table begins
        units[rows] = np.diff(np.minimum.accumulate(total[::-1])[::-1], prepend=0)
    return lots._replace(units=units)
