"""The arguments that the single and the vector env share."""

import os
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine import actions
from reverselog_env.engine.actions import Control
from reverselog_env.engine.settlement import BANDS
from reverselog_env.scenarios import Scenario
from reverselog_env.support.errors import unknown_name

ScenarioLike = str | os.PathLike[str] | Scenario

ENV_IDS = {
    "ReverseLog-v0": "joint",
    "ReverseLogInventory-v0": "inventory",
    "ReverseLogMatching-v0": "matching",
}
ACTION_MODES = {"residual": actions.RESIDUAL, "direct": actions.DIRECT, "full": actions.EXACT}
REWARDS = {
    "profit": actions.PROFIT,
    "regret": actions.REGRET,
    "smooth-regret": actions.SMOOTH_REGRET,
}
_WAY = "To play another scenario, make an env with gym.make(id, scenario=...)."


class Settings(NamedTuple):
    """An env's arguments, checked."""

    scenario: Scenario
    control: Control
    action_names: tuple[str, ...]


def check_settings(scenario: ScenarioLike, action_mode: str, reward: str, view: str) -> Settings:
    """Return the settings that an env's arguments stand for."""
    choices: tuple[tuple[str, str, Any], ...] = (
        ("action_mode", action_mode, ACTION_MODES),
        ("reward", reward, REWARDS),
        ("view", view, ENV_IDS.values()),
    )
    for kind, name, known in choices:
        if name not in list(known):
            raise unknown_name(kind, name, known)
    mode = ACTION_MODES[action_mode]
    control = Control(
        inventory=actions.FIXED if view == "matching" else mode,
        matching=actions.FIXED if view == "inventory" else mode,
        reward=REWARDS[reward],
    )
    inventory = ("buy", "sell" if action_mode == "direct" else "level")
    slack = tuple(f"slack_{band}" for band in range(BANDS))
    names = {"joint": inventory + slack, "inventory": inventory, "matching": slack}[view]
    return Settings(Scenario.load(scenario), control, names)


class HasScenario:
    """An env's ``scenario``, which an assignment cannot change."""

    _scenario: Scenario

    @property
    def scenario(self) -> Scenario:
        """What the episodes are drawn from."""
        return self._scenario

    @scenario.setter
    def scenario(self, _: Any) -> None:
        warnings.warn(f"Assigning an env's scenario has no effect. {_WAY}", stacklevel=2)


def warn_of_options(options: Mapping[str, Any] | None, *known: str) -> None:
    """Say so if ``reset`` is given options that it does not use."""
    if unused := [key for key in options or () if key not in known]:
        warnings.warn(f"reset() ignores the options {unused}. {_WAY}", stacklevel=3)


def episode_key(generator: np.random.Generator) -> int:
    """Draw the one number that fixes an episode's tape."""
    return int(generator.bit_generator.random_raw())
