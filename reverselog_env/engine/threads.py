"""Running one compiled call per thread.

Kernels release the GIL, so plain threads do. Numba's own threading layers are avoided: they
are not all safe after a fork, or beside torch's OpenMP.
"""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib

Result = TypeVar("Result")


def available_cores() -> int:
    """Return the cores that this process may use, container quotas included."""
    return int(joblib.cpu_count())


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the pool of one process: a forked child inherits its parent's without the threads."""
    return ThreadPoolExecutor(available_cores(), f"reverselog-{process}")


def run_together(calls: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the first call here and the others in the pool, and wait for them all."""
    others = [_pool(os.getpid()).submit(call) for call in calls[1:]]
    try:
        first = calls[0]()
    finally:
        rest = [future.result() for future in others]
    return [first, *rest]
