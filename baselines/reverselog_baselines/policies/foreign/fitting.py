"""Finding the env that a policy's spaces belong to."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from reverselog_baselines.policies.base import Policy, Wrap
from reverselog_baselines.policies.foreign.wrapping import wrapped
from reverselog_baselines.seeds import TUNING_SEED
from reverselog_baselines.tasks.envs import single_env
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import lowest_version
from reverselog_env.ids import TASK_MODES, VERSIONS, VIEWS

ASK_FOR_WRAP = (
    "Pass wrap= (--wrap on the command line): a function that puts around an env the wrappers "
    "that it was trained in."
)
_OBSERVED = ("vector", "counts")


class Setup(NamedTuple):
    """The arguments of the env that a policy acts in."""

    action_mode: str
    view: str
    version: int
    observes: str

    def env(
        self, scenario: Scenario, wrap: Wrap | None = None, steering: Any = None
    ) -> gym.Env[Any, Any]:
        """Return the env as the policy will see it, to try things on."""
        arguments: Any = {"view": self.view, "version": self.version, "observation": self.observes}
        if self.action_mode == "steering":  # a trial is not worth the wait for tuning
            arguments |= dict(steering or {}, constants="general")
        return wrapped(single_env(scenario, self.action_mode, **arguments), wrap)

    def give_to(self, policy: Policy) -> None:
        """Make this the env that ``policy`` is played in."""
        policy.action_mode, policy.view, policy.version, policy.observes = self


class Known(NamedTuple):
    """As much of a ``Setup`` as a policy, or its training, tells."""

    view: str | None = None
    version: int | None = None
    observes: str | None = None

    @classmethod
    def stated_by(cls, own: Any) -> "Known":
        """Return what an object's attributes say. A ``version`` may be about something else."""
        view, version, observes = (getattr(own, key, None) for key in cls._fields)
        return cls(
            view,
            version if isinstance(version, int) and version in VERSIONS else None,
            observes if isinstance(observes, str) else None,
        )

    def or_else(self, other: "Known") -> "Known":
        """Return this, with its gaps filled from ``other``."""
        return Known._make(b if a is None else a for a, b in zip(self, other, strict=True))

    def setups(self, action_mode: str, scenario: Scenario, newest: bool = False) -> list[Setup]:
        """Return those that agree with this and play ``scenario``, the likeliest first."""
        versions = VERSIONS[lowest_version(scenario) :][:: -1 if newest else 1]
        full = action_mode == "full"
        if action_mode in list(TASK_MODES):
            return [Setup(action_mode, self.view or "joint", 1, self.observes or "vector")]
        return [
            Setup(action_mode, view, version, observes)
            for observes, version, view in itertools.product(
                [self.observes] if self.observes else _OBSERVED[:: -1 if full else 1],
                versions if self.version is None else [self.version],
                [self.view] if self.view else list(VIEWS)[: 1 if full else None],
            )
        ]


def fitting(
    setups: Sequence[Setup],
    scenario: Scenario,
    wrap: Wrap | None,
    actions: Any = None,
    observed: Sequence[Any] = (),
) -> Iterator[Setup]:
    """Yield those that ``wrap`` fits, with the shape of ``actions`` and of one of ``observed``."""
    shape = getattr(actions, "shape", None)
    for setup in setups:
        fits = False
        # A wrapper meant for another env may fail in any way. If all do, playing shows how.
        with contextlib.suppress(Exception):
            env = setup.env(scenario, wrap, steering_in(actions))
            own: Any = env.action_space
            fits = (
                shape in (None, own.shape)
                and (not isinstance(actions, spaces.Discrete) or actions.n == own.n)
                and (not observed or shape_of(env.observation_space) in map(shape_of, observed))
                and (not wrap or bool(some_observations(env, 2)))
            )
        if fits:
            yield setup


def steering_in(actions: Any) -> Any:
    """Return the ``constants`` and ``dials`` that a steering id has left on its action space."""
    return getattr(actions, "steering", None)


def shape_of(value: Any) -> Any:
    """Return the shape of a space or an observation, or of each of its parts."""
    if isinstance(value, Mapping):
        return {key: shape_of(part) for key, part in value.items()}
    return value.shape if isinstance(value, spaces.Space) else np.shape(value)


def too_old(name: str, scenario: Scenario) -> InputError:
    """Return the error for a policy of version 0 on a scenario that needs version 1."""
    return InputError(
        f"Policy {name!r} is for a v0 env, so it cannot play {scenario.name!r}, whose "
        f"{', '.join(scenario.needs_version_1())} need v1. Train it in, or write it for, a v1 id "
        "such as ReverseLog-v1."
    )


def either_version(used: int) -> str:
    """Return what is said of a policy that plays both versions of the env."""
    return (
        f"It may play either version of the env, and version {used} is assumed; give it the "
        "attribute version = 0 or 1 to settle that."
    )


def check_age(name: str, version: int | None, scenario: Scenario) -> None:
    """Refuse a policy whose version of the env cannot play ``scenario``."""
    if version is not None and version < lowest_version(scenario):
        raise too_old(name, scenario)


def some_observations(env: gym.Env[Any, Any], most: int) -> list[Any]:
    """Return the first observations of an episode that is never scored, under random actions."""
    seen, over = [env.reset(seed=TUNING_SEED)[0]], False
    env.action_space.seed(0)
    while len(seen) < most and not over:
        observation, _, terminated, truncated, _ = env.step(env.action_space.sample())
        seen.append(observation)
        over = terminated or truncated
    return seen


def same_space(one: Any, other: Any, *, bounds: bool = True) -> bool:
    """Return whether two spaces hold the same values, whatever their classes and precision."""
    if isinstance(one, spaces.Box) and isinstance(other, spaces.Box):
        return one.shape == other.shape and (
            not bounds or np.allclose((one.low, one.high), (other.low, other.high))
        )
    if isinstance(one, spaces.Dict) and isinstance(other, spaces.Dict):
        return one.keys() == other.keys() and all(
            same_space(one[key], other[key], bounds=bounds) for key in one
        )
    return bool(one == other)
