"""Scores stay right, or the run says why it stops, however the work is spread."""

import logging
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import joblib
import numpy as np
import pytest

from clusters import local_cluster
from reverselog_baselines import evaluate, sweep
from reverselog_baselines.scoring import cluster, evaluation, sweeping
from reverselog_baselines.scoring.workers import runner
from reverselog_env import InputError


def test_jobs_are_processes_where_joblib_would_choose_threads():
    # Inside one of its workers, joblib sets this same default.
    with joblib.parallel_config(backend="threading"), runner(jobs=2) as run:
        assert os.getpid() not in dict(run([os.getpid] * 2)).values()


PERIOD = [0]


def counting(observation):
    """Keeps its state in the module, which every thread shares however tasks are copied."""
    PERIOD[0] += 1
    time.sleep(0.0005)
    return np.full(6, np.sin(PERIOD[0]))


counting.reset = lambda: PERIOD.__setitem__(0, 0)


def test_a_workers_threads_take_turns_with_a_users_policy(monkeypatch):
    monkeypatch.setattr(evaluation, "_MOST_EPISODES_PER_TASK", 2)
    options = {"episodes": 9, "reference": None}
    with local_cluster(1, threads=4) as local:
        board = evaluate([counting], "tiny", **options, scheduler=local.scheduler_address)
    assert board.rows() == evaluate([counting], "tiny", **options).rows()


async def vanish(scheduler):
    """Drop every connection without a goodbye, as a killed process does."""
    scheduler.stop()
    for connection in list(scheduler._comms):
        connection.abort()


class Heard(logging.Handler):
    def __init__(self):
        super().__init__()
        self.no_workers, self.tracebacks = threading.Event(), []

    def emit(self, record):
        self.tracebacks += [record] if record.exc_info else []
        if "has no workers" in record.getMessage():
            self.no_workers.set()


@pytest.mark.parametrize("fate", ["a worker comes", "it is lost"])
def test_a_scheduler_without_workers_is_reported(fate, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    monkeypatch.setattr(logging.getLogger("reverselog"), "handlers", [heard := Heard()])
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [heard])
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})  # for the teardown
    with impatient, ThreadPoolExecutor() as pool, local_cluster(0) as local:
        scored = pool.submit(
            evaluate, "ce+oof", "tiny", episodes=3, scheduler=local.scheduler_address
        )
        assert heard.no_workers.wait(60)
        if fate == "a worker comes":
            local.scale(1)
            assert scored.result(60).rows() == evaluate("ce+oof", "tiny", episodes=3).rows()
        else:
            local.sync(vanish, local.scheduler)
            with pytest.raises(InputError, match=r"scheduler at 'tcp://127\.0\.0\.1:\d+' was lost"):
                scored.result(60)
    assert not heard.tracebacks


def test_of_two_sweeps_started_together_one_is_refused(tmp_path, monkeypatch):
    together = threading.Barrier(2, timeout=60)
    # By this call, each has found the folder empty.
    monkeypatch.setattr(sweeping, "say_assumed", lambda _: together.wait())
    options = {"grid": {"loss": [0.1, 0.2]}, "episodes": 3}
    with ThreadPoolExecutor() as pool:
        runs = [
            pool.submit(sweep, ["zero"], "tiny", **options, seed=s, out=tmp_path) for s in (0, 9)
        ]
    monkeypatch.undo()
    (refusal,) = filter(None, (run.exception() for run in runs))
    assert "made with another seed" in str(refusal)
    seed = 9 if runs[0].exception() else 0
    resumed = sweep(["zero"], "tiny", **options, seed=seed, out=tmp_path)
    assert resumed.equals(sweep(["zero"], "tiny", **options, seed=seed))


@pytest.mark.parametrize("jobs", [1.0, 2.0])
def test_jobs_may_be_a_float_such_as_half_of_the_cores(jobs):
    def regret(jobs):
        return evaluate("zero", "tiny", episodes=4, reference=None, jobs=jobs).rows()[0]["regret"]

    assert regret(jobs) == regret(1)
