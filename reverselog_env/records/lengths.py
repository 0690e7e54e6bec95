"""Lengths of life: their numbers, and their unit of time or use."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold, header_key, title_words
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
    if table.has("last_good"):  # a unit that was never found failed lasted until it was last seen
        seen = table["last_good"]
        ended = column.each(lambda text: fold(text) not in MISSING | {"inf", "infinity"}, bool)
        codes = np.where(ended, column.codes, len(column.texts) + seen.codes)
        texts = [*column.texts, *(f"{text}+" for text in seen.texts)]
        column = replace(column, texts=texts, codes=codes).where(np.ones(table.size, bool))
    words = [_singular(word) for word in title_words(column.name)]
    words += [unit for unit in (*UNIT_DAYS, *_USES) if header_key(column.name).endswith(f"{unit}s")]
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
    column.reject(values < 0, "is negative, so it is not an age. Correct it, or remove the row.")
    return values


def steps_ending(lengths: Floats) -> Ints:
    """Return the step in which each life ends, which for exactly one step is the first."""
    return np.ceil(lengths.round(6)).astype(np.int64)


def _singular(word: str) -> str:
    return _SHORT.get(word.removesuffix("s"), word.removesuffix("s"))
