"""Backward induction over every quantity that can be bought or sold."""

import functools
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reverselog_baselines.exact.chain import States, advance, expectation
from reverselog_baselines.exact.dynamics import UNSOLD, Count, Dynamics
from reverselog_baselines.exact.scope import checked_periods
from reverselog_env import Scenario
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.errors import InputError

# Levels whose values differ by less than this share of the launch cost count as tied.
_TIE = 1e-9


class _Stage(NamedTuple):
    counts: list[Count]
    rows: dict[tuple[int, ...], int]
    future_profit: Floats  # [state, stock kept]
    levels: list[int]
    targets: list[int]


class Solution:
    """The optimal policy of a scenario, from ``solve``.

    Attributes:
        value: Its expected profit, before period 0.
    """

    def __init__(self, value: float, stages: list[_Stage]) -> None:
        self.value = value
        self._stages = stages

    def sell_down_level(self, observation: Mapping[str, Any]) -> int:
        """Return the most stock worth keeping, given the env's ``full`` observation.

        This is v(t) of Proposition 8. Of several equally good levels, it is the lowest.
        """
        stage, row = self._find(observation)
        return stage.levels[row]

    def order_up_to_level(self, observation: Mapping[str, Any]) -> int:
        """Return the least spare stock worth buying. It is 0 in the thesis's market."""
        stage, row = self._find(observation)
        return stage.targets[row]

    def future_profit(self, observation: Mapping[str, Any]) -> Floats:
        """Return the best expected profit of all later periods, if 0, 1, 2... devices are kept.

        The array ends at a stock that covers every claim that can still come.
        """
        stage, row = self._find(observation)
        return stage.future_profit[row].copy()

    def _find(self, observation: Mapping[str, Any]) -> tuple[_Stage, int]:
        try:
            stage = self._stages[observation["period"]]
            state = tuple(
                sum(int(np.asarray(observation[key])[index].item()) for key, index in c)
                for c in stage.counts
            )
            return stage, stage.rows[state]
        except (LookupError, TypeError, ValueError):
            raise InputError(
                "The observation is not a state of the solved scenario. It must come from a "
                'running episode of that scenario, with action_mode="full".'
            ) from None


def solve(scenario: str | os.PathLike[str] | Scenario) -> Solution:
    """Return the policy with the highest expected profit: problem (3.7) of the thesis, solved.

    The scenario must be small, with a known hazard and no out-of-warranty cost, so that it does
    not matter who gets which device. Any other raises ``InputError`` at once. The last few
    solutions are kept for the life of the process.

    >>> solution = solve(Scenario.load("tiny", devices=2, seed_stock=1, failure="never"))
    >>> solution.value  # no claim will come, so both seed devices are sold at the launch price
    120.0
    """
    return _solve(Scenario.load(scenario))


@functools.lru_cache(maxsize=4)
def _solve(scenario: Scenario) -> Solution:
    dynamics = Dynamics(scenario)
    rules, market = dynamics.model.rules, dynamics.model.market
    states = States([UNSOLD], np.array([[rules.devices]]))  # the one state before launch
    history = []
    for period in checked_periods(scenario, dynamics):
        states, steps = advance(rules, states, period)
        history.append((states, steps))

    # Column `zero` of `values` is a net stock of 0; the columns before it are shortages.
    zero, stages = rules.devices, []
    future: Floats = np.zeros((len(states.table), 1))
    for number, (states, steps) in reversed(list(enumerate(history))):
        cost = market["cost"][number] if number <= rules.last_order else None
        price, rush = market["price"][number], market["shortage_cost"][number]
        stages.append(_stage(states, future, cost, price, _TIE * rules.money))
        most_kept = dynamics.most_claims_after(number - 1) if number else 0
        highest = max(most_kept + dynamics.most_inflow(), future.shape[1])
        values = _best_trade(future, np.arange(-zero, highest + 1), cost, price, rush)
        for step in reversed(steps):
            values = expectation(step, values)
        future = values[:, zero : zero + most_kept + 1].copy()
    return Solution(float(values[0, zero + rules.initial_stock]), stages[::-1])


def _best_trade(
    future: Floats, net_stock: Ints, cost: float | None, price: float, rush: float
) -> Floats:
    """Return the value of each net stock, taking the best of all the stocks that it can become.

    Proposition 8 is not assumed: buying beyond the shortage is among the choices, at ``cost``
    if an order can be placed. The shortage itself can also be bought at ``rush``.
    """
    kept = np.arange(future.shape[1])
    nearest = np.clip(net_stock, 0, kept[-1])
    held = np.maximum(net_stock, 0)
    best = np.maximum.accumulate(future - price * kept, axis=1)[:, nearest] + price * held
    if cost is not None:
        buying = np.maximum.accumulate((future - cost * kept)[:, ::-1], axis=1)[:, ::-1][:, nearest]
        best = np.maximum(best, np.where(net_stock <= kept[-1], buying + cost * held, -np.inf))
    return best + (rush if cost is None else min(cost, rush)) * (net_stock - held)


def _stage(states: States, future: Floats, cost: float | None, price: float, tie: float) -> _Stage:
    def best_stock(unit_value: float) -> list[int]:
        gain = future - unit_value * np.arange(future.shape[1])
        return (gain >= gain.max(axis=1, keepdims=True) - tie).argmax(axis=1).tolist()

    rows = {tuple(state): row for row, state in enumerate(states.table.tolist())}
    targets = [0] * len(rows) if cost is None else best_stock(cost)
    return _Stage(states.counts, rows, future, best_stock(price), targets)
