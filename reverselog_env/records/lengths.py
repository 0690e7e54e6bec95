"""Lengths of life: their numbers, and their unit of time or use."""

from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import Column, fold, title_words
from reverselog_env.records.numbers import read_numbers
from reverselog_env.records.table import Table
from reverselog_env.support.arrays import Array, Floats, Ints

UNKNOWN_UNIT = "time unit"
UNIT_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_USES = ("minute", "second", "cycle", "mile", "kilometer", "kilometre")
_SHORT = {
    "h": "hour",
    "hr": "hour",
    "wk": "week",
    "yr": "year",
    "km": "kilometre",
    "mileage": "mile",
}


class Lengths(NamedTuple):
    """The ``duration`` column."""

    column: Column
    values: Floats
    unit: str
    unfinished: Array  # marked as still working, as in "120+"


def read_lengths(table: Table) -> Lengths:
    """Return the durations, in the unit that the caller or else their title gives."""
    column, asked = table["duration"], table.options.duration_unit
    words = [_singular(word) for word in title_words(column.name)]
    titled = next((word for word in words if word in UNIT_DAYS or word in _USES), UNKNOWN_UNIT)
    bare, unfinished = column, np.zeros(table.size, bool)
    if column.numbers is None:
        bare = column.mapped(lambda text: text.strip().removesuffix("+"))
        unfinished = column.each(lambda text: text.strip().endswith("+"), bool)
    unit = titled if asked is None else _singular(fold(asked))
    return Lengths(column, read_amounts(table, bare), unit, unfinished)


def read_amounts(table: Table, column: Column) -> Floats:
    """Return a column of ages."""
    values = read_numbers(column, table.decimal_mark)
    column.refuse(values < 0, "is negative, so it is not an age. Correct it, or remove the row.")
    return values


def steps_ending(lengths: Floats) -> Ints:
    """Return the step in which each life ends, which for exactly one step is the first."""
    return np.ceil(lengths.round(6)).astype(np.int64)


def _singular(word: str) -> str:
    return _SHORT.get(word.removesuffix("s"), word.removesuffix("s"))
