"""The ids of the env. Registering them imports none of the engine."""

import re
from typing import Any

import gymnasium

from reverselog_env.support.errors import InputError, check_name

VIEWS = {
    "joint": "ReverseLog",
    "inventory": "ReverseLogInventory",
    "matching": "ReverseLogMatching",
}
VERSIONS = (0, 1)


def env_id(view: str, version: int) -> str:
    """Return the id that Gymnasium knows a view by."""
    return f"{VIEWS[view]}-v{version}"


ENV_IDS = {env_id(view, version): (view, version) for version in VERSIONS for view in VIEWS}

TASK_MODES = {"bounded": "", "steering": "Steering"}
# The tasks of the suite's `core` track, and their periods.
TASKS = {
    "default": 81,
    "new-product": 82,
    "surprise": 82,
    "phone": 130,
    "last-buy": 82,
    "thin-market": 130,
    "bad-batch": 85,
    "launch": 130,
}
ANY_TASK = "wide"  # the family that an id with no task of its own plays by default
_LONGEST = 4_001  # more periods than a scenario can have


def task_id(task: str | None, action_mode: str) -> str:
    """Return the id of one of the ``TASKS``, or with None the id that takes any scenario."""
    return f"ReverseLog/{(task or 'custom').title().replace('-', '')}{TASK_MODES[action_mode]}-v1"


TASK_IDS = {task_id(task, mode): (task, mode) for task in (*TASKS, None) for mode in TASK_MODES}


def read_task_id(scenario: Any, action_mode: str | None) -> tuple[Any, str | None]:
    """Return the scenario and the action mode, which a task id as ``scenario`` stands for."""
    if not (isinstance(scenario, str) and re.fullmatch(r"ReverseLog/\w+-v\d+", scenario)):
        return scenario, action_mode
    task, own_mode = TASK_IDS[check_name("task id", scenario, TASK_IDS)]
    if action_mode not in (None, own_mode):
        raise InputError(f"{scenario} has {own_mode!r} actions, not {action_mode!r}.")
    return task or ANY_TASK, own_mode


def register() -> None:
    """Tell Gymnasium of every id."""
    for name, (view, version) in ENV_IDS.items():
        gymnasium.register(
            name,
            entry_point="reverselog_env:ReverseLogEnv",
            vector_entry_point="reverselog_env:ReverseLogVectorEnv",
            kwargs={"view": view, "version": version},
        )
    for name, (task, action_mode) in TASK_IDS.items():
        gymnasium.register(
            name,
            entry_point="reverselog:TaskEnv",
            vector_entry_point="reverselog:TaskVectorEnv",
            # Gymnasium would call the last step truncated if the limit were the episode's length.
            max_episode_steps=TASKS[task] + 1 if task else _LONGEST,
            kwargs={"action_mode": action_mode} | ({"task": task} if task else {}),
        )
