"""Running tasks on a Dask cluster, which may have no workers yet, or may vanish."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import cloudpickle
import distributed

from reverselog_env.support.errors import InputError, log

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 120
_LOOK_SECONDS = 1.0
_REMIND_SECONDS = 60


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the scheduler at ``address``."""
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None

    def while_connected(record: logging.LogRecord) -> bool:
        """Drop the tracebacks of Dask's attempts to reconnect: the loss is reported as an error."""
        return bool(client.status == "running")

    (dask_log := logging.getLogger("distributed.client")).addFilter(while_connected)
    try:
        with client:
            yield client
    finally:
        dask_log.removeFilter(while_connected)


def on_cluster(
    client: Any, address: str, tasks: Sequence[Callable[[], Any]]
) -> Iterator[tuple[int, Any]]:
    """Yield each task's index and result. The scheduler itself reassigns a lost worker's tasks."""
    try:
        # Workers inside this process would otherwise be handed one and the same policy.
        places = {
            client.submit(_unpickle_and_run, cloudpickle.dumps(task), pure=False): index
            for index, task in enumerate(tasks)
        }
        for future in _as_finished(client, address, list(places)):
            yield places[future], future.result()
    except distributed.KilledWorker:
        raise InputError(
            f"Workers of the Dask scheduler at {address!r} keep dying, perhaps for lack of memory."
        ) from None
    except (Exception, CancelledError) as error:
        if client.status == "running" and not isinstance(error, CancelledError | _Silent):
            raise  # the task's own
        raise InputError(
            f"The Dask scheduler at {address!r} was lost. Start it and run again; a sweep goes on "
            "from its finished cells."
        ) from None


class _Silent(Exception):
    """The scheduler does not answer."""


def _unpickle_and_run(task: bytes) -> Any:
    return pickle.loads(task)()


def _as_finished(client: Any, address: str, futures: list[Any]) -> Iterator[Any]:
    """Wait as long as it takes, since a batch system may queue workers for hours, but say why."""
    finished = distributed.as_completed(futures, loop=client.loop)
    next_look = time.monotonic()
    next_reminder = next_look
    while not finished.is_empty():
        if finished.has_ready():
            yield next(finished)
        elif (now := time.monotonic()) < next_look:
            time.sleep(0.02)
        else:
            next_look = now + _LOOK_SECONDS
            if _has_workers(client):
                next_reminder = now
            elif now >= next_reminder:
                next_reminder = now + _REMIND_SECONDS
                log.warning(
                    "The Dask scheduler at %s has no workers. Waiting for one; start it with: "
                    "dask worker %s",
                    *(address, address),
                )


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads(callback_timeout=_ANSWER_SECONDS))
    except OSError as error:
        raise _Silent from error
