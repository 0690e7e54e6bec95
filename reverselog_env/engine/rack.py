"""Episodes of different scenarios, played in one compiled call."""

from typing import Any

import numpy as np
from numba.typed import List

from reverselog_env.engine.batch import ONLY, Batch
from reverselog_env.engine.play import ADVANCE, LOOK, Setup, play
from reverselog_env.engine.threads import share, useful_threads
from reverselog_env.support.arrays import Ints
from reverselog_env.support.jit import call_bound, counting_kernel


class Rack:
    """Slots that each hold a batch of one episode."""

    def __init__(self, slots: int) -> None:
        self.batches: dict[int, Batch] = {}
        self._by_hand = np.zeros(slots, bool)  # where a step is more than one call of `play`
        self._setups: list[Setup] | None = None  # one of Numba's lists, which cannot be pickled

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_setups": None}

    def put(self, slot: int, batch: Batch) -> None:
        """Put in a batch whose episode has started, since starting one can move its arrays."""
        self.batches[slot] = batch
        self._by_hand[slot] = bool(batch.blueprint.estimator) or type(batch) is not Batch
        if self._setups is not None:
            call_bound(_put, self._setups, slot, batch.setups[0])

    def step(self, slots: Ints, threads: int | None) -> None:
        """Play one period in each of ``slots``, by default on as many threads as they can feed."""
        by_hand = self._by_hand[slots]
        for slot in slots[by_hand].tolist():
            self.batches[slot].step(ONLY)
        if by_hand.all():
            return
        example = self.batches[slots[0]]
        if self._setups is None:
            self._setups = call_bound(_filled, example.setups[0], len(self._by_hand))
            for slot, batch in self.batches.items():
                self.put(slot, batch)
        threads = threads or useful_threads(example.model, len(slots))
        share(lambda _, some: call_bound(_play_slots, self._setups, some), slots[~by_hand], threads)


@counting_kernel
def _filled(setup: Setup, slots: int) -> list[Setup]:
    setups: list[Setup] = List()
    for _ in range(slots):
        setups.append(setup)
    return setups


@counting_kernel
def _put(setups: list[Setup], slot: int, setup: Setup) -> None:
    setups[slot] = setup


@counting_kernel
def _play_slots(setups: list[Setup], slots: Ints) -> None:
    rows, only = np.zeros((0, 3), np.int64), np.zeros(1, np.int64)
    for slot in slots:
        play(setups[slot], (rows, rows), only, ADVANCE | LOOK)
