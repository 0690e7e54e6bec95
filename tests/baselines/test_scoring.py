import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clusters import local_cluster
from reverselog_baselines import Scoreboard, evaluate, simulate, sweep
from reverselog_baselines.scoring import evaluation
from reverselog_env import InputError, Scenario

NAMES = ["ce+random", "cb+oof", "zero"]


def assert_same(board, other):
    assert board.to_dict()["outcomes"] == other.to_dict()["outcomes"]


def test_the_scoreboard_is_the_statistics_of_the_simulated_episodes():
    runs = {name: [simulate(name, seed=seed) for seed in range(7, 12)] for name in NAMES[:2]}
    regret, reference = (np.array([run.regret for run in runs[name]]) for name in NAMES[:2])
    trace = pd.concat(run.trace for run in runs["ce+random"])
    (row,) = evaluate("ce+random", episodes=5, seed=7).rows()
    assert row["regret_ci"] == pytest.approx(stats.ttest_1samp(regret, 0).confidence_interval())
    assert row["difference_ci"] == pytest.approx(
        stats.ttest_rel(regret, reference).confidence_interval()
    )
    assert row["profit"] == pytest.approx(trace["profit"].sum() / 5)
    assert row["regret_per_device"] == pytest.approx(regret.mean() / 5000)
    assert row["out_of_warranty"] == pytest.approx(
        trace["out_of_warranty"].sum() / trace["claims"].sum()
    )
    mismatch = pd.concat(run.shipments for run in runs["ce+random"])["mismatch"]
    assert row["uncovered"] == pytest.approx((-mismatch).clip(lower=0).mean())


def test_a_lone_callable_is_scored_beside_the_baselines():
    frame = evaluate(lambda observation: np.zeros(6), "tiny", episodes=5).to_frame()
    assert frame.loc["<lambda>"].tolist() == frame.loc["zero"].tolist()
    assert "cb+oof" in frame.index
    keep_level = {"mine": lambda seen: {"keep": seen["level"]}}
    board = evaluate(keep_level, "tiny", episodes=5, action_mode="full")
    assert board.rows()[0]["regret"] == frame.loc["zero", "regret"]


def test_a_scoreboard_survives_its_file(tmp_path):
    board = evaluate(["ce+oof"], "tiny", episodes=1)
    board.save(tmp_path / "board.json")
    assert Scoreboard.load(tmp_path / "board.json").to_dict() == board.to_dict()
    assert board.rows()[0]["regret_ci"] == [None, None]


def dying_policy(marker):
    """Return `zero`, except that the first worker process to use it is killed."""
    parent = os.getpid()

    def policy(observation):
        if os.getpid() != parent and observation[0] > 0.5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return np.zeros(6)

    return policy


def score_despite_a_kill(tmp_path, monkeypatch, **workers):
    monkeypatch.setattr(evaluation, "_MOST_EPISODES_PER_TASK", 4)
    policies = {name: name for name in NAMES} | {"dying": dying_policy(tmp_path / "killed")}
    spread_out = evaluate(policies, "tiny", episodes=20, **workers)
    assert (tmp_path / "killed").exists()
    assert_same(spread_out, evaluate(policies, "tiny", episodes=20))


def test_two_jobs_give_the_same_results_even_if_one_is_killed(tmp_path, monkeypatch):
    score_despite_a_kill(tmp_path, monkeypatch, jobs=2)


def test_dask_gives_the_same_results_even_if_a_worker_is_killed(tmp_path, monkeypatch):
    with local_cluster(2, processes=True) as cluster:
        score_despite_a_kill(tmp_path, monkeypatch, scheduler=cluster.scheduler_address)


def test_a_sweep_equals_evaluate_and_resumes_without_redoing_cells(tmp_path):
    options = {
        "grid": {"loss": [0.1, 0.4], "lead_time": [1, [2, 3]]},
        "episodes": 6,
        "out": tmp_path,
    }

    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(NAMES, "tiny", **options, progress=interrupt)
    finished, totals = len(list((tmp_path / "cells").iterdir())), []
    table = sweep(NAMES, "tiny", **options, progress=lambda _, total: totals.append(total))
    assert 0 < finished < 12
    assert totals[0] == 6 * (12 - finished)
    pd.testing.assert_frame_equal(table, sweep(NAMES, "tiny", **options | {"out": None}))
    assert pd.read_csv(tmp_path / "results.csv")["regret"].tolist() == pytest.approx(
        table["regret"]
    )
    direct = evaluate(NAMES, Scenario.load("tiny", loss=0.4, lead_time=[2, 3]), episodes=6)
    assert table["regret"][-3:].tolist() == direct.to_frame()["regret"].tolist()

    for change, key in (({"episodes": 7}, "episodes"), ({"seed": 1}, "seed")):
        with pytest.raises(InputError, match=f"made with another {key}"):
            sweep(NAMES, "tiny", **options | change)
    with pytest.raises(InputError, match="another devices"):
        sweep(NAMES, Scenario.load("tiny", devices=9), **options)


def test_scoring_cannot_reach_the_seeds_of_training_or_tuning():
    for bad in ({"seed": 2**40}, {"seed": -1}, {"episodes": 0}, {"jobs": 0}):
        with pytest.raises(InputError, match=next(iter(bad))):
            evaluate("zero", "tiny", **bad)


def test_scoring_a_shipped_agent_loads_no_torch():
    code = (
        "import sys; from reverselog_baselines import evaluate; "
        "evaluate('ppo', 'tiny', episodes=2); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
