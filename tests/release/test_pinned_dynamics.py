"""A change that fails here alters an env's dynamics or spaces, and needs a new env version."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import reverselog_env

BY_VERSION = {
    "v0": (
        ("default", "residual", "profit"),
        ("new-product", "direct", "smooth-regret"),
        ("default", "full", "regret"),
    ),
    "v1": (
        ("default", "residual", "regret"),
        ("launch", "residual", "smooth-regret"),
        ("last-buy", "residual", "profit"),
        ("thin-market", "direct", "regret"),
        ("bad-batch", "full", "profit"),
    ),
}
CASES = [
    (env_id, *case) for env_id in reverselog_env.ids.ENV_IDS for case in BY_VERSION[env_id[-2:]]
]


def fingerprint(env_id, scenario=None, mode=None, reward=None):
    options = {"scenario": scenario, "action_mode": mode, "reward": reward} if mode else {}
    env = gym.make(env_id, **options)
    names, observations, rewards = env.unwrapped.action_names, [env.reset(seed=2015)[0]], []
    for period in range(env.unwrapped.scenario.periods):
        action = np.float32((3 * period + 5 * np.arange(len(names))) % 11 - 5) / 9
        if mode == "full":
            action = {"extra": period % 3, "keep": max(90 - period, 0)} if "keep" in names else {}
        observation, earned, *_ = env.step(action)
        observations.append(observation)
        rewards.append(earned)
    if mode == "full":
        observations = [[np.sum(seen[key]) for key in sorted(seen)] for seen in observations]
    trace = env.unwrapped.trace()
    return {
        "names": " ".join((*env.unwrapped.observation_names, *names)),
        "spaces": f"{env.observation_space} {env.action_space}",
        "observation_means": np.mean(observations, axis=0, dtype=float).round(5).tolist(),
        "rewards": np.round(rewards[::10], 6).tolist(),
        **{key: trace[key].tolist() for key in ("claims", "bought", "sold", "uncovered")},
    }


@pytest.mark.parametrize("case", CASES + [(name,) for name in reverselog_env.ids.TASK_IDS])
def test_a_seeded_episode_is_as_released(case):
    path = Path(__file__).with_name(f"traces-{case[0][-2:] if case[1:] else 'tasks'}.json")
    pinned, now = json.loads(path.read_text())[" ".join(case)], fingerprint(*case)
    for key, value in pinned.items():
        assert now[key] == pytest.approx(value, abs=1e-4), key
