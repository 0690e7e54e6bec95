"""Serial numbers, which show that several rows are about one unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reverselog_env.records.cells import MISSING, Column, counted
from reverselog_env.records.table import Table
from reverselog_env.support.arrays import Array, Ints

UNKNOWN = -1
_PLACEHOLDERS = MISSING | {"unknown", "missing", "tbd", "?", "0"}


def unit_numbers(*columns: Column) -> list[Ints]:
    """Number the units that ``columns`` name, whatever the case, with ``UNKNOWN`` for no name."""
    names = [text.strip().casefold() for column in columns for text in column.texts]
    numbers, distinct = pd.factorize(np.array(names, dtype=object))
    numbers[pd.Index(distinct, dtype=object).isin(_PLACEHOLDERS)[numbers]] = UNKNOWN
    ends = np.cumsum([len(column.texts) for column in columns])
    parts = np.split(numbers, ends[:-1])
    return [part[column.codes] for part, column in zip(parts, columns, strict=True)]


def first_lives(
    table: Table, same: Sequence[Ints], entered: Array, end: Array, failed: Array, units: Ints
) -> tuple[Array, Array]:
    """Mark one row for each unit: its first failure, or its last sighting. Add its first entry.

    Rows are about one unit if they share a serial number and the fields in ``same``.
    """
    keep = np.ones(table.size, bool)
    if not table.has("serial") or _plainly_distinct(column := table["serial"]):
        return keep, entered
    (serial,) = unit_numbers(column)
    named = (serial != UNKNOWN) & (units == 1)
    rows = np.flatnonzero(named & (np.bincount(serial + 1, named)[serial + 1] > 1))
    keys = [field[rows] for field in (*same, serial)]
    order = np.lexsort((np.where(failed, end, -end)[rows], ~failed[rows], *keys))
    rows, first = rows[order], np.ones(len(rows), bool)
    first[1:] = np.any([np.diff(key[order]) for key in keys], axis=0)
    keep[rows[~first]] = False
    if not first.all():
        entered = entered.copy()
        entered[rows[first]] = np.minimum.reduceat(entered[rows], np.flatnonzero(first))
        table.notes.append(
            f"A serial number repeats in {counted((~first).sum(), 'row')}, as in "
            f"{column.describe(~keep)}. "
            "Each unit counts once, up to its first failure. To count every row, give --columns "
            "serial=none."
        )
    if again := int(first.sum()) - len(np.unique(serial[rows])):
        table.notes.append(
            f"A serial number recurs with another product or sale, as a new unit, "
            f"{counted(again, 'time')}."
        )
    return keep, entered


def _plainly_distinct(column: Column) -> bool:
    """Spare a million different serial numbers the work of being tidied one by one."""
    hashes = np.fromiter(map(hash, column.texts), np.int64, len(column.texts))
    if len(hashes) < len(column.rows) or not pd.Index(hashes).is_unique:
        return False
    text = "".join(column.texts)
    return (
        text.isascii()
        and " " not in text
        and "\t" not in text
        and text in (text.upper(), text.lower())
    )
