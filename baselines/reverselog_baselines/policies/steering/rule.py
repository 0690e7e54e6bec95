"""Steering one episode, through the `full` mode."""

from collections.abc import Callable, Mapping

import numpy as np

from reverselog_baselines.policies.base import Baseline, Counts
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.steering.dials import CHECKPOINTS, Dials
from reverselog_baselines.policies.steering.features import Room, empty_room, sense
from reverselog_baselines.policies.steering.layout import FEATURE_SET
from reverselog_baselines.policies.steering.surprises import RECOLLECTION
from reverselog_baselines.policies.stocking.rule import BaseStock, Choice
from reverselog_baselines.policies.stocking.trading import THRIFT, Signs
from reverselog_baselines.policies.view import View
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.engine.model import Model
from reverselog_env.support.arrays import Array, Floats
from reverselog_env.support.jit import call_bound, kernel

Steer = Callable[[Floats], Floats]  # from the features to the dials


def steered(
    name: str, scenario: Scenario, constants: Mapping[str, float], steer: Steer
) -> Baseline:
    """Return the policy in which ``steer`` moves the rules' constants from ``constants``."""
    matching = Farsighted(scenario, CHECKPOINTS)
    return Baseline(name, _Steered(scenario, constants, steer, matching), matching)


class _Steered(BaseStock):
    def __init__(
        self, scenario: Scenario, constants: Mapping[str, float], steer: Steer, matching: Farsighted
    ) -> None:
        super().__init__(scenario, {})
        self._dials = Dials(blueprint_of(scenario), constants)
        self._steer, self._matching = steer, matching
        self._room, self._features = (
            empty_room(self.model, self._dials.at_rest),
            np.zeros(1, FEATURE_SET),
        )
        self._pasts = {0: np.zeros(1, RECOLLECTION)}  # by the period that follows

    def start(self, env: ReverseLogEnv) -> None:
        self._pasts = {period: np.zeros(1, RECOLLECTION) for period in (0, len(env.trace()))}

    def _notice(self, counts: Counts) -> None:
        self._decision(counts)

    def decide(self, view: View, signs: Signs) -> Choice:
        if view.period not in self._pasts:
            raise InputError(
                "The agent has a memory, so it must see every period of an episode. To begin part "
                "of the way through one, call its reset(env) first."
            )
        past = self._pasts[view.period + 1] = self._pasts[view.period].copy()
        call_bound(_sense, self.model, view, signs, self._room, past, self._features)
        self._dials.turn(self._steer(self._features.view(np.float64))[None], self.constants)
        self._matching.outlook.thrift[:] = [self.constants[name][0] for name in THRIFT]
        return super().decide(view, signs)


@kernel
def _sense(model: Model, view: View, signs: Signs, room: Room, past: Array, out: Array) -> None:
    sense(model, view, signs, room, past[0], out[0])
