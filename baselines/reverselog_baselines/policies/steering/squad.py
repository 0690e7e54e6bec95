"""Steering a batch of episodes, as the steering ids do."""

from typing import Any, NamedTuple

import numpy as np

from reverselog_baselines.policies.steering.dials import CHECKPOINTS, Dials
from reverselog_baselines.policies.steering.features import Room, empty_room, sense
from reverselog_baselines.policies.steering.surprises import RECOLLECTION
from reverselog_baselines.policies.stocking.squad import Squad, signs_in, view_at
from reverselog_baselines.policies.stocking.timetable import as_table
from reverselog_env import kit
from reverselog_env.kit import Array, Floats, Ints, Model, clear, kernel


class Panel(NamedTuple):
    """What goes in and out of a step, by the env's episodes."""

    actions: Floats
    features: Array


class SteeredSquad(Squad):
    """Each step turns the dials by the panel's actions, and leaves the next features there."""

    def __init__(
        self, blueprint: kit.Blueprint, dials: Dials, panel: Panel, count: int, **place: Any
    ) -> None:
        super().__init__(blueprint, count, CHECKPOINTS, **place)
        self.dials, self.panel = dials, panel
        # Without the present period, which a fork adds for itself, and with it.
        self._before, self._past = np.zeros(count, RECOLLECTION), np.zeros(count, RECOLLECTION)
        self._sensing = [empty_room(blueprint, dials.at_rest) for _ in self.workspaces]

    def remember(self, index: int) -> kit.Memory:
        return super().remember(index)._replace(notes=self._before[index : index + 1].copy())

    def reset(self, which: Ints, keys: Array, memory: kit.Memory | None = None) -> None:
        super().reset(which, keys, memory)
        self._past[which] = 0 if memory is None or memory.notes is None else memory.notes
        self._look(which)

    def step(self, which: Ints, assign: Ints = kit.NO_ROWS, sell: Ints = kit.NO_ROWS) -> None:
        super().step(which)
        self._look(which)

    def decide(self, which: Ints) -> None:
        actions = self.panel.actions[self._offset + which]
        as_table(self.constants)[which] = self.dials.turn(actions, self.periods[which])
        super().decide(which)

    def _look(self, which: Ints) -> None:
        self._run(_sense_all, (self._before, self._past, self.panel.features), self._sensing, which)


class ShadowedSquad(SteeredSquad):
    """Each reward is less that of a shadow: the same tape, played with the dials at rest."""

    def __init__(
        self, blueprint: kit.Blueprint, dials: Dials, panel: Panel, count: int, **place: Any
    ) -> None:
        super().__init__(blueprint, dials, panel, count, **place)
        own = {"control": self._control, "threads": self._threads}
        self._shadow = Squad(blueprint, count, CHECKPOINTS, **own)

    def reset(self, which: Ints, keys: Array, memory: kit.Memory | None = None) -> None:
        super().reset(which, keys, memory)
        self._shadow.reset(which, keys, memory)

    def step(self, which: Ints, assign: Ints = kit.NO_ROWS, sell: Ints = kit.NO_ROWS) -> None:
        self._shadow.constants[which] = self.dials.at_rest[self.periods[which]]
        self._shadow.step(which)
        super().step(which)
        self.exchange.rewards[self._offset + which] -= self._shadow.exchange.rewards[which]


@kernel
def _sense_all(
    state: tuple[Model, kit.Episodes, kit.Exchange, int],
    own: tuple[Array, Array, Array],
    room: Room,
    which: Ints,
) -> None:
    model, batch, exchange, offset = state
    before, past, features = own
    for index in which:
        status, place = batch.status[index], offset + index
        if status["period"] < model.rules.periods:
            before[index] = past[index]
            view = view_at(model, batch, exchange, index)
            sense(model, view, signs_in(status), room, past[index], features[place])
        else:
            clear(features[place : place + 1].view(np.float64))
            features[place]["passed"] = 1.0
