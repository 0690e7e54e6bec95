"""Rows of lots: a quantity shipped, and a quantity of it that came back on some date."""

import numpy as np

from reverselog_env.records.dates import NO_DATE
from reverselog_env.records.flags import holds_times
from reverselog_env.records.numbers import read_counts
from reverselog_env.records.records import Reading
from reverselog_env.records.serials import unit_numbers
from reverselog_env.records.spells import Spells, follow
from reverselog_env.records.table import Table
from reverselog_env.records.times import read_sale_times
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError


def read_lots(table: Table) -> Reading:
    """Read a lot from each row, or from several that each give a date of returns."""
    names, product = table.products()
    dates = table.peek("failed")
    if dates is None or (dates.filled().any() and not holds_times(dates)):
        raise InputError(
            f"{table.source}: looks like lots with a returned quantity, but no column says when "
            "the returns came. Name it with --columns failed=HEADER, or give --columns "
            "returned=none if the rows are not lots."
        )
    times, calendar = read_sale_times(table, "failed", "last_seen")
    sold, returned = times["sold"], table.counts("returned")
    dated = times["failed"] != NO_DATE
    table["failed"].reject((returned > 0) & ~dated, "is not the date of this row's returns.")
    table["returned"].reject(
        dated & ~table["returned"].filled(),
        "does not say how many came back on this row's date. Enter the quantity.",
    )
    shipped = read_counts(table["units"].or_zero(), table.decimal_mark)
    head = _first_rows(table, product, sold, shipped)
    last_seen = np.full(table.size, NO_DATE)
    np.maximum.at(last_seen, head, times.get("last_seen", last_seen))
    lots = Spells.working(
        product, sold, times["entered"], last_seen, shipped * (head == np.arange(table.size))
    )
    left = lots.less(head, returned)
    table["units"].refuse(
        left.units < 0,
        "is fewer than the lot's returns. Correct it, or if the rows are not lots, give --columns "
        "returned=none.",
    )
    spells = left.joined(lots.returns(head[dated], times["failed"][dated], returned[dated]))
    return follow(table, names, spells, calendar, "rows of lots, with a returned quantity")


def _first_rows(table: Table, product: Ints, sold: Ints, shipped: Ints) -> Ints:
    """Return, for each row, the row that gives its lot's quantity."""
    quantity, rows = table["units"], np.arange(table.size)
    stated = quantity.filled()
    head = np.maximum.accumulate(rows * stated)  # an empty quantity continues the lot above
    quantity.refuse(
        ~stated[head] | (sold[head] != sold) | (product[head] != product),
        "is not a quantity shipped. Enter one.",
    )
    named = table.has("lot")
    name = unit_numbers(table["lot"])[0] if named else shipped
    if named:
        table["lot"].refuse(stated & (name < 0), "names no lot. Fill it in on every row.")
    keys = np.column_stack([product, sold, name])[head]
    _, first, lot = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    first = first[lot.ravel()]
    if not named:
        quantity.refuse(
            first != head,
            "repeats an earlier row's date and quantity, so these rows of lots could be one lot or "
            f'several. If each date is one lot, give --columns "lot={table["sold"].name}". If '
            "not, name a column that tells lots apart with --columns lot=HEADER.",
        )
    quantity.refuse(
        shipped[head] != shipped[first], "differs from the quantity in its lot's first row."
    )
    return first
