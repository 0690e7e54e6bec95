"""Inventory rules that need no sampling."""

import numpy as np

from reverselog_baselines.policies.base import Counts, InventoryRule
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.kit import Ints, Model, look_ahead, whole_units


def thesis_level(model: Model, counts: Counts) -> tuple[float, int]:
    """Return Algorithm 1's level on the forecast, and the end of its look-ahead.

    The thesis's policies buy only in a shortage, so what a shortage costs is their cost.
    """
    period = int(counts["period"])
    if model.rules.thesis_market:
        return int(counts["level"]), int(model.market["look_ahead"][period])
    last = int(look_ahead(model.market, period, counts["price"][period]))
    claims, _, arrivals, seed_stock = counts["forecast"][:, period + 1 : last + 1]
    return np.cumsum(claims - arrivals - seed_stock).max(initial=0), last


class CertaintyEquivalent(InventoryRule):
    """Algorithm 1 on expected claims and arrivals, planned afresh each period (§3.6.1)."""

    def level(self, counts: Counts) -> int:
        return whole_units(thesis_level(self.model, counts)[0])


class Clairvoyant(InventoryRule):
    """Algorithm 1 on the episode's real claims and arrivals (§3.5). It sees the future."""

    _levels: Ints | None = None

    def start(self, env: ReverseLogEnv) -> None:
        self._levels = env.tape().level

    def level(self, counts: Counts) -> int:
        if self._levels is None:
            raise InputError("A clairvoyant policy needs policy.reset(env) after each env.reset().")
        return int(self._levels[counts["period"]])


class Optimal(InventoryRule):
    """The exact solution of (3.7), for scenarios as small as `tiny`."""

    def __init__(self, scenario: Scenario) -> None:
        from reverselog_baselines.exact import solve  # loads SciPy

        super().__init__(scenario)
        self._solution = solve(scenario)

    def level(self, counts: Counts) -> int:
        return self._solution.sell_down_level(counts)

    def order(self, counts: Counts) -> int:
        spare = max(int(counts["stock"].sum() - counts["claims"].sum()), 0)
        return max(self._solution.order_up_to_level(counts) - spare, 0)
