"""Steering one episode, through the `full` mode."""

from collections.abc import Callable

import numpy as np

from reverselog_baselines.policies.base import Baseline
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.steering.dials import CHECKPOINTS, Dials
from reverselog_baselines.policies.steering.features import Room, empty_room, sense
from reverselog_baselines.policies.steering.layout import FEATURE_SET
from reverselog_baselines.policies.steering.surprises import RECOLLECTION
from reverselog_baselines.policies.stocking.rule import Watchful
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, Signs
from reverselog_baselines.policies.view import View
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.kit import Array, Blueprint, Floats, Model, call_bound, kernel

Steer = Callable[[Floats], Floats]  # from the features to the dials


def steered(
    name: str, scenario: Scenario, blueprint: Blueprint, dials: Dials, steer: Steer
) -> Baseline:
    """Return the policy that ``steer`` turns ``dials`` in. ``blueprint`` scales its features."""
    return Baseline(
        name, _Steered(scenario, blueprint, dials, steer), Farsighted(scenario, CHECKPOINTS)
    )


class _Steered(Watchful):
    def __init__(
        self, scenario: Scenario, blueprint: Blueprint, dials: Dials, steer: Steer
    ) -> None:
        super().__init__(scenario, {})
        self.model, self._dials, self._steer = blueprint.model, dials, steer
        self._room, self._features = empty_room(blueprint, dials.at_rest), np.zeros(1, FEATURE_SET)
        self._pasts = {scenario.start: np.zeros(1, RECOLLECTION)}  # by the period that follows

    def start(self, env: ReverseLogEnv) -> None:
        periods = (self.scenario.start + played for played in (0, len(env.trace())))
        self._pasts = {period: np.zeros(1, RECOLLECTION) for period in periods}

    def _constants_now(self, view: View, signs: Signs) -> Array:
        if view.period not in self._pasts:
            raise InputError(
                "The agent has a memory, so it must see every period of an episode. To begin part "
                "of the way through one, call its reset(env) first."
            )
        past = self._pasts[view.period + 1] = self._pasts[view.period].copy()
        call_bound(_sense, self.model, view, signs, self._room, past, self._features)
        self._notes[:] = past["watch"]
        action = self._steer(self._features.view(np.float64))
        return self._dials.turn(action[None], np.array([view.period]))[0].view(CONSTANT_SET)


@kernel
def _sense(model: Model, view: View, signs: Signs, room: Room, past: Array, out: Array) -> None:
    sense(model, view, signs, room, past[0], out[0])
