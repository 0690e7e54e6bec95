"""A change that fails here alters an env's dynamics or spaces, and needs a new env version."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import reverselog_env

PINNED = Path(__file__).with_name("traces-v0.json")
CASES = [
    (env_id, scenario, mode)
    for env_id in reverselog_env.envs.settings.ENV_IDS
    for scenario, mode in (("default", "residual"), ("new-product", "direct"))
]


def fingerprint(env_id, scenario, mode):
    env = gym.make(env_id, scenario=scenario, action_mode=mode, reward="regret")
    observations, rewards = [env.reset(seed=2015)[0]], []
    entries = np.arange(env.action_space.shape[0])
    for period in range(env.unwrapped.scenario.periods):
        observation, reward, *_ = env.step(np.float32((3 * period + 5 * entries) % 11 - 5) / 9)
        observations.append(observation)
        rewards.append(reward)
    trace = env.unwrapped.trace()
    return {
        "names": " ".join((*env.unwrapped.observation_names, *env.unwrapped.action_names)),
        "observation_means": np.mean(observations, axis=0, dtype=float).round(5).tolist(),
        "rewards": np.round(rewards[::10], 6).tolist(),
        **{key: trace[key].tolist() for key in ("claims", "bought", "sold", "uncovered")},
    }


@pytest.mark.parametrize("case", CASES)
def test_a_seeded_episode_is_as_released(case):
    pinned, now = json.loads(PINNED.read_text())[" ".join(case)], fingerprint(*case)
    for key, value in pinned.items():
        assert now[key] == pytest.approx(value, abs=1e-4), key
