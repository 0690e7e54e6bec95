"""Keeping what an env and a policy say to each other in an episode."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_env.envs.box import checked_actions

_NOISE_STREAM = 0x6E6F697365


class Listener(gym.Wrapper[Any, Any, Any, Any]):
    """Adds noise to each action, and keeps the reset's result and then each step's in ``heard``."""

    def __init__(self, env: gym.Env[Any, Any], seed: int, noise: float, heard: list[Any]) -> None:
        super().__init__(env)
        self._noise, self._heard = noise, heard
        self._rng = np.random.default_rng([_NOISE_STREAM, seed])

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        result = self.env.reset(seed=seed, options=options)
        self._heard[:] = [copy.deepcopy(result)]  # a wrapper above may change it in place
        return result

    def step(self, action: Any) -> Any:
        space: Any = self.action_space
        if isinstance(space, gym.spaces.Box):
            action = checked_actions(action, space.shape, self.get_wrapper_attr("action_names"))
            action = action.clip(-1, 1) + self._rng.normal(0, self._noise, space.shape)
            action = action.clip(-1, 1).astype(np.float32)
        else:
            action = space.padded(action)
        result = self.env.step(action)
        self._heard.append((action, *copy.deepcopy(result)))
        return result


def episode_of(heard: list[Any], seed: int, with_infos: bool) -> Any:
    """Return what a ``Listener`` has heard, as Minari takes it."""
    from minari.data_collector import EpisodeBuffer

    (first_observation, first_info), *steps = heard
    actions, observations, rewards, ended, cut, infos = zip(*steps, strict=True)
    return EpisodeBuffer(
        seed=seed,
        observations=_stacked([first_observation, *observations]),
        actions=_stacked(actions),
        rewards=list(rewards),
        terminations=list(ended),
        truncations=list(cut),
        infos=_stacked([first_info, *infos]) if with_infos else {},
    )


def _stacked(values: Any) -> Any:
    if isinstance(values[0], dict):
        return {key: np.array([each[key] for each in values]) for key in values[0]}
    return np.array(values)
