"""The native vector env as a Stable-Baselines3 ``VecEnv``."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from reverselog_baselines.tasks.envs import vector_env
from reverselog_env import InputError
from reverselog_env.envs.autoreset import AutoresetMode
from reverselog_env.envs.settings import ScenariosLike
from reverselog_env.ids import read_task_id
from reverselog_env.support.arrays import Array

_SHARED = (
    *("action_mode", "view", "version", "action_names", "observation_names"),
    *("steering", "render_mode", "spec", "metadata"),
)
_SEPARATE = "For separate envs, use Stable-Baselines3's make_vec_env."


class SB3VecEnv(VecEnv):
    """``ReverseLogVectorEnv`` behind Stable-Baselines3's interface, with the same arguments.

    ``scenario`` may be a task id, and ``action_mode`` may be ``"bounded"`` or ``"steering"``.

    A finished episode's info has ``terminal_observation``, ``episode`` (as from a ``Monitor``),
    ``profit``, ``bound``, ``regret`` and a task id's ``task``. Other infos are empty, for speed.

    The sub-envs are rows of one native env and share their settings. So ``get_attr`` gives a single
    env's attributes, and what cannot be done to one sub-env alone is refused.
    """

    def __init__(self, num_envs: int, scenario: ScenariosLike = "default", **options: Any) -> None:
        scenario, mode = read_task_id(scenario, options.pop("action_mode", None))
        self.native = vector_env(
            num_envs, scenario, mode or "residual", autoreset_mode=AutoresetMode.DISABLED, **options
        )
        self._returns, self._started = np.zeros(num_envs), time.monotonic()
        self._actions, self._running = np.zeros(0), False
        self._assigned: list[dict[str, Any]] = [{} for _ in range(num_envs)]
        native = self.native
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)

    def reset(self) -> Array:
        """Start every episode, from the seeds last given to ``seed``."""
        options = self._options
        self._reset_options()
        if any(each != options[0] for each in options):
            raise InputError(f"set_options needs the same options for every sub-env. {_SEPARATE}")
        observations, _ = self.native.reset(seed=self._seeds, options=options[0] or None)
        self._reset_seeds()
        self._running = True
        self._returns[:] = 0
        return observations

    def step_async(self, actions: Array) -> None:
        """Keep ``actions`` for ``step_wait``."""
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        """Step, and restart the episodes that end."""
        observations, rewards, terminated, truncated, ends = self.native.step(self._actions)
        done = terminated | truncated
        self._returns += rewards
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if done.any():
            elapsed = round(time.monotonic() - self._started, 6)
            for index in np.flatnonzero(done):
                length = int(ends["period"][index]) + 1
                outcomes = ("profit", "bound", "regret") if terminated[index] else ()
                infos[index] = {
                    "terminal_observation": observations[index],
                    "TimeLimit.truncated": bool(truncated[index]),
                    "episode": {"r": float(self._returns[index]), "l": length, "t": elapsed},
                    **{key: float(ends[key][index]) for key in outcomes},
                    **({"task": int(ends["task"][index])} if "task" in ends else {}),
                }
            self._returns[done] = 0
            observations, _ = self.native.reset(options={"reset_mask": done})
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        """Close the native env."""
        self.native.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """Return the attribute of each sub-env in ``indices``."""
        chosen = self._chosen(indices)
        if attr_name in ("scenario", "reward_scale"):  # with a list or a family, each has its own
            scenarios = [self.native.scenarios[index] for index in chosen]
            if attr_name == "scenario":
                return scenarios
            return [self.native._rig.blueprint(each).model.rules.reward_scale for each in scenarios]
        rows = [self._assigned[index] for index in chosen]
        return [row[attr_name] if attr_name in row else self._shared(attr_name) for row in rows]

    def _shared(self, name: str) -> Any:
        if name in ("observation_space", "action_space"):
            return getattr(self, name)
        if name not in _SHARED:
            raise AttributeError(f"A sub-env of SB3VecEnv has no attribute {name!r}. {_SEPARATE}")
        return getattr(self.native, name)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of your own on each sub-env in ``indices``. Settings cannot change."""
        if attr_name in dir(self.native):
            raise InputError(
                f"Setting {attr_name!r} would not change what the sub-envs play. Make a new "
                "SB3VecEnv with the arguments that you want, or call seed()."
            )
        for index in self._chosen(indices):
            self._assigned[index][attr_name] = value

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of each sub-env in ``indices``, and of no other."""
        chosen = self._chosen(indices)
        if method_name == "reset":
            return [self._reset_one(index, *args, **kwargs) for index in chosen]
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0] if args else kwargs["name"], chosen)
        if method_name == "render":
            return [None for _ in chosen]
        return [method(*args, **kwargs) for method in self.get_attr(method_name, chosen)]

    def _reset_one(
        self, index: int, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        mask = np.arange(self.num_envs) == index
        seeds = [seed if chosen else None for chosen in mask]
        if not self._running:  # the native env's first reset must be of every sub-env
            self.native.reset()
            self._running = True
        observations, _ = self.native.reset(
            seed=seeds, options={**(options or {}), "reset_mask": mask}
        )
        self._returns[index] = 0
        return observations[index], {}

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Return true only for ``Monitor``, whose record of raw returns each sub-env gives."""
        return [wrapper_class is Monitor for _ in self._chosen(indices)]

    def _chosen(self, indices: Any) -> list[int]:
        everyone = range(self.num_envs)
        return [everyone[index] for index in np.ravel(everyone if indices is None else indices)]

    def get_images(self) -> Sequence[None]:
        """Return no pictures: only a single env renders."""
        return [None] * self.num_envs
