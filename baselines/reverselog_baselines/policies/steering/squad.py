"""Steering a batch of episodes, for training."""

from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.steering.dials import CHECKPOINTS, Dials
from reverselog_baselines.policies.steering.features import Room, empty_room, sense
from reverselog_baselines.policies.steering.layout import FEATURE_SET
from reverselog_baselines.policies.steering.surprises import RECOLLECTION
from reverselog_baselines.policies.stocking.squad import Squad, signs_in, view_at
from reverselog_env.engine.blueprint import Blueprint
from reverselog_env.engine.model import Model
from reverselog_env.engine.play import Exchange
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Array, Floats
from reverselog_env.support.jit import call_bound, kernel


class SteeredSquad(Squad):
    """Call ``look`` and then ``steer``, once in each period."""

    def __init__(self, blueprint: Blueprint, constants: Mapping[str, float], count: int) -> None:
        super().__init__(blueprint, count, CHECKPOINTS)
        self.dials, self.everyone = Dials(blueprint, constants), np.arange(count)
        self._past, self._features = np.zeros(count, RECOLLECTION), np.zeros(count, FEATURE_SET)
        self._sensing = empty_room(blueprint.model, self.dials.at_rest)

    def start(self, keys: Array) -> None:
        """Start an episode for each key."""
        self.batch.reset(self.everyone, keys)
        self._past[:] = 0

    def look(self) -> Floats:
        """Return each episode's features."""
        self.note_doubt(self.everyone)
        state = (self.batch.model, self.batch.episodes, self.exchange)
        call_bound(_sense_all, state, self._sensing, self._past, self._features)
        return self._features.view(np.float64).reshape(len(self._features), -1).copy()

    def steer(self, actions: Floats) -> Floats:
        """Play one period, and return the `smooth-regret` rewards."""
        self.dials.turn(actions, self.constants)
        return self.step(self.everyone)


@kernel
def _sense_all(
    state: tuple[Model, Episodes, Exchange], room: Room, past: Array, out: Array
) -> None:
    model, batch, exchange = state
    for index in range(len(out)):
        view, signs = view_at(model, batch, exchange, index), signs_in(batch.status[index])
        sense(model, view, signs, room, past[index], out[index])
