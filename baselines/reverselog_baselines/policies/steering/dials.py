"""What a steering action means."""

from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.stocking.squad import matching_matters
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, constants_that_matter
from reverselog_baselines.policies.stocking.tuning import first_guess
from reverselog_env.engine.blueprint import Blueprint
from reverselog_env.support.arrays import Array, Floats

# Each is a constant of the rule, and what an action entry of 1 adds to it. None is in devices or in
# money, so the same action makes a decision in proportion at any size.
DIALS = {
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
# Where orders take time, trades are learned from their slopes, which these two have none of.
_NOT_WITH_A_LEAD_TIME = {"selling_margin", "patience"}
# The matching looks ahead at fewer points than `farsighted` does, since that is most of a step.
CHECKPOINTS = np.array([1, 2, 4, 9, 24, 72])
_FIELDS = list(CONSTANT_SET.fields or ())
_COLUMNS = np.array([_FIELDS.index(name) for name in DIALS])


class Dials:
    """Turns actions into constants for one scenario.

    Attributes:
        at_rest: The constants at the all-zero action, in an array of one. Any that is not given
            has the value from which tuning would start.
        live: Which entries of an action can change a decision.
    """

    def __init__(self, blueprint: Blueprint, constants: Mapping[str, float]) -> None:
        matter = constants_that_matter(blueprint.model, matching_matters(blueprint))
        resting = _NOT_WITH_A_LEAD_TIME if blueprint.model.rules.order_lead else ()
        self.live = np.array([name in matter and name not in resting for name in DIALS])
        self._reach = self.live * np.array(list(DIALS.values()))
        self.at_rest = np.zeros(1, CONSTANT_SET)
        for name, guess in first_guess(blueprint).items():
            self.at_rest[name] = constants.get(name, guess)

    def turn(self, actions: Floats, constants: Array) -> None:
        """Fill in one set of ``constants`` for each row of ``actions``."""
        table = constants.view(np.float64).reshape(len(constants), -1)
        table[:] = self.at_rest.view(np.float64)
        table[:, _COLUMNS] += self._reach * actions.clip(-1, 1)
