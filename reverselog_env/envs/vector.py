"""Many episodes stepped together in compiled code."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from reverselog_env.engine.observation import NAMES
from reverselog_env.engine.past import Memory
from reverselog_env.envs.autoreset import AutoresetMode
from reverselog_env.envs.box import UnitBox, checked_actions
from reverselog_env.envs.infos import vector_infos
from reverselog_env.envs.lineup import Lineup
from reverselog_env.envs.settings import (
    Described,
    ScenariosLike,
    episode_key,
    read_options,
)
from reverselog_env.scenarios import Scenario
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError, check_count, check_name

_MODES = {name: member for member in AutoresetMode for name in (member.value, member.name)}


class ReverseLogVectorEnv(Described, VectorEnv[Array, Array, Array]):
    """``num_envs`` copies of ``ReverseLogEnv``, in the ``residual`` or ``direct`` mode.

    After ``reset(seed=s)``, sub-env i plays exactly the episodes of a single env reset with seed
    s + i, at any thread count. ``reset(options={"reset_mask": mask})`` resets some of them.

    Args:
        num_envs: How many episodes run side by side.
        scenario, action_mode, reward, view, version: As for ``ReverseLogEnv``.
        autoreset_mode: A Gymnasium ``AutoresetMode``, or its name.
        threads: How many to use. The default is as many as the batch can feed, up to the cores.
        max_episode_steps: A longer episode is truncated after this many steps. One that ends by
            itself in that step is only terminated.

    Example:
        >>> envs = gym.make_vec("ReverseLog-v1", num_envs=8, scenario="tiny")
        >>> observations, infos = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[1].shape
        (8,)
    """

    observation_names = NAMES[0]

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenariosLike = "default",
        action_mode: str = "residual",
        reward: str = "profit",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: None = None,
        view: str = "joint",
        version: int | None = None,
        observation: str | None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        if action_mode == "full" or render_mode is not None or observation not in (None, "vector"):
            raise InputError(
                "The native vector env has no 'full' mode, observes no counts and does not render. "
                "For those, pass vectorization_mode='sync' to make_vec."
            )
        check_count("num_envs", num_envs, 1)
        for name, count in (("threads", threads), ("max_episode_steps", max_episode_steps)):
            check_count(name, 1 if count is None else count, 1)
        self.num_envs, self.action_mode, self.view = int(num_envs), action_mode, view
        mix, rig = self._rigged(self.num_envs, scenario, action_mode, reward, view, version)
        self._rig, self.version = rig, rig.control.version
        self.action_names, self.observation_names = rig.action_names, rig.observation_names
        if not isinstance(autoreset_mode, AutoresetMode):
            autoreset_mode = _MODES[check_name("autoreset_mode", autoreset_mode, _MODES)]
        self.autoreset_mode = autoreset_mode
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self._lineup = Lineup(mix, rig, threads)
        self._origin: Memory | None = None  # of forks
        self._started, self._step_limit = False, max_episode_steps
        self._unplayed = np.zeros(self.num_envs, np.int64)  # the periods that the limit cuts off
        self.single_action_space = rig.action_space(mix)
        self.action_space = UnitBox(self.num_envs, len(self.action_names))
        self.single_observation_space = rig.observation_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """What each sub-env's present episode is drawn from."""
        return tuple(self._lineup.scenarios)

    @property
    def reward_scales(self) -> Array:
        """The money in a reward of 1, in each sub-env's present episode."""
        if not self._started:
            raise gym.error.ResetNeeded("The episodes have not started. Call reset() first.")
        return self._lineup.rule("reward_scale")

    @property
    def reward_scale(self) -> float:
        """The money in a reward of 1, where all sub-envs play one scenario."""
        return self._rig.blueprint(self.scenario).model.rules.reward_scale

    def _present_scenario(self) -> Scenario:
        first, *others = self._lineup.scenarios
        undrawn = not (self._started or self._lineup.all_alike)
        if undrawn or any(other is not first and other != first for other in others):
            raise AttributeError("The sub-envs' scenarios differ: see scenarios and reward_scales.")
        return first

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
        """Start new episodes: all of them, or those in ``options["reset_mask"]``.

        From version 1, ``options["scenario"]`` sets what those sub-envs draw from.
        """
        mix = read_options(options, self.version, "reset_mask")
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
        generators = {
            index: seeding.np_random(None if own is None else int(own))[0]
            for index, own in enumerate(seeds)
            if mask[index] and (own is not None or index not in self._generators)
        }
        if mix is not None:
            if self._origin is not None:
                raise InputError("Futures go on from one moment, so their scenario cannot change.")
            self._lineup.switch(np.flatnonzero(mask), mix)
        self._generators |= generators
        self._restart(mask)
        self._started, exchange = True, self._rig.exchange
        infos = vector_infos(exchange, self.version, np.zeros_like(mask), mask)
        return self._rig.observations(), infos

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Carry out one action per sub-env. A refused batch changes nothing."""
        if not self._started:
            raise gym.error.ResetNeeded("The episodes have not started. Call reset() first.")
        exchange, version = self._rig.exchange, self.version
        left = exchange.standing["left"]
        playing = left > self._unplayed
        if self.autoreset_mode == AutoresetMode.DISABLED and not playing.all():
            raise gym.error.ResetNeeded(
                f"Sub-env {playing.argmin()}'s episode is over. Reset it with "
                "reset(options={'reset_mask': mask})."
            )
        self._rig.actions[:] = checked_actions(actions, self._rig.actions.shape, self.action_names)
        self._lineup.step(np.flatnonzero(playing))
        rewards = np.where(playing, exchange.rewards, 0.0)
        ended, fresh, finals = playing & (left == self._unplayed), ~playing, {}
        terminated = ended & (left == 0)
        if self.autoreset_mode == AutoresetMode.SAME_STEP and ended.any():
            fresh, finals = fresh | ended, self._finals(ended)
        infos = vector_infos(exchange, version, ~fresh, fresh) | finals
        self._restart(fresh)
        return self._rig.observations(), rewards, terminated, ended & ~terminated, infos

    def _restart(self, mask: Array) -> None:
        which = np.flatnonzero(mask)
        if len(which):
            keys = [episode_key(self._generators[index]) for index in which.tolist()]
            self._lineup.reset(which, np.array(keys, np.uint64), self._origin)
            if self._step_limit is not None:
                left = self._rig.exchange.standing["left"][which]
                self._unplayed[which] = np.maximum(left - int(self._step_limit), 0)

    def _finals(self, ended: Array) -> dict[str, Any]:
        exchange, final = self._rig.exchange, np.full(self.num_envs, None, object)
        observations = self._rig.observations()
        for index in np.flatnonzero(ended):
            final[index] = observations[index]
        return {
            "final_obs": final,
            "_final_obs": ended.copy(),
            "final_info": vector_infos(exchange, self.version, ended, np.zeros_like(ended)),
            "_final_info": ended.copy(),
        }
