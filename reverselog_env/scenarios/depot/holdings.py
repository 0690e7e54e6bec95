"""The devices that a depot has or is owed: its stock, its repair log and its open orders."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from reverselog_env.records.cells import MISSING, counted, fold
from reverselog_env.records.dates import NO_DATE
from reverselog_env.scenarios.depot.ledgers import WORDS, Ledger, merged, say
from reverselog_env.support.errors import InputError

_FATES = {word: fate for fate, words in WORDS["outcomes"].items() for word in words}


def read_stock(table: Ledger, oem_warranty: int) -> list[list[Any]]:
    """Return the rows of ``Today.stock``."""
    (day,), units = table.days("warranty_end"), table.counts("units")
    if not table.has("units", "serial"):
        raise InputError(f"{table.source}: has no quantities. Name them: --columns units=HEADER.")
    serials = table.names("serial")
    if table.has("units"):
        table["units"].refuse((serials != "") & (units > 1), "is more than one, for one serial.")
    end = table.now.nearest(day + 1)
    if (longer := end > oem_warranty).any():
        cell = table["warranty_end"].describe(longer)
        say(table.notes, "longer", table.source, cell, counted(units[longer].sum(), "spare"))
    dates = map(datetime.date.fromordinal, day.tolist())
    return [*map(list, zip(end.tolist(), units.tolist(), dates, serials, strict=True))]


def read_orders(table: Ledger) -> list[list[int]]:
    """Return the rows of ``Today.orders``."""
    (day,), units = table.days("due"), table.counts("units")
    if (overdue := day < table.now.step).any():
        cell = table["due"].describe(overdue)
        say(table.notes, "overdue", table.source, cell, counted(units[overdue].sum(), "device"))
    return merged(due=np.maximum(table.now.period(day), 1), units=units).to_numpy().tolist()


def read_repairs(table: Ledger, stock: Ledger | None) -> pd.DataFrame:
    """Return the columns of ``Today.repairs``, and whether the devices are known to be ``lost``."""
    sent, back, end = table.days("sent", optional=("back", "warranty_end"))
    units, closed, lost = table.counts("units"), back != NO_DATE, np.zeros(table.size, bool)
    table["back"].refuse(closed & (back < sent), "is before the device was sent.")
    if table.has("outcome"):
        known, column = _FATES | dict.fromkeys(MISSING, ""), table["outcome"]
        fates = column.each(lambda text: known.get(fold(text).rstrip("."), "?"), object)
        column.refuse(fates == "?", "is not an outcome. Write repaired, lost or nothing.")
        column.refuse((fates == "repaired") & ~closed, "has no date on which it came back.")
        column.refuse((fates == "out") & closed, "has a date on which it came back.")
        lost = fates == "lost"
    out = ~closed & ~lost
    if stock is not None and stock.has("serial") and table.has("serial"):
        rows = dict(zip(stock.names("serial"), stock["serial"].rows, strict=True)) | {"": 0}
        held = np.array([rows.get(serial, 0) for serial in table.names("serial", False)]) * out
        place = f"row {held[(held > 0).argmax()]} of {stock.source}"
        table["serial"].refuse(held > 0, f"is still out, but it is in stock too, in {place}.")
    if unknown := units @ (out & (end == NO_DATE)):
        say(table.notes, "no_warranty", counted(unknown, "device"))
    sent, back = (np.minimum(table.now.period(days), 0) for days in (sent, back))
    lead = np.maximum(back - sent, 1) * (closed & ~lost)
    end = np.where(end == NO_DATE, -1, table.now.nearest(end + 1)) * out
    return merged(sent=sent, lead=lead, end=end, lost=lost, units=units)
