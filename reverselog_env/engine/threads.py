"""Sharing a compiled loop among threads, which the kernels allow by releasing the GIL.

Numba's own threading layers are not all safe after a fork, or beside torch's OpenMP.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from reverselog_env.engine.model import Model
from reverselog_env.support.arrays import Ints

# Waking a thread takes as long as serving some thousands of claims, so each needs far more.
_CLAIMS_PER_THREAD = 25_000
# The rest of an episode's step costs about as much as this many claims.
_STEP_IN_CLAIMS, _RENEWAL_STEP_IN_CLAIMS = 60, 250


def useful_threads(model: Model, episodes: int) -> int:
    """Return how many threads a step of ``episodes`` can keep busy, at most one per core."""
    overhead = _STEP_IN_CLAIMS if model.rules.memoryless else _RENEWAL_STEP_IN_CLAIMS
    fed = int(episodes * (model.rules.unit + overhead) / _CLAIMS_PER_THREAD)
    return min(fed, _available_cores()) if fed > 1 else 1


def share(call: Callable[[int, Ints], object], items: Ints, threads: int) -> None:
    """Make ``call(thread, some_items)`` on even stretches of ``items``, and wait for them all."""
    if (threads := min(threads, len(items))) <= 1:
        call(0, items)
        return
    stretches = [
        items[len(items) * thread // threads : len(items) * (thread + 1) // threads]
        for thread in range(threads)
    ]
    helpers = []
    try:
        for thread in range(1, threads):
            try:
                helpers.append(_pool(os.getpid()).submit(call, thread, stretches[thread]))
            except RuntimeError:  # the interpreter is shutting down
                call(thread, stretches[thread])
        call(0, stretches[0])
        for helper in helpers:
            helper.result()
    except BaseException:
        wait(helpers)  # none may still be writing when the caller goes on
        raise


@functools.cache
def _available_cores() -> int:
    """Return the cores that this process may use, container quotas included."""
    import joblib

    return int(joblib.cpu_count())


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child has none of its parent's threads, so each process has a pool of its own."""
    return ThreadPoolExecutor(_available_cores(), f"reverselog-{process}")
