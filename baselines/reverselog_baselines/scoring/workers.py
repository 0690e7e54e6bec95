"""Running tasks here, in local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from reverselog_env import InputError
from reverselog_env.support.errors import require_extra

Task = Callable[[], Any]
Runner = Callable[[Sequence[Task]], Iterator[tuple[int, Any]]]

_RESTARTS = 3
_CONNECT_SECONDS = 10


@contextmanager
def runner(jobs: int = 1, scheduler: str | None = None) -> Iterator[Runner]:
    """Yield a function that runs tasks and yields each one's index and result as it finishes."""
    if jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield lambda tasks: _on_cluster(client, tasks)
    elif jobs > 1:
        yield lambda tasks: _in_processes(jobs, tasks)
    else:
        yield lambda tasks: enumerate(task() for task in tasks)


def _numbered(index: int, task: Task) -> tuple[int, Any]:
    return index, task()


def _in_processes(jobs: int, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
    """Losing one process breaks the whole pool, so a new pool takes up what is not done."""
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    left = dict(enumerate(tasks))
    for restart in range(_RESTARTS + 1):
        pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            for index, result in pool(
                joblib.delayed(_numbered)(*item) for item in list(left.items())
            ):
                del left[index]
                yield index, result
            return
        except TerminatedWorkerError:
            if restart == _RESTARTS:
                raise InputError(
                    f"Worker processes died {_RESTARTS + 1} times, perhaps for lack of memory. "
                    "Try fewer jobs."
                ) from None


def _connect(address: str) -> Any:
    require_extra("cluster", "distributed", "A Dask scheduler")
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None


def _on_cluster(client: Any, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
    """The scheduler itself gives a lost worker's tasks to the others."""
    from distributed import as_completed

    futures = [client.submit(_numbered, *item, pure=False) for item in enumerate(tasks)]
    for future in as_completed(futures, loop=client.loop):
        yield future.result()
