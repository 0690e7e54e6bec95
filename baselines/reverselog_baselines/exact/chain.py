"""Listing the states that can be reached, and taking expectations over the steps between them."""

from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from reverselog_baselines.exact.dynamics import UNSOLD, Count, Move, Period
from reverselog_env.kit import Array, Floats, Ints, Rules, seed_stock_due


class States(NamedTuple):
    """A row of ``table`` for each state, and a column for each of ``counts``."""

    counts: list[Count]
    table: Ints


class Step(NamedTuple):
    """Every outcome of one move: from a state, to a state, with a chance and a change in stock."""

    origin: Ints
    destination: Ints
    chance: Floats
    stock: Ints
    moved: Ints


def advance(rules: Rules, states: States, period: Period) -> tuple[States, list[Step]]:
    """Return the states at ``period``'s decision, and the steps that lead there from ``states``."""
    steps = []
    for place, move in enumerate(period.moves):
        needed = {*period.counts, *(later.source for later in period.moves[place + 1 :])}
        states, step = _apply(rules, states, move, needed)
        steps.append(step)
    return states, steps


def expectation(step: Step, values: Floats) -> Floats:
    """Return the mean of ``values``, which are by state and net stock, as seen before ``step``.

    The caller makes the range of net stock wide enough that its clipped ends are never used.
    """
    before = np.zeros((step.origin[-1] + 1, values.shape[1]))
    columns = np.arange(values.shape[1])
    # With the number moved held fixed, no state appears twice, so `+=` adds every term.
    for moved in np.unique(step.moved):
        outcomes = np.flatnonzero(step.moved == moved)
        shifted = np.clip(columns + step.stock[outcomes, None], 0, columns[-1])
        after = values[step.destination[outcomes, None], shifted]
        before[step.origin[outcomes]] += step.chance[outcomes, None] * after
    return before


def _apply(rules: Rules, states: States, move: Move, needed: set[Count]) -> tuple[States, Step]:
    units = states.table[:, states.counts.index(move.source)]
    origin = np.repeat(np.arange(len(units)), units + 1)
    moved = np.arange(len(origin)) - np.searchsorted(origin, origin)
    chance = binom.pmf(moved, units[origin], move.chance)
    origin, moved, chance = (column[chance > 0] for column in (origin, moved, chance))

    columns: dict[Count, Array] = dict(zip(states.counts, states.table[origin].T, strict=True))
    columns[move.source] = columns[move.source] - moved
    for target in move.targets:
        columns[target] = columns.get(target, 0) + moved
    counts = [count for count in columns if count in needed]
    table = np.array([columns[count] for count in counts], np.int64).reshape(-1, len(origin)).T
    table, destination = _distinct(table)

    stock = move.stock * moved
    if move.source == UNSOLD:
        due = np.array([seed_stock_due(rules.seed_stock, n) for n in range(rules.devices + 1)])
        sold = rules.devices - units[origin]
        stock = due[sold + moved] - due[sold]
    return States(counts, table), Step(origin, destination, chance, stock, moved)


def _distinct(table: Ints) -> tuple[Ints, Ints]:
    """Return the distinct rows and each row's place among them, faster than ``np.unique`` does."""
    places = np.zeros(len(table), np.int64)
    first = places[:1]
    for column in table.T:
        keys = places * (column.max() + 1) + column
        _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return table[first], places
