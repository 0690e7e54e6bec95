"""Briefly trained learners of several kinds get the row that their own loop gives."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import DiscretizeAction
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from reverselog import run_suite, verify_result
from reverselog_env import InputError
from small_models import EPISODES, their_profits, trained


def three_bins(env):
    return DiscretizeAction(env, 3)


def envs_of(env_id="ReverseLog-v1", wrap=None):
    return make_vec_env(lambda: gym.make(env_id, scenario="last-buy"), 1, wrapper_class=wrap)


@pytest.mark.parametrize("algorithm", [PPO, RecurrentPPO, DQN])
def test_a_model_gets_its_row(tmp_path, algorithm):
    wrap = three_bins if algorithm is DQN else None
    envs = envs_of("ReverseLogInventory-v1", wrap) if wrap else VecNormalize(envs_of())
    if algorithm is RecurrentPPO:
        model = trained(envs, algorithm, "MlpLstmPolicy", policy_kwargs={"lstm_hidden_size": 8})
    else:
        model = trained(envs, algorithm)
    expected = their_profits(model, envs)
    result = run_suite({"last-buy": model}, episodes=EPISODES, wrap=wrap)
    assert np.allclose(result.runs()[0].episodes.profit, expected)
    assert (result.training_steps, "torch" in result.played.versions) == (16, True)

    result.save(path := tmp_path / "result.json")
    model.save(archive := tmp_path / "model.zip")
    if not wrap:
        envs.save(tmp_path / "vecnormalize.pkl")
    assert verify_result(path, archive, wrap=wrap, allow_pickle=True)


def test_an_archive_is_verified_only_with_leave_and_by_its_weights(tmp_path):
    model, archive, path = trained(envs_of()), tmp_path / "model.zip", tmp_path / "result.json"
    model.save(archive)
    run_suite({"last-buy": archive}, episodes=2, allow_pickle=True).save(path)
    with pytest.raises(InputError, match="--allow-pickle"):
        verify_result(path, allow_import=True)
    assert verify_result(path, allow_pickle=True)
    model.policy.action_net.weight.data *= -1
    model.save(archive)
    assert "the file has the weights" in str(verify_result(path, allow_pickle=True))
