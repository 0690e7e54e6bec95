"""The envs behind the task ids."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reverselog_baselines.tasks.rigs import BoundedRig, Constants, SteeringRig, checked_steering
from reverselog_env import InputError, ReverseLogEnv, ReverseLogVectorEnv
from reverselog_env.envs.rig import Rig
from reverselog_env.envs.settings import REWARDS, Described, ScenariosLike
from reverselog_env.ids import ANY_TASK, TASK_MODES, TASKS, task_id
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import check_name


class _Task(Described):
    """The arguments that the single and the vector env share."""

    action_mode: str
    _rig: Rig
    _steering: dict[str, Any]  # the arguments of the steering ids

    @property
    def steering(self) -> dict[str, Any] | None:
        """In a steering id, the ``constants`` and ``dials`` that give an action its meaning."""
        return getattr(self._rig, "steering", None)

    def _scenarios_of(self, task: str | None, scenario: ScenariosLike | None, mode: str) -> Any:
        check_name("action_mode of a task id", mode, TASK_MODES)
        check_name("task", task, TASKS, optional=True)
        self._named, self.action_mode = task, mode
        self._keep_to_task(scenario is not None)
        return task or (ANY_TASK if scenario is None else scenario)

    def _keep_to_task(self, asks_for_another: bool) -> None:
        """A named id's step limit and scales are its own scenario's."""
        if self._named and asks_for_another:
            own, custom = (task_id(task, self.action_mode) for task in (self._named, None))
            raise InputError(f"{own} plays only {self._named!r}. For a scenario, use {custom}.")

    def _rigged(self, count: int, scenario: ScenariosLike, *arguments: Any) -> tuple[Mix, Rig]:
        action_mode, reward, view, version = arguments
        check_name("reward", reward, REWARDS)
        if view != "joint" or version not in (None, 1):
            raise InputError(
                "A task id is the joint view of version 1. Leave view and version out."
            )
        mix = Mix(scenario)
        constants, dials, shadow = self._steering.values()
        if action_mode == "steering":
            self._steering |= (steering := checked_steering(mix, constants, dials))
            return mix, SteeringRig(REWARDS[reward], count, steering, bool(shadow))
        if constants is not None or dials is not None or shadow:
            raise InputError("constants, dials and shadow belong to the steering ids.")
        return mix, BoundedRig(REWARDS[reward], count)


class TaskVectorEnv(_Task, ReverseLogVectorEnv):
    """``num_envs`` copies of ``TaskEnv``, with the other arguments of ``ReverseLogVectorEnv``.

    Example:
        >>> envs = gym.make_vec("ReverseLog/LastBuy-v1", num_envs=8)
        >>> observations, infos = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[1].shape
        (8,)
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenariosLike | None = None,
        action_mode: str = "bounded",
        reward: str = "smooth-regret",
        *,
        task: str | None = None,
        constants: Constants | None = None,
        dials: Mapping[str, float] | None = None,
        shadow: bool = False,
        **options: Any,
    ) -> None:
        self._steering = {"constants": constants, "dials": dials, "shadow": shadow}
        scenarios = self._scenarios_of(task, scenario, action_mode)
        super().__init__(num_envs, scenarios, action_mode, reward, **options)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        self._keep_to_task("scenario" in (options or {}))
        observations, infos = super().reset(seed=seed, options=options)
        return observations, _with_tasks(infos, self._lineup.tasks)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        played = self._lineup.tasks.copy()
        observations, rewards, terminated, truncated, infos = super().step(actions)
        _with_tasks(infos.get("final_info", {}), played)
        return observations, rewards, terminated, truncated, _with_tasks(infos, self._lineup.tasks)


def _with_tasks(infos: dict[str, Any], tasks: Array) -> dict[str, Any]:
    if (shown := infos.get("_period")) is not None:
        infos["task"], infos["_task"] = np.where(shown, tasks, 0), shown.copy()
    return infos


class TaskEnv(_Task, ReverseLogEnv):
    """``ReverseLog-v1``, with actions and rewards that standard learners can use as they are.

    Actions:
        ``bounded``: seven shifts from the certainty-equivalent plan, as in ``residual``, but linear
        and of a finite reach. All zeros is the policy ``zero``.
        ``steering``: shifts of the constants of ``base-stock+farsighted``, which then makes the
        period's decisions. All zeros is that heuristic.

    Observations:
        One float32 vector with the entries in ``observation_names``: that of ``ReverseLog-v1`` in
        ``bounded``, and ratios and standard scores in ``steering``.

    Rewards:
        ``smooth-regret``, scaled so that the heuristic's mean return is -10. That is measured on
        the ``core`` tasks, and a rough estimate on any other scenario.

    An episode always terminates and is never truncated. ``info`` is that of ``ReverseLog-v1``,
    with ``task``: the place of the episode's scenario in the list.

    Args:
        scenario: As for ``ReverseLogEnv``. The default is the family ``wide``.
        action_mode: Set by the id: ``"bounded"`` or ``"steering"``.
        reward, render_mode, observation: As for ``ReverseLogEnv``.
        task: Set by the id of a ``core`` task, in place of ``scenario``.
        constants: What all zeros steers by: ``"base-stock"`` or ``"watchful"``, tuned for each
            scenario; ``"general"``, one set for all; or numbers by name. The default is
            ``"base-stock"``, or ``"general"`` with a family.
        dials: The dials to steer, each with what an entry of 1 adds to its constant.
        shadow: Take from each reward that of all zeros on the same tape. This removes most of the
            noise, and the mean return is then 10 times the share of the regret that is saved.

    Example:
        >>> env = gym.make("ReverseLog/LastBuy-v1")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    """

    _vector_kind = TaskVectorEnv

    def __init__(
        self,
        scenario: ScenariosLike | None = None,
        action_mode: str = "bounded",
        reward: str = "smooth-regret",
        render_mode: str | None = None,
        *,
        task: str | None = None,
        constants: Constants | None = None,
        dials: Mapping[str, float] | None = None,
        shadow: bool = False,
        **options: Any,
    ) -> None:
        self._steering = {"constants": constants, "dials": dials, "shadow": shadow}
        scenarios = self._scenarios_of(task, scenario, action_mode)
        super().__init__(scenarios, action_mode, reward, render_mode, **options)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._keep_to_task("scenario" in (options or {}))
        observation, info = super().reset(seed=seed, options=options)
        return observation, info | {"task": self._task}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        result = super().step(action)
        result[4]["task"] = self._task
        return result

    def _twin(self) -> "TaskEnv":
        arguments = self._arguments()
        return TaskEnv(self.scenario, self.action_mode, observation=self.observes, **arguments)

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | self._steering


def single_env(scenario: ScenariosLike, action_mode: str, **options: Any) -> ReverseLogEnv:
    """Return the env that has ``action_mode``."""
    kind = TaskEnv if action_mode in list(TASK_MODES) else ReverseLogEnv
    return kind(scenario, action_mode, **options)


def vector_env(
    count: int, scenario: ScenariosLike, action_mode: str, **options: Any
) -> ReverseLogVectorEnv:
    """Return the native vector env that has ``action_mode``."""
    kind = TaskVectorEnv if action_mode in list(TASK_MODES) else ReverseLogVectorEnv
    return kind(count, scenario, action_mode, **options)
