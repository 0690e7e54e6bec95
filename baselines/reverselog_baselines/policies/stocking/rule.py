"""The inventory rule `base-stock`."""

from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.base import Counts, InventoryRule
from reverselog_baselines.policies.stocking.store import constants_for
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, Signs, foresee, trade
from reverselog_baselines.policies.stocking.worth import Demand, empty_demand, hazard_doubt
from reverselog_baselines.policies.view import View, spare_in, view_of
from reverselog_env import Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.engine.model import Model
from reverselog_env.support.arrays import Array
from reverselog_env.support.jit import call_bound, kernel

Choice = tuple[int, int, int]  # what to order, keep and repair


class BaseStock(InventoryRule):
    """Orders, sells and repairs by what one more device is worth, with tuned constants."""

    def __init__(self, scenario: Scenario, constants: Mapping[str, float] | None = None) -> None:
        super().__init__(scenario)
        self.constants = np.zeros(1, CONSTANT_SET)
        for name, value in (constants_for(scenario) if constants is None else constants).items():
            self.constants[name] = value
        self._prior, self.demand = blueprint_of(scenario).prior, empty_demand(self.model)
        self._decided: tuple[Counts | None, Choice] = (None, (0, 0, 0))

    def order(self, counts: Counts) -> int:
        return self._decision(counts)[0]

    def level(self, counts: Counts) -> int:
        return self._decision(counts)[1]

    def repair(self, counts: Counts) -> int:
        return self._decision(counts)[2]

    def _decision(self, counts: Counts) -> Choice:
        if self._decided[0] is not counts:
            view = view_of(self.model, counts)
            recent = np.ravel(counts.get("recent", np.zeros(4))).tolist()
            signs = Signs(self._doubt(counts), *map(float, recent))
            self._decided = (counts, self.decide(view, signs))
        return self._decided[1]

    def decide(self, view: View, signs: Signs) -> Choice:
        """Return what to order, keep and repair."""
        spare = spare_in(view)
        return call_bound(_decide, self.model, view, signs, spare, self.constants, self.demand)

    def _doubt(self, counts: Counts) -> float:
        if not self.model.rules.learning:
            return 0.0
        table = np.array([counts["failures"], counts["at_risk"]], np.float64)
        return hazard_doubt(self._prior, *table.reshape(2, self.model.rules.max_age))


@kernel
def _decide(
    model: Model, view: View, signs: Signs, spare: int, constants: Array, demand: Demand
) -> Choice:
    foresee(model, view, signs, constants[0], demand)
    return trade(model, view, spare, constants[0], demand)
