"""Finding the env that a policy's spaces belong to."""

import contextlib
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from reverselog_baselines.policies.base import Wrap
from reverselog_baselines.policies.foreign.wrapping import wrapped
from reverselog_baselines.seeds import TUNING_SEED
from reverselog_env import ReverseLogEnv, Scenario
from reverselog_env.envs.settings import VIEWS, lowest_version

ASK_FOR_WRAP = (
    "Pass wrap= (--wrap on the command line): a function that puts around an env the wrappers "
    "that it was trained in."
)


def trial_env(
    scenario: Scenario, action_mode: str, view: str, wrap: Wrap | None
) -> gym.Env[Any, Any]:
    """Return an env as the policy will see it, to try things on."""
    return wrapped(
        ReverseLogEnv(scenario, action_mode, view=view, version=lowest_version(scenario)), wrap
    )


def find_view(scenario: Scenario, action_mode: str, wrap: Wrap | None, actions: Any) -> str:
    """Return the first view that has the shape of the space ``actions``, and that ``wrap`` fits."""
    shape = getattr(actions, "shape", None)
    views = list(VIEWS)
    for view in views if action_mode != "full" and (wrap or shape) else ():
        # A wrapper meant for another view may fail in any way. If all do, playing shows how.
        with contextlib.suppress(Exception):
            env = trial_env(scenario, action_mode, view, wrap)
            if shape in (None, env.action_space.shape) and (not wrap or some_observations(env, 2)):
                return view
    return views[0]


def some_observations(env: gym.Env[Any, Any], most: int) -> list[Any]:
    """Return the first observations of an episode that is never scored, under random actions."""
    seen, over = [env.reset(seed=TUNING_SEED)[0]], False
    env.action_space.seed(0)
    while len(seen) < most and not over:
        observation, _, terminated, truncated, _ = env.step(env.action_space.sample())
        seen.append(observation)
        over = terminated or truncated
    return seen


def same_space(one: Any, other: Any, *, bounds: bool = True) -> bool:
    """Return whether two spaces hold the same values, whatever their classes and precision."""
    if isinstance(one, spaces.Box) and isinstance(other, spaces.Box):
        return one.shape == other.shape and (
            not bounds or np.allclose((one.low, one.high), (other.low, other.high))
        )
    if isinstance(one, spaces.Dict) and isinstance(other, spaces.Dict):
        return one.keys() == other.keys() and all(
            same_space(one[key], other[key], bounds=bounds) for key in one
        )
    return bool(one == other)
