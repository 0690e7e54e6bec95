"""The environment."""

import datetime
import operator
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_env.engine.batch import ONLY
from reverselog_env.engine.observation import NAMES
from reverselog_env.engine.past import Memory
from reverselog_env.envs.box import checked_actions
from reverselog_env.envs.counts import counts_space, read_counts
from reverselog_env.envs.full import DecisionSpace, checked_order
from reverselog_env.envs.history import Tape, TapeV1, read_shipments, read_tape, read_trace
from reverselog_env.envs.infos import first_info, single_info
from reverselog_env.envs.sealing import SEALS, Seal, start_episodes
from reverselog_env.envs.settings import (
    Described,
    ScenariosLike,
    check_version,
    episode_key,
    read_options,
)
from reverselog_env.envs.vector import ReverseLogVectorEnv
from reverselog_env.rendering.moment import Moment
from reverselog_env.rendering.viewer import Viewer
from reverselog_env.scenarios import Scenario
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError, check_name


class ReverseLogEnv(Described, gym.Env[Any, Any]):
    """A retailer replaces failed devices at once, and decides what to buy, ship and sell.

    Each step is one period. The policy observes once the period's claims are in. It may order new
    devices. Any shortage is bought, every claim gets a device, and spare devices may be sold. A
    device that fails after its maker's warranty has ended is repaired for a fee, or scrapped.

    To train an agent, use a task id such as ``ReverseLog/LastBuy-v1``. Here the edge of the Box
    means an unlimited order, which ruins most learners' first steps.

    Actions:
        ``residual``: a Box of shifts from the certainty-equivalent order, sell-down level and
        choice to repair, and an assignment slack per band of customers. All zeros is that plan,
        with best-fit matching.
        ``direct``: a Box of the order, the shares to sell and to repair, and the slacks.
        ``full``: a Dict that states any feasible decision in units.

    Observations:
        In the Box modes, one float32 vector with the entries in ``observation_names``. In
        ``full``, or with ``observation="counts"``, a Dict of exact counts.

    Rewards, each divided by ``reward_scale``:
        ``profit`` is the period's cash. ``regret`` sums to profit less the clairvoyant bound, and
        ``smooth-regret`` does so on average, with less noise. Both use hindsight, so train on
        them but score on profit.

    The episode terminates after ``scenario.periods`` steps, when what is left is sold. Each
    step's ``info`` has the period's flows, and the last has ``profit``, ``bound`` and ``regret``.

    Args:
        scenario: A built-in name, the path of a TOML file, a dict or a ``Scenario``. Each
            episode draws from a list of those, or from a family.
        action_mode: ``"residual"``, ``"direct"`` or ``"full"``.
        reward: ``"profit"``, ``"regret"`` or ``"smooth-regret"``.
        render_mode: ``"human"``, ``"rgb_array"``, ``"ansi"`` or None.
        view: Set by the env id. ``"inventory"`` fixes assignment at oldest-out-first, and
            ``"matching"`` fixes buying and selling at certainty-equivalent.
        version: Set by the env id. Version 0 plays only the thesis's market, with smaller spaces.
            Without an id, the default is the lowest version that plays the scenario.
        observation: ``"vector"`` or ``"counts"``, if not the action mode's own.

    Example:
        >>> env = gym.make("ReverseLog-v1", scenario="tiny")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(np.zeros(7))
        >>> info["sales"], info["seed_stock"]
        (24, 12)
    """

    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 8}  # noqa: RUF012
    observation_names = NAMES[0]
    _vector_kind: type[ReverseLogVectorEnv] = ReverseLogVectorEnv

    def __init__(
        self,
        scenario: ScenariosLike = "default",
        action_mode: str = "residual",
        reward: str = "profit",
        render_mode: str | None = None,
        view: str = "joint",
        version: int | None = None,
        observation: str | None = None,
    ) -> None:
        check_name("render_mode", render_mode, self.metadata["render_modes"], optional=True)
        check_name("observation", observation, ("vector", "counts"), optional=True)
        self._mix, rig = self._rigged(1, scenario, action_mode, reward, view, version)
        self._rig, self._task = rig, 0  # the episode's place in the list of scenarios
        self.action_mode, self.render_mode, self._reward = action_mode, render_mode, reward
        self.view, self.version = view, rig.control.version
        self.action_names, self.observation_names = rig.action_names, rig.observation_names
        self.observes = observation or ("counts" if action_mode == "full" else "vector")
        self.action_space = rig.action_space(self._mix)
        self.observation_space = rig.observation_space()
        self._set_up(self._mix.examples()[0])
        self._origin: Memory | None = None  # of a fork
        self._seal: Seal | None = None
        self._viewer = Viewer(render_mode or "", self.metadata["render_fps"])

    def _set_up(self, scenario: Scenario) -> None:
        """Make room for ``scenario``. The spaces of counts and of rows take its sizes."""
        check_version(scenario, self.view, self.version)
        batch = self._rig.batch(scenario)
        self._scenario, self._batch = scenario, batch
        self.reward_scale: float = batch.model.rules.reward_scale
        if self.observes == "counts":
            self.observation_space = counts_space(batch, self.version)
        if self.action_mode == "full":
            space = DecisionSpace(batch.model, self._rig.control)
            if self.action_space._np_random is not None:
                space.seed(int(self.action_space.np_random.integers(2**31)))
            self.action_space, self.action_names = space, tuple(space.spaces)

    def _present_scenario(self) -> Scenario:
        return self._scenario

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw a new tape, and play its first period up to the first decision.

        From version 1, ``options={"scenario": ...}`` sets what this and later episodes are drawn
        from. A fork goes back to the moment at which it was made, with another future.
        """
        if self._seal is not None and self._seal.started:
            raise InputError(
                "An env cannot be reset while it is being scored. To plan, use "
                "env.unwrapped.fork(seed)."
            )
        if (mix := read_options(options, self.version)) is not None:
            self._mix, self._origin = mix, None
        super().reset(seed=seed)
        key = episode_key(self.np_random)
        self._task = self._mix.place(key)
        if (scenario := self._mix.draw(key)) is not self._scenario:
            self._set_up(scenario)
        if self._origin is None:
            start_episodes(self._batch, scenario, ONLY, np.array([key], np.uint64), self._seal)
        else:
            self._batch.reset(ONLY, np.array([key], np.uint64), self._origin)
        if self._seal is not None:
            self._seal.started = True
        return self._observe(), first_info(self.version)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Carry out ``action``. A refused action changes nothing."""
        batch, exchange, names = self._batch, self._rig.exchange, self.action_names
        last = self._running_period("step") == batch.model.rules.periods - 1
        if self.action_mode == "full":
            order = checked_order(action, names, batch, self._rig.control)
            exchange.actions[0] = order.trade
            batch.step(ONLY, order.assign, order.sell)
        else:
            self._rig.actions[0] = checked_actions(action, (len(names),), names)
            batch.step(ONLY)
        info = single_info(exchange, self.version)
        return self._observe(), exchange.rewards.item(), last, False, info

    def render(self) -> Any:
        """Return or show the episode so far, as ``render_mode`` says."""
        if self.render_mode is None:
            gym.logger.warn("render() does nothing unless the env is made with a render_mode.")
            return None
        counts = self.counts()
        now = (counts["stock"], counts["claims"], counts["forecast"][:, self.scenario.start :])
        return self._viewer.render(Moment(self.scenario, self.scenario.name, self.trace(), *now))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    def trace(self) -> Array:
        """Return a record per period played, with the fields of a step's ``info``."""
        self._require_start()
        return read_trace(self._batch, self.version)

    def shipments(self) -> Array:
        """Return a record per replacement shipped so far.

        The fields are ``period``, ``customer_end``, ``device_end`` and ``mismatch``: the device's
        warranty left less the customer's, which is negative where time is uncovered.
        """
        self._require_start()
        return read_shipments(self._batch)

    def counts(self) -> dict[str, Any]:
        """Return the ``full`` observation, forecast included, in any action mode."""
        self._require_start()
        return read_counts(self._batch, self.version)

    def tape(self) -> Tape | TapeV1:
        """Return the episode's future. A policy that reads it is clairvoyant."""
        self._require_start()
        if self._seal is not None:
            self._seal.tape_read = True
        return read_tape(self._batch, self.version)

    def fork(self, seed: int | None = None) -> "ReverseLogEnv":
        """Return an env with the same past, and a future drawn from what a policy knows.

        It is at the same decision, so it needs no reset. Its rewards, profit and bound count from
        here. It does not depend on this env's future, its hidden failure law or its records.
        """
        origin = self._remember("fork")
        twin = self._twin()
        twin._origin = origin
        seed = None if seed is None else operator.index(seed)
        twin.reset(seed=seed)
        twin.action_space.seed(seed)
        twin.spec, twin.render_mode, twin._viewer = self.spec, self.render_mode, copy(self._viewer)
        return twin

    def futures(
        self, count: int, seed: int | Sequence[int] | None = None, **options: Any
    ) -> ReverseLogVectorEnv:
        """Return a native vector env of ``count`` forks, in which fork i has the seed ``seed + i``.

        Given a seed for each, those with one seed share a future. ``options`` are the vector env's
        arguments. They default to this env's, with ``residual`` in place of ``full``.
        """
        origin = self._remember("futures")
        # Version 0 does not keep all that version 1 observes of the past.
        if "scenario" in options or options.get("version", 0) > self.version:
            raise InputError(
                "Futures go on from this env's past, so they cannot have another scenario or a "
                "later version."
            )
        mode = "residual" if self.action_mode == "full" else self.action_mode
        options = self._arguments() | {"action_mode": mode} | options
        envs = self._vector_kind(count, self.scenario, **options)
        envs._origin = origin
        envs.reset(seed=seed)
        return envs

    def write_depot(self, folder: str | os.PathLike[str], date: datetime.date | str) -> Path:
        """Write what a policy knows as a depot's files on ``date``. Return their scenario."""
        from reverselog_env.envs.depot import write_depot  # loads pandas

        memory = self._remember("write_depot")
        return write_depot(Path(folder), date, self.scenario, self._batch.model, memory)

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes on identically, except that a copy of a scored episode is a fork."""
        seal = self._seal
        if seal is None or not (seal.started and len(self.trace()) < self.scenario.periods):
            return vars(self) | {"_seal": None}
        seal.copies += 1
        return vars(self.fork(hash((seal.key, seal.copies)) % 2**63))

    def _twin(self) -> "ReverseLogEnv":
        return ReverseLogEnv(
            self.scenario, self.action_mode, observation=self.observes, **self._arguments()
        )

    def _arguments(self) -> dict[str, Any]:
        return {"reward": self._reward, "view": self.view, "version": self.version}

    def _remember(self, method: str) -> Memory:
        self._running_period(method)
        return self._batch.remember(0)

    def _running_period(self, method: str) -> int:
        period = self._batch.periods.item()
        if not 0 <= period < self._batch.model.rules.periods:
            state = "has not started" if period < 0 else "is over"
            raise gym.error.ResetNeeded(f"The episode {state}. Call reset() before {method}().")
        return period

    def _require_start(self) -> None:
        if self._batch.periods[0] < 0:
            raise gym.error.ResetNeeded("The episode has not started. Call reset() first.")

    def _observe(self) -> Any:
        if self.render_mode == "human":
            self.render()
        if self.observes == "counts":
            return read_counts(self._batch, self.version)
        return self._rig.observation()


@contextmanager
def sealed(env: ReverseLogEnv, seed: int) -> Iterator[Seal]:
    """Guard the episode that ``env.reset(seed=seed)`` is about to start.

    Until the block ends, a copy of ``env`` is a fork, and no other env can draw its tape.
    """
    seal = env._seal = Seal(episode_key(gym.utils.seeding.np_random(seed)[0]), env.scenario)
    SEALS.set((*SEALS.get(), seal))
    try:
        yield seal
    finally:
        env._seal = None
        SEALS.set(tuple(other for other in SEALS.get() if other is not seal))
