"""Inventory rules that need no sampling."""

from reverselog_baselines.policies.base import Counts, InventoryRule
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.support.arrays import Ints


class CertaintyEquivalent(InventoryRule):
    """Algorithm 1 on expected claims and arrivals, planned afresh each period (§3.6.1)."""

    def level(self, counts: Counts) -> int:
        return int(counts["level"])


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
