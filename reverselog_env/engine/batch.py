"""A batch of episodes of one scenario: it owns the arrays and calls the kernels."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from reverselog_env.engine.actions import Control
from reverselog_env.engine.beliefs import believed_fates, believed_world, true_fates
from reverselog_env.engine.blueprint import NO_PRIOR, Blueprint
from reverselog_env.engine.customers import UNSORTED, empty_draft
from reverselog_env.engine.draws import random_bits
from reverselog_env.engine.forecast import empty_forecast, empty_renewal
from reverselog_env.engine.journal import JOURNAL
from reverselog_env.engine.ladder import RUNG, most_rungs
from reverselog_env.engine.observation import LAYOUT
from reverselog_env.engine.past import Memory, no_past, remember
from reverselog_env.engine.play import (
    ADVANCE,
    LOOK,
    STANDING,
    Exchange,
    Setup,
    Workspace,
    play,
    start,
)
from reverselog_env.engine.settlement import empty_desk
from reverselog_env.engine.state import NO_TAPE, Episodes, allocate, episode_bytes
from reverselog_env.engine.threads import share
from reverselog_env.forecasting import LifeTable, estimate, scratch_size
from reverselog_env.scenarios.limits import check_batch_size
from reverselog_env.support.arrays import Array, Ints, private_zeros
from reverselog_env.support.jit import call_bound

_REBUILT = ("setups", "periods")  # not pickled
_FORK_STREAM = -(2**32)  # less the period, so that no seed makes a fork draw the real tape
NO_ROWS = np.zeros((0, 3), np.int64)
ONLY = np.zeros(1, np.int64)  # the episodes of a batch of one


def empty_exchange(count: int, action_size: int) -> Exchange:
    """Return room for what goes in and out of a step of ``count`` episodes."""
    return Exchange(
        np.zeros((count, action_size)),
        np.zeros(count, LAYOUT),
        np.zeros(count),
        np.zeros(count, JOURNAL),
        np.zeros(count, STANDING),
        np.zeros((0, 0, 0)),
        np.zeros((0, 0), np.int32),
    )


class Batch:
    """``count`` episodes. Write ``exchange.actions``, call ``step``, and read the rest.

    Batches can share an exchange, in which this one's episodes start at ``offset``.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        control: Control,
        exchange: Exchange,
        count: int = 1,
        threads: int = 1,
        offset: int = 0,
    ) -> None:
        self.blueprint, self.model, self._control = blueprint, blueprint.model, control
        self.exchange, self._offset = exchange, offset
        self._threads = min(threads, count)
        self._capacity = blueprint.capacity
        self._check_size(count)
        self.episodes = allocate(self.model, blueprint.hazards, count, self._capacity)
        self._drafts = [empty_draft(self.model, self._capacity) for _ in range(self._threads)]
        self.workspaces = [self._workspace() for _ in range(self._threads)]
        self.beginning = blueprint.opening or Memory(no_past(self.model), None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _REBUILT}

    @functools.cached_property
    def setups(self) -> list[Setup]:
        """Each thread's arrays."""
        prior = NO_PRIOR if self.blueprint.estimator else self.blueprint.prior
        shared = (self._control, prior, self.exchange, self._offset)
        return [(self.model, self.episodes, work, *shared) for work in self.workspaces]

    def remember(self, index: int) -> Memory:
        """Return what a policy knows of one running episode, for other episodes to start from."""
        return remember(self.model, self.episodes, index)

    def reset(self, which: Ints, keys: Array, memory: Memory | None = None) -> None:
        """Start a new episode, fixed by its key, at each index in ``which``.

        With a ``memory``, each starts from that moment, and is drawn from what was then known.
        """
        self.draw(which, keys, memory)
        if self._control.version:
            self.exchange.observations[self._offset + which] = self.blueprint.fixed_signals
        if (memory or self.beginning).state is None:
            self._advance(which, NO_ROWS, NO_ROWS)
        else:
            self._play(which, NO_ROWS, NO_ROWS, LOOK)

    def draw(self, which: Ints, keys: Array, memory: Memory | None, evenly: bool = False) -> None:
        """Draw the tapes, as ``reset`` does first. Forks' shocks can be spread ``evenly``."""
        if memory is not None:
            keys = random_bits(keys, _FORK_STREAM - memory.past.period)
        if (memory := memory or self.blueprint.opening) is None:
            world, fates = self.blueprint.world, true_fates(self.blueprint, which, keys)
        else:
            world = believed_world(self.blueprint)
            fates = believed_fates(self.blueprint, memory, which, keys, evenly)
        memory = memory or self.beginning

        def draw_some(thread: int, rows: Ints) -> None:
            room = (self._drafts[thread], self.workspaces[thread].rungs)
            setup = (self.model, world, memory.past, self.episodes, *room)
            call_bound(start, setup, fates, rows)

        while True:
            if len(memory.past.events) < self._capacity:
                self._restore(which, memory.state)
                share(draw_some, np.arange(len(which)), self._threads)
                if (self.periods[which] != NO_TAPE).all():
                    break
            self._grow()

    def _restore(self, which: Ints, state: Episodes | None) -> None:
        if state is not None:
            for array, known in zip(_arrays(self.episodes), _arrays(state), strict=True):
                place: Any = (which, *map(slice, known.shape[1:]))
                array[place] = known

    def step(self, which: Ints, assign: Ints = NO_ROWS, sell: Ints = NO_ROWS) -> None:
        """Play one period of each episode in ``which``. All three arrays are contiguous int64.

        The rows must be feasible.
        """
        self._advance(which, assign, sell)

    def _advance(self, which: Ints, assign: Ints, sell: Ints) -> None:
        estimator, basis = self.blueprint.estimator, self.blueprint.basis
        if estimator is None:
            self._play(which, assign, sell, ADVANCE | LOOK)
            return
        self._play(which, assign, sell, ADVANCE)
        evidence, hazard = self.episodes.evidence, self.episodes.fleet.hazard
        learned = 2 if self.model.rules.learns_replacements else 1
        for index in which:
            table = LifeTable(evidence.failures[index].copy(), evidence.at_risk[index].copy())
            hazard[index, :learned] = estimate(estimator, table, basis).hazard
        self._play(which, assign, sell, LOOK)

    @functools.cached_property
    def periods(self) -> Ints:
        """Each episode's period to decide. It is negative before the start."""
        return self.episodes.status["period"]

    def _play(self, which: Ints, assign: Ints, sell: Ints, stages: int) -> None:
        setups, rows = self.setups, (assign, sell)
        share(lambda n, some: call_bound(play, setups[n], rows, some, stages), which, self._threads)

    def _workspace(self) -> Workspace:
        model, posterior = self.model, private_zeros(scratch_size(self.blueprint.prior))
        return Workspace(
            empty_desk(model),
            empty_renewal(model),
            empty_forecast(model),
            posterior,
            private_zeros(most_rungs(model), RUNG),
        )

    def _check_size(self, count: int) -> None:
        memory = count * episode_bytes(self.model, self.blueprint.hazards, self._capacity)
        memory += self._threads * UNSORTED.itemsize * self._capacity
        check_batch_size(count, self.model.rules.devices, memory)

    def _grow(self) -> None:
        self._capacity += self._capacity // 2 + 1
        old, count = self.episodes, len(self.periods)
        self._check_size(count)
        self.episodes = allocate(self.model, self.blueprint.hazards, count, self._capacity)
        self._restore(np.arange(count), old)
        self._drafts = [empty_draft(self.model, self._capacity) for _ in self._drafts]
        for name in _REBUILT:
            vars(self).pop(name, None)


def _arrays(nested: Any) -> Iterator[Array]:
    if isinstance(nested, np.ndarray):
        yield nested
    else:
        for entry in nested:
            yield from _arrays(entry)
