"""Blind tasks, the rules that can be checked, and comparing two results."""

import copy
import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from reverselog import InputError, Scenario, SuiteResult, run_suite, verify_result
from reverselog.suite.entrants import Playing
from reverselog.suite.tracks import Track, load_track
from reverselog_baselines.scoring.evaluation import outcomes_of

BOARD = Path(__file__).parents[2] / "leaderboard"


class Spy:
    """Keeps all that it can reach before the first claim."""

    version = 1

    def __init__(self):
        self.handed, self.first = [], False

    def reset(self, env, seed):
        inner, self.first = env.unwrapped, True
        twins = (inner, inner.fork(1), copy.deepcopy(inner))
        self.handed += [seed, inner.reward_scale, repr(inner.observation_space)]
        self.handed += [each.scenario.to_dict() for each in twins]
        self.handed += [pickle.dumps(each) for each in (inner.counts(), twins[1].tape())]

    def __call__(self, observation):
        if self.first:
            self.handed.append(observation.tolist())
        self.first = False
        return np.zeros(7)


def test_a_hidden_law_changes_nothing_that_a_policy_is_handed(monkeypatch):
    track, handed, claims = load_track("transfer"), [], []
    real = track.scenario("misled-better")
    other = Scenario.load(real, failure={"law": "exponential", "mean": 90}, description="Worse")
    for truth in (real, other):
        monkeypatch.setattr(Track, "scenario", lambda *_, truth=truth: truth)
        policy = Playing().make_for(spy := Spy(), track, "misled-better")
        claims.append(outcomes_of(policy, truth, range(1))["bound"][0])
        reference = Playing().make_for("base-stock+farsighted", track, "misled-better")
        handed.append([*spy.handed, reference.original._inventory.scenario.to_dict()])
    assert handed[0] == handed[1]
    assert claims[0] != claims[1]
    assert "misled" not in repr(handed) and "quarter" not in repr(handed)


def test_both_versions_of_transfer_play_the_same_tapes(tmp_path):
    options = {"tasks": ["misled-worse", "inside-01"], "episodes": 2}
    old = run_suite("zero", "transfer", suite_version=1, out=tmp_path / "old.json", **options)
    new = run_suite("zero", "transfer", **options)
    assert (old.played.suite_version, new.played.suite_version) == (1, 2)
    assert [run.episodes for run in old.runs()] == [run.episodes for run in new.runs()]
    assert verify_result(tmp_path / "old.json")
    with pytest.raises(InputError, match="cannot be paired"):
        old.compare(new)
    with pytest.raises(InputError, match="no version 3"):
        run_suite("zero", "transfer", suite_version=3)


def test_a_specialist_is_not_ranked_on_transfer_and_gets_one_line(tmp_path, caplog):
    out = tmp_path / "result.json"
    result = run_suite("steered-last-buy", "transfer", tasks="inside", episodes=1, out=out)
    reason = "it was trained on last-buy, and transfer allows only the family wide"
    assert reason in result.unranked()
    assert len(caplog.records) == 1 and reason in caplog.text
    assert len(" ".join(result.notes())) < 400
    out.write_text(out.read_text().replace(f'"broken_rule":"{reason}"', '"broken_rule":""'))
    assert "does not say that it was trained" in repr(verify_result(out, sample=1))


@pytest.mark.parametrize(
    ("name", "seeds", "track", "reason"),
    [
        ("LastBuy", (None, 7), "core", "the env seed 7"),
        ("LastBuy", (0, None), "core", "the env seed 0"),
        ("LastBuy", (None, 10**6), "transfer", "trained on last-buy"),
        ("LastBuy", (None, 10**6), "core", None),
        ("Custom", (None, 10**6), "transfer", None),
    ],
)
def test_a_models_training_is_checked(tmp_path, name, seeds, track, reason):
    envs = make_vec_env(lambda: gym.make(f"ReverseLog/{name}-v1"), 2, seed=seeds[0])
    model = PPO("MlpPolicy", envs, n_steps=32, n_epochs=1, seed=seeds[1]).learn(1)
    model.save(tmp_path / "model.zip")
    for policy in (model, tmp_path / "model.zip")[: 1 if seeds[1] is None else 2]:
        task = load_track(track).tasks[0]
        result = run_suite(policy, track, tasks=task, episodes=1, allow_pickle=True)
        found = result.policies()[0].broken_rule
        assert reason in found if reason else not found


def test_a_comparison_is_the_paired_ratio(run):
    files = [BOARD / "core" / name for name in ("planner.json", "zero.json")]
    one, other = map(SuiteResult.load, files)
    printed = json.loads(run(f"suite --compare {files[0]} {files[1]} --json").out)
    assert printed["ratio"] == pytest.approx(one.relative_regret / other.relative_regret)
    first, second = (np.array(each.runs()[0].episodes.regret) for each in (one, other))
    ratio = first.mean() / second.mean()
    error = (first - ratio * second).std() / second.mean() / np.sqrt(len(first))  # the delta method
    expected = [ratio - 1.96 * error, ratio + 1.96 * error]
    assert printed["tasks"][0]["ratio_ci"] == pytest.approx(expected, abs=error / 3)
    assert one.compare(one).ratio_ci == [1, 1]
    assert "planner over zero" in run(f"suite --compare {files[0]} {files[1]}").out


def test_the_matrix_has_a_row_for_each_training_seed():
    result = run_suite(["zero", "ce+oof"], tasks=["default", "surprise", "last-buy"], episodes=2)
    assert result.to_matrix().shape == (2, 3)
    means = [row["relative_regret"] for row in result.tasks]
    assert result.to_matrix().mean(axis=0) == pytest.approx(means)
