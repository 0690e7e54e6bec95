"""Recorded data sets, read by Minari and replayed in the env that it recovers."""

import minari
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import TransformAction, TransformObservation

from reverselog import record, record_sets
from reverselog_baselines.seeds import SCORING_SEEDS
from reverselog_env import InputError, Scenario

SMALL = Scenario.load("launch", devices=1000, horizon=40, resale_quota=1)
FAMILY = {"base": "tiny", "ranges": {"horizon": {"between": [4, 12]}}}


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


@pytest.mark.parametrize(
    ("policy", "scenario", "options", "name"),
    [
        ("ce+oof", "ReverseLog/Default-v1", {"noise": 0.1}, "ReverseLog/Default-v1"),
        ("agent", "ReverseLog/DefaultSteering-v1", {}, "ReverseLog/DefaultSteering-v1"),
        ("agent", "default", {"actions": "bounded"}, "ReverseLog/Default-v1"),
        ("random", [SMALL, "tiny"], {"actions": "bounded"}, "ReverseLog/Custom-v1"),
        ("ce+oof", FAMILY, {}, "ReverseLog-v1"),
        ("ce+oof", FAMILY, {"actions": "steering"}, "ReverseLog/CustomSteering-v1"),
    ],
)
def test_task_ids_lists_and_families_are_recorded(tmp_path, policy, scenario, options, name):
    data = record(policy, scenario, out=tmp_path / "set-v0", episodes=3, **options)
    assert len(replay(data)) == 3
    assert data.env_spec.id == name
    assert data.env_spec.max_episode_steps > max(map(len, data))


def test_minari_lists_a_name_with_a_namespace_or_without_a_version(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "sets"))
    for out in ("sets/plain", "sets/team/mine-v2", "elsewhere/plain"):
        record("zero", "tiny", out=tmp_path / out, episodes=1)
    assert list(minari.list_local_datasets()) == ["plain-v0", "team/mine-v2"]
    assert "only if this one is renamed plain-v0" in caplog.text
    (tmp_path / "elsewhere/plain").rename(tmp_path / "elsewhere/plain-v0")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "elsewhere"))
    assert list(minari.list_local_datasets()) == ["plain-v0"]


def test_the_named_sets_have_reference_scores(tmp_path, monkeypatch, run):
    run(f"datasets --tasks default --episodes 3 --out {tmp_path}/sets")
    monkeypatch.setenv("MINARI_DATASETS_PATH", f"{tmp_path}/sets")
    scores = {}
    for name in minari.list_local_datasets():
        data = minari.load_dataset(name)
        returns = np.array([episode.rewards.sum() for episode in data])
        scores[name.removeprefix("reverselog/default/")] = minari.get_normalized_score(
            data, returns
        ).mean()
    assert 0 < scores.pop("noisy-v0") < 1
    assert scores == pytest.approx({"expert-v0": 1, "random-v0": 0})
    with pytest.raises(InputError, match="is not empty"):
        record_sets("default")
