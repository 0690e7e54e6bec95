"""Recorded data sets, read by Minari and replayed in the env that it recovers."""

import minari
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import TransformAction, TransformObservation

from reverselog import record
from reverselog_baselines.seeds import SCORING_SEEDS
from reverselog_env import InputError, Scenario

SMALL = Scenario.load("launch", devices=1000, horizon=40, resale_quota=1)


def at(values, step):
    return {k: v[step] for k, v in values.items()} if isinstance(values, dict) else values[step]


def replay(data):
    """Return each episode's regret, having checked that the env gives all that was stored."""
    env, regrets = data.recover_environment(), []
    about = data.storage.get_episode_metadata(range(data.total_episodes))
    for episode, seed in zip(data, (each["seed"] for each in about), strict=True):
        assert seed >= SCORING_SEEDS
        observation, _ = env.reset(seed=seed)
        for step, stored in enumerate(episode.rewards):
            assert data_equivalence(at(episode.observations, step), observation)
            assert at(episode.actions, step) in data.action_space
            observation, reward, over, _, info = env.step(at(episode.actions, step))
            assert (reward, over) == (stored, episode.terminations[step])
        assert over and data_equivalence(at(episode.observations, -1), observation)
        regrets.append(info["regret"])
    assert np.mean(regrets) == data.storage.metadata["reverselog"]["regret"]
    return regrets


@pytest.mark.parametrize(
    ("policy", "scenario", "options"),
    [
        ("ce+farsighted", SMALL, {"noise": 0.2, "reward": "regret"}),
        ("ce+yof", SMALL, {"actions": "direct"}),
        ("ce+random", SMALL, {"actions": "full"}),
        ("ppo", "tiny", {"noise": 0.1}),
        (lambda counts: np.full(7, counts["need"][0] / 9), SMALL, {}),
    ],
)
def test_a_data_set_replays_in_its_own_env(tmp_path, policy, scenario, options):
    data = record(policy, scenario, out=tmp_path / "set", episodes=2, **options)
    assert len(replay(data)) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["set"]


def test_noise_has_the_size_asked_for_and_wrappers_leave_no_mark(tmp_path):
    def wrap(env):
        return TransformAction(TransformObservation(env, lambda o: 0 * o, None), np.negative, None)

    data = record(
        lambda seen: seen[:7] + 0.2, SMALL, out=tmp_path, episodes=3, noise=0.1, wrap=wrap
    )
    actions = np.concatenate([episode.actions for episode in data])
    assert (actions.mean(), actions.std()) == pytest.approx((-0.2, 0.1), abs=0.015)
    replay(data)


def test_minari_finds_it_by_its_folders_name(tmp_path, monkeypatch, run):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    line = f"record tiny --policy clairvoyant+oof --episodes 2 --out {tmp_path}/mine-v3"
    assert "It is clairvoyant" in run(line).out
    assert list(minari.list_local_datasets()) == ["mine-v3"]
    data = minari.load_dataset("mine-v3")
    assert data[0].infos["regret"][-1] == replay(data)[0]


def test_bad_input_leaves_nothing_behind(tmp_path):
    def stop(done, total):
        raise InputError("stopped")

    for policy, options, message in (
        ("zero", {"noise": -1}, "noise must be"),
        ("zero", {"actions": "direct"}, "acts in 'residual'"),
        ("zero", {"actions": "exact"}, "Unknown kind of actions"),
        ("zero", {"reward": "cash"}, "Unknown reward"),
        ("zero", {"episodes": 0}, "episodes must be"),
        ("zero", {"seed": 2**30}, "seed must be at most"),
        ("ce+oof", {"actions": "full", "noise": 0.1}, "needs Box actions"),
        ("zero", {"progress": stop}, "stopped"),
    ):
        with pytest.raises(InputError, match=message):
            record(policy, "tiny", out=tmp_path / "set", **options)
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="is not empty"):
        record("zero", "tiny", out=tmp_path)
