"""The native vector env as a Stable-Baselines3 ``VecEnv``."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from reverselog_env import ReverseLogVectorEnv
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Array


class SB3VecEnv(VecEnv):
    """``ReverseLogVectorEnv`` behind Stable-Baselines3's interface, with the same arguments.

    A finished episode's info has ``terminal_observation``, ``episode`` (as from a ``Monitor``),
    and ``profit``, ``bound`` and ``regret``. Other infos are empty, to keep training fast.
    """

    def __init__(self, num_envs: int, scenario: ScenarioLike = "default", **options: Any) -> None:
        self.native = ReverseLogVectorEnv(
            num_envs, scenario, autoreset_mode=AutoresetMode.DISABLED, **options
        )
        self._returns, self._started = np.zeros(num_envs), time.monotonic()
        self._actions = np.zeros(0)
        native = self.native
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)

    def reset(self) -> Array:
        """Start every episode, from the seeds last given to ``seed``."""
        observations, _ = self.native.reset(seed=self._seeds)
        self._reset_seeds()
        self._returns[:] = 0
        return observations

    def step_async(self, actions: Array) -> None:
        """Keep ``actions`` for ``step_wait``."""
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        """Step, and restart the episodes that end."""
        observations, rewards, done, _, ends = self.native.step(self._actions)
        self._returns += rewards
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if done.any():
            elapsed = round(time.monotonic() - self._started, 6)
            for index in np.flatnonzero(done):
                length = int(ends["period"][index]) + 1
                infos[index] = {
                    "terminal_observation": observations[index],
                    "TimeLimit.truncated": False,
                    "episode": {"r": float(self._returns[index]), "l": length, "t": elapsed},
                    **{key: float(ends[key][index]) for key in ("profit", "bound", "regret")},
                }
            self._returns[done] = 0
            observations = self._restart(done)
        return observations, rewards.astype(np.float32), done, infos

    def _restart(self, done: Array) -> Array:
        return self.native.reset(options={"reset_mask": done})[0]

    def close(self) -> None:
        """Close the native env."""
        self.native.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """Return the native env's attribute, once for each of ``indices``."""
        return [getattr(self.native, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of the native env, which all sub-envs share."""
        setattr(self.native, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        """Call the native env's method once, and return the result for each of ``indices``."""
        result = getattr(self.native, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Return false for each sub-env: there are no wrappers inside."""
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[None]:
        """Return no pictures: only a single env renders."""
        return [None] * self.num_envs
