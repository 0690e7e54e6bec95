"""What a steering action means."""

from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.stocking.squad import matching_matters
from reverselog_baselines.policies.stocking.timetable import NAMES, as_table, by_period
from reverselog_baselines.policies.stocking.trading import SIGHTS, constants_that_matter
from reverselog_baselines.policies.stocking.tuning import first_guess
from reverselog_env.kit import Blueprint, Floats, Ints

# Each is a constant of the rule, and what an action entry of 1 adds to it. None is in devices or in
# money, so the same action makes a decision in proportion at any size.
DIALS = {
    "selling_shift": 0.6,
    "selling_margin": 0.8,
    "patience": 1.5,
    "quota_use": 0.03,
    "ordering_shift": 1.0,
    "outage_cover": 0.15,
    "cover": 1.0,
    "buffer": 0.6,
    "buffer_safety": 0.8,
    "repair_margin": 0.2,
    "thrift": 0.5,
    "thrift_tilt": 1.0,
    "thrift_base": 0.15,
    "batch_sight": 1.0,
    "outage_sight": 1.0,
}
# Those of agents of format 2. The paired learner explores by far less than 1, so it has these too.
FIRST_DIALS = {
    "selling_shift": 10.0,
    "selling_margin": 8.0,
    "patience": 20.0,
    "quota_use": 3.0,
    "ordering_shift": 10.0,
    "outage_cover": 1.0,
    "cover": 10.0,
    "buffer": 6.0,
    "buffer_safety": 8.0,
    "repair_margin": 2.0,
    "thrift": 6.0,
    "thrift_tilt": 10.0,
    "thrift_base": 2.0,
}
WIDE_DIALS = FIRST_DIALS | dict.fromkeys(SIGHTS, 4.0)
# Where orders take time, trades are learned from their slopes, which these two have none of.
_NOT_WITH_A_LEAD_TIME = {"selling_margin", "patience"}
# The matching looks ahead at fewer points than `farsighted` does, since that is most of a step.
CHECKPOINTS = np.array([1, 2, 4, 9, 24, 72])


class Dials:
    """Turns actions into constants for one scenario. ``reach`` is as ``DIALS``.

    Attributes:
        at_rest: Each period's constants at the all-zero action. Any that is not given has the
            value from which tuning would start.
        live: Which entries of an action can change a decision.
    """

    def __init__(
        self, blueprint: Blueprint, constants: Mapping[str, float], reach: Mapping[str, float]
    ) -> None:
        matter = constants_that_matter(blueprint.model, matching_matters(blueprint))
        resting = _NOT_WITH_A_LEAD_TIME if blueprint.model.rules.order_lead else ()
        self.live = np.array([name in matter and name not in resting for name in reach])
        self.reach, self._reach = reach, self.live * np.array(list(reach.values()))
        self._columns = np.array([NAMES.index(name) for name in reach])
        given = {key: value for key, value in constants.items() if key.split("@")[0] in matter}
        self.at_rest = by_period(first_guess(blueprint) | given, blueprint.model.rules.periods)

    def turn(self, actions: Floats, periods: Ints) -> Floats:
        """Return a row of constants for each row of ``actions``, which is for that period."""
        table = as_table(self.at_rest)[periods]
        table[:, self._columns] += self._reach * actions.clip(-1, 1)
        return table
