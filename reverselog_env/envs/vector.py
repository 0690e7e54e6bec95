"""Many episodes stepped together in compiled code."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from reverselog_env.engine.batch import Batch
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.engine.observation import NAMES
from reverselog_env.engine.past import Memory
from reverselog_env.engine.state import JOURNAL
from reverselog_env.engine.threads import useful_threads
from reverselog_env.envs.box import UnitBox, checked_actions, observation_box
from reverselog_env.envs.sealing import start_episodes
from reverselog_env.envs.settings import (
    HasScenario,
    ScenarioLike,
    check_settings,
    episode_key,
    warn_of_options,
)
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError, unknown_name


class ReverseLogVectorEnv(HasScenario, VectorEnv[Array, Array, Array]):
    """``num_envs`` copies of ``ReverseLogEnv``, in the ``residual`` or ``direct`` mode.

    After ``reset(seed=s)``, sub-env i plays exactly the episodes of a single env reset with seed
    s + i, at any thread count. ``reset(options={"reset_mask": mask})`` resets some of them.

    Args:
        num_envs: How many episodes run side by side.
        scenario, action_mode, reward, view: As for ``ReverseLogEnv``.
        autoreset_mode: A Gymnasium ``AutoresetMode``, or its name.
        threads: How many to use. The default is as many as the batch can feed, up to the cores.

    Example:
        >>> envs = gym.make_vec("ReverseLog-v0", num_envs=8, scenario="tiny")
        >>> observations, infos = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[1].shape
        (8,)
    """

    observation_names = NAMES

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "default",
        action_mode: str = "residual",
        reward: str = "profit",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: None = None,
        view: str = "joint",
    ) -> None:
        if action_mode == "full" or render_mode is not None:
            raise InputError(
                "The native vector env has no 'full' mode and does not render. For those, pass "
                "vectorization_mode='sync' to make_vec."
            )
        for name, count in (("num_envs", num_envs), ("threads", 1 if threads is None else threads)):
            if not isinstance(count, int | np.integer) or count < 1:
                raise InputError(f"{name} must be a whole number from 1, not {count!r}.")
        self._scenario, control, self.action_names = check_settings(
            scenario, action_mode, reward, view
        )
        self.num_envs, self.action_mode, self.view = int(num_envs), action_mode, view
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        blueprint = blueprint_of(self.scenario)
        threads = threads or useful_threads(blueprint.model, self.num_envs)
        self._batch = Batch(blueprint, control, len(self.action_names), self.num_envs, threads)
        self._origin: Memory | None = None  # of forks
        self._started = False
        self.reward_scale: float = self._batch.model.rules.reward_scale
        self.single_action_space = UnitBox(len(self.action_names))
        self.action_space = UnitBox(self.num_envs, len(self.action_names))
        self.single_observation_space = observation_box()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}

    @property
    def np_random(self) -> np.random.Generator:
        """Assigning a generator seeds every sub-env's later episodes from it."""
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1
        seeds = generator.integers(2**63, size=self.num_envs).tolist()
        self._generators = dict(enumerate(map(np.random.default_rng, seeds)))

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Start new episodes: all of them, or those in ``options["reset_mask"]``."""
        warn_of_options(options, "reset_mask")
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be a boolean array of shape ({self.num_envs},).")
        if not (self._started or mask.all()):
            raise gym.error.ResetNeeded("The first reset() must reset every sub-env.")
        seeds: Sequence[int | None] = [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = range(int(seed), int(seed) + self.num_envs)
        elif seed is not None:
            seeds = seed
        if len(seeds) != self.num_envs:
            raise InputError(f"{len(seeds)} seeds were given for {self.num_envs} sub-envs.")
        self._generators |= {
            index: seeding.np_random(None if own is None else int(own))[0]
            for index, own in enumerate(seeds)
            if mask[index] and (own is not None or index not in self._generators)
        }
        self._restart(mask)
        self._started = True
        return self._batch.observations.copy(), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Carry out one action per sub-env. A refused batch changes nothing."""
        if not self._started:
            raise gym.error.ResetNeeded("The episodes have not started. Call reset() first.")
        batch, exchange = self._batch, self._batch.exchange
        playing = (batch.periods >= 0) & (batch.periods < batch.model.rules.periods)
        if self.autoreset_mode == AutoresetMode.DISABLED and not playing.all():
            raise gym.error.ResetNeeded(
                f"Sub-env {playing.argmin()}'s episode is over. Reset it with "
                "reset(options={'reset_mask': mask})."
            )
        exchange.actions[:] = checked_actions(actions, exchange.actions.shape, self.action_names)
        batch.step(np.flatnonzero(playing))
        rewards = np.where(playing, exchange.rewards, 0.0)
        terminated = playing & (batch.periods == batch.model.rules.periods)
        infos = self._infos(playing, terminated)
        self._restart(~playing)
        if self.autoreset_mode == AutoresetMode.SAME_STEP and terminated.any():
            infos = self._infos(~terminated, np.zeros_like(terminated)) | self._finals(terminated)
            self._restart(terminated)
        return batch.observations.copy(), rewards, terminated, np.zeros_like(terminated), infos

    def _restart(self, mask: Array) -> None:
        which = np.flatnonzero(mask)
        if not len(which):
            return
        keys = np.array([episode_key(self._generators[n]) for n in which.tolist()], np.uint64)
        if self._origin is None:
            start_episodes(self._batch, self.scenario, which, keys)
        else:
            self._batch.reset(which, keys, self._origin)

    def _infos(self, played: Array, ended: Array) -> dict[str, Any]:
        """Return infos as Gymnasium batches them: an array per key, and a mask under ``_key``."""
        infos: dict[str, Any] = {}
        if played.any():
            closed = self._batch.exchange.closed.view(np.uint8).copy().view(JOURNAL)
            if not played.all():
                closed[~played] = 0
            for name in JOURNAL.names or ():
                infos[name], infos[f"_{name}"] = closed[name], played.copy()
        if ended.any():
            for name, values in self._batch.outcomes().items():
                infos[name], infos[f"_{name}"] = np.where(ended, values, 0.0), ended.copy()
        return infos

    def _finals(self, ended: Array) -> dict[str, Any]:
        observations, final = self._batch.observations.copy(), np.full(self.num_envs, None, object)
        for index in np.flatnonzero(ended):
            final[index] = observations[index]
        return {
            "final_obs": final,
            "_final_obs": ended.copy(),
            "final_info": self._infos(ended, ended),
            "_final_info": ended.copy(),
        }


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    known = {name: member for member in AutoresetMode for name in (member.value, member.name)}
    if not isinstance(mode, AutoresetMode) and mode not in known:
        raise unknown_name("autoreset_mode", mode, known)
    return mode if isinstance(mode, AutoresetMode) else known[mode]
