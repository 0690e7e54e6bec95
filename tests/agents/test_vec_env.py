import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecNormalize

from reverselog_agents import SB3VecEnv
from reverselog_env import InputError, ReverseLogEnv


@pytest.fixture
def both():
    pair = SB3VecEnv(3, "tiny"), make_vec_env(lambda: ReverseLogEnv("tiny"), 3)
    for envs in pair:
        envs.seed(5)
    return pair


def test_the_adapter_equals_stable_baselines_own_wrappers(both):
    ours, theirs = both
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).uniform(-1, 1, (24, 3, 6)):
        (*step, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(step, expected)
        for info, other in zip(infos, expected_infos, strict=True):
            assert ("episode" in info) == ("episode" in other)
            if "episode" in info:
                np.testing.assert_equal(info["terminal_observation"], other["terminal_observation"])
                assert info["episode"]["r"] == pytest.approx(other["episode"]["r"], abs=1e-5)
                assert (info["episode"]["l"], info["regret"]) == (11, other["regret"])


def test_evaluate_policy_reports_raw_returns_under_vec_normalize(both):
    model = PPO("MlpPolicy", both[1], seed=5, device="cpu")
    ours, theirs = (
        evaluate_policy(model, VecNormalize(envs), 6, return_episode_rewards=True)[0]
        for envs in both
    )
    assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize("indices", [None, 1, [2, 0], [-1], []])
def test_attributes_are_those_of_single_envs(both, indices):
    ours, theirs = both
    for envs in both:
        envs.set_attr("tag", "old")
        envs.set_attr("tag", "new", indices)
    for name in ("observation_space", "action_space", "action_mode", "scenario"):
        assert ours.get_attr(name, indices) == theirs.get_attr(name, indices)
    assert ours.get_attr("tag") == theirs.get_attr("tag")
    for kind in (Monitor, VecNormalize):
        assert ours.env_is_wrapped(kind, indices) == theirs.env_is_wrapped(kind, indices)


def test_a_method_reaches_only_the_chosen_sub_envs(both):
    results = []
    for envs in both:
        envs.reset()
        for _ in range(3):
            envs.step(np.zeros((3, 6)))
        ((observation, _),) = envs.env_method("reset", seed=9, indices=1)
        steps = [envs.step(np.zeros((3, 6))) for _ in range(11)]
        results.append((observation, [step[:3] for step in steps], steps[-1][3][1]["episode"]["l"]))
    np.testing.assert_equal(*results)


def test_what_one_sub_env_cannot_do_is_refused(both):
    ours, _ = both
    with pytest.raises(InputError, match="would not change"):
        ours.set_attr("scenario", "default", 0)
    with pytest.raises(AttributeError, match="make_vec_env"):
        ours.env_method("step", np.zeros(6), indices=0)
    with pytest.raises(IndexError):
        ours.get_attr("scenario", 3)
    ours.set_options([{"a": 1}, {}, {}])
    with pytest.raises(InputError, match="same options"):
        ours.reset()


def test_each_sub_env_tells_its_own_scenario():
    envs = SB3VecEnv(8, ["tiny", "default"], version=1)
    envs.seed(0)
    envs.reset()
    names = [scenario.name for scenario in envs.get_attr("scenario")]
    assert set(names) == {"tiny", "default"}
    assert envs.get_attr("reward_scale") == [ReverseLogEnv(name).reward_scale for name in names]
    with pytest.raises(InputError, match="would not change"):
        envs.set_attr("scenario", "tiny")
