"""Sharing compiled calls among threads.

Kernels release the GIL, so plain threads do. Numba's own threading layers are avoided: they
are not all safe after a fork, or beside torch's OpenMP.
"""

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

    others = [_pool(os.getpid()).submit(take, thread) for thread in range(1, threads)]
    try:
        results = take(0)
    finally:
        rest = [future.result() for future in others if not future.cancel()]
    return [*results, *itertools.chain.from_iterable(rest)]
