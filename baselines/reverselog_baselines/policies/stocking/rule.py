"""The inventory rules `base-stock` and `watchful`."""

from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.base import Counts, InventoryRule, MatchingRule
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.stocking.store import constants_for
from reverselog_baselines.policies.stocking.timetable import by_period
from reverselog_baselines.policies.stocking.trading import THRIFT, Signs
from reverselog_baselines.policies.stocking.watching import (
    NOTES,
    Lookout,
    choose_trade,
    empty_lookout,
    watch,
)
from reverselog_baselines.policies.stocking.worth import Demand, empty_demand, hazard_doubt
from reverselog_baselines.policies.view import View, spare_in, view_of
from reverselog_env import ReverseLogEnv, Scenario
from reverselog_env.kit import Array, Model, blueprint_of, call_bound, kernel

Choice = tuple[int, int, int]  # what to order, keep and repair


class BaseStock(InventoryRule):
    """Orders, sells and repairs by what one more device is worth, with tuned constants."""

    def __init__(self, scenario: Scenario, constants: Mapping[str, float] | None = None) -> None:
        super().__init__(scenario)
        constants = constants_for(scenario) if constants is None else constants
        self.timetable = by_period(constants, self.model.rules.periods)
        self.constants = self.timetable[:1].copy()  # the present period's
        self._notes, self._lookout = np.zeros(1, NOTES), empty_lookout(blueprint_of(scenario))
        self._matching: Farsighted | None = None  # whose thrift is among the constants
        self.demand = empty_demand(self.model)
        self._decided: tuple[Counts | None, Choice] = (None, (0, 0, 0))

    def _pair_with(self, matching: MatchingRule) -> None:
        self._matching = matching if isinstance(matching, Farsighted) else None

    def start(self, env: ReverseLogEnv) -> None:
        self._notes[:] = 0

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
            signs = Signs(self._doubt(view), *map(float, recent))
            self._decided = (counts, self.decide(view, signs))
        return self._decided[1]

    def decide(self, view: View, signs: Signs) -> Choice:
        """Return what to order, keep and repair."""
        self.constants[:] = self._constants_now(view, signs)
        if self._matching is not None:
            self._matching.outlook.thrift[:] = self.constants[list(THRIFT)].item()
        own = (self.constants, self._notes, self._lookout, self.demand)
        return call_bound(_decide, self.model, view, signs, spare_in(view), own)

    def _constants_now(self, view: View, signs: Signs) -> Array:
        return self.timetable[view.period : view.period + 1]

    def _doubt(self, view: View) -> float:
        if not self.model.rules.learning:
            return 0.0
        return hazard_doubt(self._lookout.suspicion.prior, view.failures, view.at_risk)


class Watchful(BaseStock):
    """`base-stock` that allows for a bad batch or an outage that shows, and follows a timetable."""

    def __init__(self, scenario: Scenario, constants: Mapping[str, float] | None = None) -> None:
        own = constants_for(scenario, "watchful") if constants is None else constants
        super().__init__(scenario, own)

    def _notice(self, counts: Counts) -> None:
        self._decision(counts)


@kernel
def _decide(
    model: Model, view: View, signs: Signs, spare: int, own: tuple[Array, Array, Lookout, Demand]
) -> Choice:
    constants, notes, lookout, demand = own
    watch(model, view, signs, constants[0], notes[0], lookout)
    return choose_trade(model, view, signs, spare, lookout, demand)
