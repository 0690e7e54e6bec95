"""Sharing a compiled loop among threads.

Every thread makes the same compiled call and takes portions of the work from a board, so one that
starts late delays nobody. A helper that runs out of work stays in the call for about a
millisecond, watching for more: waking a sleeping thread can take longer than a step does.

Numba's own threading layers are not all safe after a fork, or beside torch's OpenMP.
"""

import contextlib
import ctypes
import functools
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.support.arrays import Ints, private_zeros
from reverselog_env.support.intrinsics import atomic_add, atomic_load, atomic_swap_if
from reverselog_env.support.jit import part, shared_part

LEAD = 0  # the calling thread
_PORTION = 16
_LEAST_TO_SHARE = 4 * _PORTION
_PATIENCE = 1_000_000  # looks at the board, after which an idle helper leaves
_STRIDE = 16  # keeps each thread's stretch on a cache line of its own
_HALF = 32


class Board(NamedTuple):
    """The work in hand."""

    items: Ints
    stretches: Ints  # a word per thread, so that one swap claims a portion: stop, then next
    unfinished: Ints  # one count
    task: Ints  # one number, which says what to do with the items


@part
def post(board: Board, items: Ints, task: int) -> None:
    """Put work on an empty board. Each thread gets a stretch, which stays in its core's caches."""
    for index in range(len(items)):
        board.items[index] = items[index]
    board.task[0] = task
    atomic_add(board.unfinished, 0, len(items))
    threads = len(board.stretches) // _STRIDE
    for thread in range(threads):
        first, stop = len(items) * thread // threads, len(items) * (thread + 1) // threads
        empty = atomic_load(board.stretches, thread * _STRIDE)
        atomic_swap_if(board.stretches, thread * _STRIDE, empty, stop << _HALF | first)


@shared_part
def next_portion(board: Board, thread: int, finished: int) -> tuple[int, int]:
    """Hand in ``finished`` items, and return the first and the stop of the next ones.

    They are equal for the lead once all work is finished, and for a helper that has waited enough.
    """
    atomic_add(board.unfinished, 0, -finished)
    threads, looks = len(board.stretches) // _STRIDE, 0
    while atomic_load(board.unfinished, 0) > 0 if thread == LEAD else looks < _PATIENCE:
        for owner in range(thread, thread + threads):
            place = (owner - threads * (owner >= threads)) * _STRIDE
            word = atomic_load(board.stretches, place)
            first = word & (1 << _HALF) - 1
            size = min((word >> _HALF) - first, _PORTION)
            if size > 0 and atomic_swap_if(board.stretches, place, word, word + size):
                return first, first + size
        looks += threads
    return 0, 0


class Crew:
    """A board, and the helpers that are working from it or watching it."""

    def __init__(self, items: int, threads: int) -> None:
        sizes = (items, threads * _STRIDE, 1, 1)
        self.board = Board(*(private_zeros(size, np.int64) for size in sizes))
        self._threads = threads
        self._helpers: dict[tuple[int, int], Future[Any]] = {}
        self._failure: Exception | None = None

    def run(self, call: Callable[[int], Any], items: int) -> None:
        """Make ``call(thread)`` here, and in each helper that is not still in an earlier one."""
        for thread in range(1, self._threads if items >= _LEAST_TO_SHARE else 1):
            key = (os.getpid(), thread)  # a forked child has none of its parent's threads
            if key not in self._helpers or self._helpers[key].done():
                # Once the interpreter is shutting down, the lead works alone.
                with contextlib.suppress(RuntimeError):
                    self._helpers[key] = _pool(key[0]).submit(
                        self._help, call, thread, _other_cores()
                    )
        call(LEAD)
        if self._failure is not None:
            raise self._failure

    def _help(self, call: Callable[[int], Any], thread: int, cores: set[int]) -> None:
        # In a virtual machine, Linux tends to wake a thread on the core of the one that woke it.
        if cores:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(0, cores)
        try:
            call(thread)
        except Exception as failure:
            self._failure = failure
            self.board.unfinished[0] = 0  # or the lead would wait for ever


def available_cores() -> int:
    """Return the cores that this process may use, container quotas included."""
    import joblib

    return int(joblib.cpu_count())


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(available_cores(), f"reverselog-{process}")


def _other_cores() -> set[int]:
    """Return the cores open to this thread but the one that it is on, where the system tells."""
    if not hasattr(os, "sched_getaffinity"):
        return set()
    return os.sched_getaffinity(0) - {ctypes.PyDLL(None).sched_getcpu()}
