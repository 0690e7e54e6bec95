"""Running tasks here, in local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from reverselog_env.support.errors import InputError, check_number, require_extra

Task = Callable[[], Any]
Runner = Callable[[Sequence[Task]], Iterator[tuple[int, Any]]]

_RESTARTS = 3


@contextmanager
def runner(jobs: int = 1, scheduler: str | None = None) -> Iterator[Runner]:
    """Yield a function that runs tasks and yields each one's index and result as it finishes."""
    check_number("jobs", jobs, 1)
    if scheduler is not None:
        require_extra("cluster", "distributed", "A Dask scheduler")
        from reverselog_baselines.scoring.cluster import connect, on_cluster

        with connect(scheduler) as client:
            yield lambda tasks: on_cluster(client, scheduler, tasks)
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
        # Left to choose, joblib uses threads inside its own workers, and they would share a policy.
        pool = joblib.Parallel(
            jobs, backend="loky", return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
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
