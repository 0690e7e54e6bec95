"""What Stable-Baselines3's ``VecEnv`` wrappers do to observations, with no ``VecEnv``.

Scoring cannot step one, since a ``VecEnv`` starts a new episode as soon as one ends.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common import vec_env

from reverselog_env import InputError

_HARMLESS = (vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder)


class Normalise:
    """A ``VecNormalize`` that reads its statistics and never updates them."""

    def __init__(self, source: Any) -> None:
        self._moments, self._epsilon, self._clip = source.obs_rms, source.epsilon, source.clip_obs
        self.takes = self.space = source.observation_space
        every = self._moments.values() if isinstance(self._moments, dict) else [self._moments]
        self.untrained = any(moments.count < 1 for moments in every)

    def __call__(self, observation: Any, first: bool) -> Any:
        """Return an observation, or a batch of them, standardised."""
        if not isinstance(self._moments, dict):
            return self._scale(observation, self._moments)
        return observation | {k: self._scale(observation[k], m) for k, m in self._moments.items()}

    def _scale(self, values: Any, moments: Any) -> Any:
        scaled = (values - moments.mean) / np.sqrt(moments.var + self._epsilon)
        return np.clip(scaled, -self._clip, self._clip).astype(np.float32)


class Stack:
    """A ``VecFrameStack`` for one env."""

    def __init__(self, source: Any) -> None:
        stacked, self.space = source.stacked_obs, source.observation_space
        self.takes = source.venv.observation_space
        order = "first" if getattr(stacked, "channels_first", False) else None
        self._frames: Any = vec_env.StackedObservations(1, stacked.n_stack, self.takes, order)

    def __call__(self, observation: Any, first: bool) -> Any:
        """Return the latest observations side by side. ``first`` starts an episode."""
        batch = _each(observation, lambda values: np.asarray(values)[None])
        if first:
            frames = self._frames.reset(batch)
        else:
            frames, _ = self._frames.update(batch, np.zeros(1, bool), [{}])
        return _each(frames, lambda values: values[0].copy())


Stage = Normalise | Stack


def peel(envs: Any) -> tuple[list[Stage], list[str], Any]:
    """Return a ``VecEnv``'s stages in order, its wrappers of unknown effect, and its core."""
    stages: list[Stage] = []
    unknown = []
    while isinstance(envs, vec_env.VecEnvWrapper):
        if isinstance(envs, vec_env.VecNormalize):
            stages[:0] = [Normalise(envs)] if envs.norm_obs else []
        elif isinstance(envs, vec_env.VecFrameStack):
            stages.insert(0, Stack(envs))
        elif not isinstance(envs, _HARMLESS):
            unknown.append(type(envs).__name__)
        envs = envs.venv
    return stages, unknown, envs


def run_stages(stages: Sequence[Stage], observation: Any, first: bool) -> Any:
    """Return what the model sees of ``observation``."""
    for stage in stages:
        observation = stage(observation, first)
    return observation


class Staged(gym.Wrapper[Any, Any, Any, Any]):
    """An env whose observations pass through stages."""

    def __init__(self, env: gym.Env[Any, Any], stages: Sequence[Stage]) -> None:
        super().__init__(env)
        self.stages, self.observation_space = stages, stages[-1].space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Start an episode."""
        observation, info = self.env.reset(seed=seed, options=options)
        return run_stages(self.stages, observation, first=True), info

    def step(self, action: Any) -> Any:
        """Play a period."""
        observation, *rest = self.env.step(action)
        return run_stages(self.stages, observation, first=False), *rest


def as_single_env(envs: Any) -> gym.Env[Any, Any]:
    """Return the env inside a ``VecEnv`` of one, observed as through that ``VecEnv``."""
    stages, unknown, core = peel(envs)
    if unknown or not isinstance(core, vec_env.DummyVecEnv) or core.num_envs != 1:
        raise InputError(
            f"wrap returned a {', '.join(unknown) or type(core).__name__}, which cannot be scored. "
            "Use Gymnasium wrappers, or VecNormalize and VecFrameStack around a DummyVecEnv of one."
        )
    return Staged(core.envs[0], stages) if stages else core.envs[0]


def _each(observation: Any, change: Any) -> Any:
    if isinstance(observation, dict):
        return {key: change(values) for key, values in observation.items()}
    return change(observation)
