"""Choosing the quantities that do best across many futures of net demand."""

import numpy as np

from reverselog_baselines.policies.planning.improver import Improver
from reverselog_baselines.policies.stocking.rule import Choice
from reverselog_baselines.policies.stocking.trading import trade
from reverselog_baselines.policies.stocking.worth import LEAST_SPREAD, Demand
from reverselog_baselines.policies.view import View
from reverselog_env import Scenario, kit
from reverselog_env.kit import Array, Floats, Model, kernel

_MOST_DEVICES, _MOST_FUTURES = 4_000_000, 256  # held at once
# The tuned rule makes room for shocks with these, and the futures have the shocks in them.
_WITH_SHOCKS = {
    "selling_caution": 0.2,
    "selling_margin": 0.5,
    "ordering_caution": 0,
    "last_caution": 0,
}


class ScenarioProgram(Improver):
    """Values a device as `base-stock` does, but on futures in place of a normal law."""

    def __init__(self, scenario: Scenario, futures: int) -> None:
        super().__init__(scenario, futures)
        at_once = min(futures, _MOST_FUTURES, max(_MOST_DEVICES // scenario.devices, 1))
        control = kit.Control(kit.FIXED, kit.FIXED, kit.PROFIT, 0)
        exchange = kit.empty_exchange(at_once, 0)
        self._batch = kit.Batch(kit.blueprint_of(scenario), control, exchange, at_once)
        self._shocks = any(self.model.market[kind].any() for kind in ("bad_batch", "outage"))
        self._own = self.constants.copy()
        for name, value in _WITH_SHOCKS.items() if self._shocks else ():
            self._own[name] = value

    def improve(self, usual: Choice, view: View, spare: int) -> Choice:
        net_demand = self._draw() - view.on_order
        net_demand[:, : view.period + 1] = 0
        futures = np.cumsum(net_demand, axis=1)
        mean, spread = futures.mean(axis=0), np.maximum(futures.std(axis=0), LEAST_SPREAD)
        strays = futures - mean
        if not self._shocks:  # the forecast has these two without noise, so only the shape is new
            strays *= self.demand.spread / spread
            mean, spread = self.demand.mean, self.demand.spread
        room = np.zeros((2, len(futures)))
        demand = Demand(mean, spread, self.demand.claims, np.ascontiguousarray(strays.T), room)
        return kit.call_bound(_decide, self.model, view, spare, self._own, demand)

    def _draw(self) -> Floats:
        """Return net demand by future and by period."""
        memory, keys = self.memory(), self.rng.bit_generator.random_raw(self.futures)
        batch, rows = self._batch, []
        for some in np.split(keys, range(len(batch.periods), len(keys), len(batch.periods))):
            batch.draw(np.arange(len(some)), some, memory, evenly=True)
            rows.append(batch.episodes.tape.schedule["net_demand"][: len(some)].copy())
        return np.concatenate(rows)


@kernel
def _decide(model: Model, view: View, spare: int, constants: Array, demand: Demand) -> Choice:
    return trade(model, view, spare, constants[0], demand)
