"""Sharing compiled calls among threads.

Kernels release the GIL, so plain threads do. Numba's own threading layers are avoided: they
are not all safe after a fork, or beside torch's OpenMP.
"""

import contextlib
import ctypes
import functools
import itertools
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from reverselog_env.support.arrays import Ints

Result = TypeVar("Result")

_PORTIONS_PER_THREAD = 4
_LEAST_PORTION = 32  # with fewer episodes, handing work over costs more than it saves


def available_cores() -> int:
    """Return the cores that this process may use, container quotas included."""
    import joblib

    return int(joblib.cpu_count())


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the pool of one process: a forked child inherits its parent's without the threads."""
    return ThreadPoolExecutor(available_cores(), f"reverselog-{process}")


def _other_cores() -> set[int]:
    """Return the cores open to this thread but the one that it is on, where the system tells."""
    if not hasattr(os, "sched_getaffinity"):
        return set()
    return os.sched_getaffinity(0) - {_c_library().sched_getcpu()}


@functools.cache
def _c_library() -> ctypes.PyDLL:
    return ctypes.PyDLL(None)


def share_out(work: Callable[[int, Ints], Result], items: Ints, threads: int) -> list[Result]:
    """Call ``work(thread, some items)`` until all are done, here and in the pool.

    Each thread has its own stretch of the items, which keeps them in its core's caches. One that
    finishes takes from the others', so a thread that wakes late or shares its core delays nobody.
    Results are in no particular order.
    """
    size = max(-(-len(items) // (threads * _PORTIONS_PER_THREAD)), _LEAST_PORTION)
    if threads == 1 or len(items) <= size:
        return [work(0, items)]
    queues: list[deque[Ints]] = [deque() for _ in range(threads)]
    for first in range(0, len(items), size):
        queues[first * threads // len(items)].append(items[first : first + size])

    def take(thread: int) -> list[Result]:
        results = []
        for queue in queues[thread:] + queues[:thread]:
            while True:
                try:
                    portion = queue.popleft() if queue is queues[thread] else queue.pop()
                except IndexError:
                    break
                results.append(work(thread, portion))
        return results

    def help_from(cores: set[int], thread: int) -> list[Result]:
        # In a virtual machine, Linux tends to wake a thread on the core of the one that woke it.
        if cores:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(0, cores)
        return take(thread)

    pool, cores = _pool(os.getpid()), _other_cores()
    others = [pool.submit(help_from, cores, thread) for thread in range(1, threads)]
    try:
        results = take(0)
    finally:
        rest = [future.result() for future in others if not future.cancel()]
    return [*results, *itertools.chain.from_iterable(rest)]
