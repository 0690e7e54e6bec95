"""How the two action modes of the task ids meet the engine."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reverselog_baselines.policies.steering.dials import DIALS, Dials
from reverselog_baselines.policies.steering.layout import FEATURE_SET, FEATURES
from reverselog_baselines.policies.steering.squad import Panel, ShadowedSquad, SteeredSquad
from reverselog_baselines.policies.stocking.store import GENERAL, constants_for
from reverselog_baselines.policies.stocking.timetable import are_constants
from reverselog_baselines.tasks.scales import task_blueprint
from reverselog_env import InputError, Scenario
from reverselog_env.envs.box import UnitBox
from reverselog_env.envs.rig import Rig
from reverselog_env.envs.settings import box_action_names
from reverselog_env.kit import BOUNDED, EXACT, LIMIT, Array, Batch, Blueprint, Control
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.errors import check_name, check_number

Constants = str | Mapping[str, float]
_STARTS = ("base-stock", "watchful", "general")
_MOST_REACH = 10**6


class BoundedRig(Rig):
    """The residual action, with a finite reach."""

    def __init__(self, reward: int, count: int) -> None:
        names = box_action_names("residual", "joint", 1)
        super().__init__(Control(BOUNDED, BOUNDED, reward, 1), "bounded", names, count)

    def blueprint(self, scenario: Scenario) -> Blueprint:
        return task_blueprint(scenario)


class SteeringRig(Rig):
    """Features and dials. The engine gets the exact decisions that the steered rules make."""

    def __init__(self, reward: int, count: int, steering: dict[str, Any], shadow: bool) -> None:
        super().__init__(Control(EXACT, EXACT, reward, 1), "full", tuple(steering["dials"]), count)
        self.action_mode, self.observation_names = "steering", FEATURES
        self.steering, self._kind = steering, ShadowedSquad if shadow else SteeredSquad
        self.actions = np.zeros((count, len(self.action_names)))
        self._panel = Panel(self.actions, np.zeros(count, FEATURE_SET))

    def blueprint(self, scenario: Scenario) -> Blueprint:
        return task_blueprint(scenario)

    def batch(self, scenario: Scenario, count: int = 1, threads: int = 1, offset: int = 0) -> Batch:
        return self._kind(
            task_blueprint(scenario),
            dials_for(scenario, self.steering),
            self._panel,
            count,
            control=self.control,
            exchange=self.exchange,
            threads=threads,
            offset=offset,
        )

    def action_space(self, mix: Mix) -> UnitBox:
        space = super().action_space(mix)
        space.steering = self.steering
        return space

    def observations(self) -> Array:
        rows = self._panel.features.view(np.float64).reshape(len(self.actions), -1)
        return rows.clip(-LIMIT, LIMIT).astype(np.float32)

    def observation(self) -> Array:
        return self.observations()[0]


def checked_steering(mix: Mix, constants: Constants | None, dials: Any) -> dict[str, Any]:
    """Return what a steering action means, as plain data. A policy needs the same to be scored."""
    if constants is None:
        listed = all(isinstance(member, Scenario) for member in mix.members)
        constants = "base-stock" if listed else "general"
    if isinstance(constants, str):
        check_name("set of constants", constants, _STARTS)
    elif not are_constants(constants):
        raise InputError(
            f"constants is one of {', '.join(_STARTS)}, or numbers for some of watchful's "
            f"constants by name, not {constants!r:.80}."
        )
    dials = DIALS if dials is None else dials
    if not (isinstance(dials, Mapping) and dials):
        raise InputError(f"dials gives the reach of one or more dials by name, not {dials!r:.60}.")
    for name, reach in dials.items():
        check_name("dial", name, DIALS)
        check_number(f"The reach of {name}", reach, -_MOST_REACH, _MOST_REACH)
    return {
        "constants": constants if isinstance(constants, str) else _floats(constants),
        "dials": _floats(dials),
    }


def _floats(numbers: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in numbers.items()}


def constants_in(scenario: Scenario, constants: Constants) -> Mapping[str, float]:
    """Return the numbers that the ``constants`` of a steering id stand for."""
    if not isinstance(constants, str):
        return constants
    return GENERAL["base-stock"] if constants == "general" else constants_for(scenario, constants)


def dials_for(scenario: Scenario, steering: Mapping[str, Any]) -> Dials:
    """Return the dials of a steering id in one scenario."""
    constants = constants_in(scenario, steering["constants"])
    return Dials(task_blueprint(scenario), constants, steering["dials"])
