"""The environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_env.engine.batch import Batch
from reverselog_env.engine.observation import NAMES
from reverselog_env.engine.state import JOURNAL
from reverselog_env.envs.box import UnitBox, checked_actions, observation_box
from reverselog_env.envs.full import (
    DecisionSpace,
    checked_order,
    full_observation,
    full_observation_space,
)
from reverselog_env.envs.history import Tape, read_shipments, read_tape
from reverselog_env.envs.settings import ScenarioLike, check_settings, episode_key
from reverselog_env.rendering.moment import Moment
from reverselog_env.rendering.viewer import Viewer
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import unknown_name

_ONLY = np.zeros(1, np.int64)
_INFO_KEYS = JOURNAL.names or ()


class ReverseLogEnv(gym.Env[Any, Any]):
    """A retailer replaces failed devices at once, and decides what to buy, ship and sell.

    Each step is one period. The policy observes once the period's claims are in. Any shortage is
    bought, every claim gets a device, and spare devices may be sold at a falling price. A device
    that fails after its maker's warranty has ended costs a fee.

    Actions:
        ``residual``: a Box of the stock to buy up to, the sell-down level in standard deviations
        from the certainty-equivalent one, and an assignment slack per band of customers. All
        zeros is the policy ``ce+best-fit``.
        ``direct``: a Box of extra purchases, the share of spare stock to sell, and the slacks.
        ``full``: a Dict that states any feasible decision in units.

    Observations:
        In the Box modes, one float32 vector with the entries in ``observation_names``. In
        ``full``, a Dict of exact counts.

    Rewards, each divided by ``reward_scale``:
        ``profit`` is the period's cash. ``regret`` sums to profit less the clairvoyant bound, and
        ``smooth-regret`` does so on average, with less noise. Both use hindsight, so train on
        them but score on profit.

    The episode terminates after ``scenario.periods`` steps, when what is left is sold. Each
    step's ``info`` has the period's flows, and the last adds ``profit``, ``bound`` and ``regret``.

    Args:
        scenario: A built-in name, the path of a TOML file, or a ``Scenario``.
        action_mode: ``"residual"``, ``"direct"`` or ``"full"``.
        reward: ``"profit"``, ``"regret"`` or ``"smooth-regret"``.
        render_mode: ``"human"``, ``"rgb_array"``, ``"ansi"`` or None.
        view: Set by the env id. ``"inventory"`` fixes assignment at oldest-out-first, and
            ``"matching"`` fixes buying and selling at certainty-equivalent.

    Example:
        >>> env = gym.make("ReverseLog-v0", scenario="tiny")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(np.zeros(6))
        >>> info["sales"], info["seed_stock"]
        (24, 12)
    """

    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 8}  # noqa: RUF012
    observation_names = NAMES

    def __init__(
        self,
        scenario: ScenarioLike = "default",
        action_mode: str = "residual",
        reward: str = "profit",
        render_mode: str | None = None,
        view: str = "joint",
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        settings = check_settings(scenario, action_mode, reward, view)
        self.scenario, self._control, self.action_names = settings
        self.action_mode, self.render_mode, self.view = action_mode, render_mode, view
        self._batch = batch = Batch(self.scenario, self._control, len(self.action_names), 1)
        self.reward_scale: float = batch.model.rules.reward_scale
        if action_mode == "full":
            self.action_space = DecisionSpace(batch, self._control)
            self.observation_space = full_observation_space(batch)
            self.action_names = tuple(self.action_space.spaces)
        else:
            self.action_space = UnitBox(len(self.action_names))
            self.observation_space = observation_box()
        self._viewer = Viewer(render_mode or "", self.metadata["render_fps"])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw a new tape, and play its first period up to the first decision."""
        super().reset(seed=seed)
        self._batch.reset(_ONLY, np.array([episode_key(self.np_random)], np.uint64))
        return self._observe(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Carry out ``action``. A refused action changes nothing."""
        batch = self._batch
        period, last = batch.periods.item(), batch.model.rules.periods - 1
        if not 0 <= period <= last:
            state = "has not started" if period < 0 else "is over"
            raise gym.error.ResetNeeded(f"The episode {state}. Call reset() before step().")
        exchange = batch.exchange
        if self.action_mode == "full":
            order = checked_order(action, self.action_names, batch, self._control)
            exchange.actions[0, :2] = order.extra, order.keep
            batch.step(_ONLY, order.assign, order.sell)
        else:
            names = self.action_names
            exchange.actions[0] = checked_actions(action, (len(names),), names)
            batch.step(_ONLY)
        info = dict(zip(_INFO_KEYS, exchange.closed.item()))  # noqa: B905 - strict is slow
        if period == last:
            info |= {name: values.item() for name, values in batch.outcomes().items()}
        return self._observe(), exchange.rewards.item(), period == last, False, info

    def render(self) -> Any:
        """Return or show the episode so far, as ``render_mode`` says."""
        if self.render_mode is None:
            gym.logger.warn("render() does nothing unless the env is made with a render_mode.")
            return None
        counts = self.counts()
        now = (counts["stock"], counts["claims"], counts["forecast"])
        return self._viewer.render(Moment(self.scenario, self.scenario.name, self.trace(), *now))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    def trace(self) -> Array:
        """Return a record per period played, with the fields of a step's ``info``."""
        self._require_start()
        episodes = self._batch.episodes
        return episodes.journal[0, : episodes.status["period"][0]].copy()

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
        return full_observation(self._batch)

    def tape(self) -> Tape:
        """Return the episode's future. A policy that reads it is clairvoyant."""
        self._require_start()
        return read_tape(self._batch)

    def _require_start(self) -> None:
        if self._batch.periods[0] < 0:
            raise gym.error.ResetNeeded("The episode has not started. Call reset() first.")

    def _observe(self) -> Any:
        if self.render_mode == "human":
            self.render()
        if self.action_mode == "full":
            return full_observation(self._batch)
        return self._batch.observations[0].copy()
