"""What joins an env's spaces to the engine."""

import numpy as np
from gymnasium import spaces

from reverselog_env.engine.actions import Control
from reverselog_env.engine.batch import Batch, empty_exchange
from reverselog_env.engine.blueprint import Blueprint, blueprint_of
from reverselog_env.engine.observation import NAMES
from reverselog_env.engine.scaling import LIMIT
from reverselog_env.engine.settlement import Trade
from reverselog_env.envs.box import UnitBox
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.arrays import Array


class Rig:
    """Makes the batches of an env with ``count`` episodes, and holds the arrays that they share.

    The env writes ``actions``, steps a batch, and reads ``observations()`` and the ``exchange``.
    """

    def __init__(
        self, control: Control, action_mode: str, action_names: tuple[str, ...], count: int
    ) -> None:
        self.control, self.action_mode, self.action_names = control, action_mode, action_names
        self.observation_names: tuple[str, ...] = NAMES[control.version]
        size = len(Trade._fields if action_mode == "full" else action_names)
        self.exchange = empty_exchange(count, size)
        self.actions = self.exchange.actions

    def blueprint(self, scenario: Scenario) -> Blueprint:
        """Return ``scenario`` as this env plays it."""
        return blueprint_of(scenario)

    def batch(self, scenario: Scenario, count: int = 1, threads: int = 1, offset: int = 0) -> Batch:
        """Return room for the episodes from ``offset`` on."""
        return Batch(self.blueprint(scenario), self.control, self.exchange, count, threads, offset)

    def action_space(self, mix: Mix) -> UnitBox:
        """Return one episode's Box of actions."""
        space = UnitBox(self.actions.shape[1], action_mode=self.action_mode)
        space.scenarios = mix.name
        return space

    def observation_space(self) -> spaces.Box:
        """Return one episode's Box of observations, which is the same in every scenario."""
        return spaces.Box(-LIMIT, LIMIT, (len(self.observation_names),), np.float32)

    def observations(self) -> Array:
        """Return a copy of the Box observations, one a row."""
        rows = self.exchange.observations.view(np.float32).reshape(len(self.actions), -1)
        return rows[:, : len(self.observation_names)].copy()

    def observation(self) -> Array:
        """Return a copy of the first, which a single env needs quickly."""
        return self.exchange.observations.view(np.float32)[: len(self.observation_names)].copy()
