"""The arguments that the single and the vector env share."""

import dataclasses
import enum
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from reverselog_env.engine import actions, rewards
from reverselog_env.engine.actions import Control
from reverselog_env.engine.settlement import BANDS
from reverselog_env.envs.rig import Rig
from reverselog_env.ids import TASK_MODES, VERSIONS, VIEWS, env_id, task_id
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.mixes import Mix, as_data
from reverselog_env.support.errors import InputError, check_name

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario
ScenariosLike = ScenarioLike | Sequence[ScenarioLike] | Mix

ACTION_MODES = {"residual": actions.RESIDUAL, "direct": actions.DIRECT, "full": actions.EXACT}
REWARDS = {
    "profit": rewards.PROFIT,
    "regret": rewards.REGRET,
    "smooth-regret": rewards.SMOOTH_REGRET,
}
_WAY = (
    "To play another scenario, make an env with gym.make(id, scenario=...), or in a v1 id call "
    "reset(options={'scenario': ...})."
)


def box_action_names(action_mode: str, view: str, version: int) -> tuple[str, ...]:
    """Return the entries of a Box action."""
    selling = "sell" if action_mode == "direct" else "level"
    inventory = ("order", selling, "repair") if version else ("buy", selling)
    slack = tuple(f"slack_{band}" for band in range(BANDS))
    return {"joint": inventory + slack, "inventory": inventory, "matching": slack}[view]


def lowest_version(scenario: Scenario) -> int:
    """Return the first version of the env that plays ``scenario``."""
    return 1 if scenario.needs_version_1() else 0


def check_version(scenario: Scenario, view: str, version: int) -> None:
    """Refuse a scenario that this version of the env cannot play."""
    if version == 0 and (keys := scenario.needs_version_1()):
        raise InputError(
            f"{env_id(view, 0)} cannot play the scenario {scenario.name!r}, because of its "
            f"{', '.join(keys)}. Use {env_id(view, 1)}."
        )


class Described:
    """An env's ``scenario``, which an assignment cannot change, and its ``spec`` as plain data."""

    _spec: EnvSpec | None = None

    def _rigged(self, count: int, scenario: ScenariosLike, *arguments: Any) -> tuple[Mix, Rig]:
        """Return the scenarios and the rig for an ``action_mode``, reward, view and version."""
        action_mode, reward, view, version = arguments
        if action_mode in list(TASK_MODES):
            raise InputError(
                f"action_mode={action_mode!r} belongs to the task ids. Use "
                f"gym.make({task_id(None, action_mode)!r}, scenario=...)."
            )
        mix = Mix(scenario)
        version = max(map(lowest_version, mix.examples())) if version is None else version
        check_name("action_mode", action_mode, ACTION_MODES)
        check_name("reward", reward, REWARDS)
        check_name("view", view, VIEWS)
        check_name("version", version, VERSIONS)
        for example in mix.examples():
            check_version(example, view, version)
        mode = ACTION_MODES[action_mode]
        control = Control(
            inventory=actions.FIXED if view == "matching" else mode,
            matching=actions.FIXED if view == "inventory" else mode,
            reward=REWARDS[reward],
            version=int(version),
        )
        return mix, Rig(control, action_mode, box_action_names(action_mode, view, version), count)

    @property
    def scenario(self) -> Scenario:
        """What the present episode is drawn from."""
        return self._present_scenario()

    @scenario.setter
    def scenario(self, _: Any) -> None:
        warnings.warn(f"Assigning an env's scenario has no effect. {_WAY}", stacklevel=2)

    def _present_scenario(self) -> Scenario:
        raise NotImplementedError

    @property
    def spec(self) -> EnvSpec | None:
        """How the env was made. Its arguments are kept in a form that JSON can hold."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            plain = {
                key: value.value if isinstance(value, enum.Enum) else as_data(value)
                for key, value in spec.kwargs.items()
            }
            spec = dataclasses.replace(spec, kwargs=plain)
        self._spec = spec


def read_options(options: Mapping[str, Any] | None, version: int, *known: str) -> Mix | None:
    """Return the scenarios that ``reset`` is to switch to. Warn of options that it does not use."""
    options, known = options or {}, known + ("scenario",) * version
    if unused := [key for key in options if key not in known]:
        warnings.warn(f"reset() ignores the options {unused}. {_WAY}", stacklevel=3)
    return Mix(options["scenario"]) if version and "scenario" in options else None


def episode_key(generator: np.random.Generator) -> int:
    """Draw the one number that fixes an episode's scenario and tape."""
    return int(generator.bit_generator.random_raw())
