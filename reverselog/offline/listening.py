"""Keeping what an env and a policy say to each other in an episode."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_env.envs.box import checked_actions

_NOISE_STREAM = 0x6E6F697365


class Episode:
    """What passes between the env and a policy's wrappers, with the noise added on the way."""

    def __init__(self, seed: int, noise: float) -> None:
        self.seed, self.noise = seed, noise
        self.rng = np.random.default_rng([_NOISE_STREAM, seed])
        self.start: tuple[Any, ...] = ()
        self.steps: list[tuple[Any, ...]] = []

    def around(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        return _Listener(env, self)

    def buffer(self, with_infos: bool) -> Any:
        from minari.data_collector import EpisodeBuffer

        actions, observations, rewards, ended, cut, infos = zip(*self.steps, strict=True)
        return EpisodeBuffer(
            seed=self.seed,
            observations=_stacked([self.start[0], *observations]),
            actions=_stacked(actions),
            rewards=list(rewards),
            terminations=list(ended),
            truncations=list(cut),
            infos=_stacked([self.start[1], *infos]) if with_infos else {},
        )


class _Listener(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], episode: Episode) -> None:
        super().__init__(env)
        self._episode = episode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        result = self.env.reset(seed=seed, options=options)
        self._episode.start = copy.deepcopy(result)  # a wrapper above may change it in place
        return result

    def step(self, action: Any) -> Any:
        episode, names = self._episode, self.get_wrapper_attr("action_names")
        space: Any = self.action_space
        if isinstance(space, gym.spaces.Box):
            action = checked_actions(action, space.shape, names).clip(-1, 1)
            action += episode.rng.normal(0, episode.noise, space.shape)
            action = action.clip(-1, 1).astype(np.float32)
        else:
            action = space.padded(action)
        result = self.env.step(action)
        episode.steps.append((action, *copy.deepcopy(result)))
        return result


def _stacked(values: Any) -> Any:
    if isinstance(values[0], dict):
        return {key: np.array([each[key] for each in values]) for key in values[0]}
    return np.array(values)
