"""Functions, objects with ``predict``, and policies under another name or wrapper."""

import inspect
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from reverselog_baselines.policies.base import Policy, Wrap
from reverselog_baselines.policies.foreign.fitting import (
    ASK_FOR_WRAP,
    Known,
    check_age,
    fitting,
    steering_in,
)
from reverselog_baselines.policies.foreign.importing import import_object
from reverselog_baselines.policies.foreign.wrapping import normalisers
from reverselog_baselines.policies.resetting import call_reset
from reverselog_env import InputError, Scenario
from reverselog_env.support.errors import log

ASSUMED_MODE = (
    "It does not say which action mode it is meant for, so 'residual' is assumed; "
    "action_mode= (--action-mode) settles that."
)
_DISCRETE = "Its actions are whole numbers beyond -1 to 1, as a discretised model's are."
_ATTRIBUTES = [k for k, value in vars(Policy).items() if not (k.startswith("_") or callable(value))]


class Options(NamedTuple):
    """How to play a policy from outside ReverseLog: the arguments of ``make_policy``."""

    action_mode: str | None = None
    wrap: Wrap | None = None
    allow_pickle: bool = False
    newest: bool = False  # where two versions of the env would do, take the later

    @classmethod
    def checked(cls, action_mode: str | None, wrap: Any, allow_pickle: bool) -> Self:
        """Return the options, with a named ``wrap`` imported."""
        wrap = import_object(wrap, "The wrap") if isinstance(wrap, str) else wrap
        if not (wrap is None or callable(wrap)):
            raise InputError(f"wrap is a function from an env to an env, not {wrap!r:.60}.")
        return cls(action_mode, wrap, allow_pickle)


class Function(Policy):
    """A callable, with any ``action_space``, ``reset`` or ``Setup`` entries of its own."""

    def __init__(self, name: str, own: Any, scenario: Scenario, options: Options) -> None:
        self.name, self._own, self.wrap, self._warned = name, own, options.wrap, False
        actions = getattr(own, "action_space", None)
        told = options.action_mode or getattr(actions, "action_mode", None)
        self.action_mode = getattr(own, "action_mode", told or "residual")
        if not (told or hasattr(own, "action_mode")):
            self.assumed += (ASSUMED_MODE,)
        if self.action_mode == "steering":
            self.steering = getattr(own, "steering", steering_in(actions))
        self._stated = Known.stated_by(own)
        check_age(name, self._stated.version, scenario)
        setups = self._stated.setups(self.action_mode, scenario, options.newest)
        self._setup = setups[0]
        if self.wrap or getattr(actions, "shape", None):
            self._setup = next(fitting(setups, scenario, self.wrap, actions), setups[0])
        # What is not stated stays open, and its first episode settles that.
        self.view, self.version, self.observes = self._setup.view, *self._stated[1:]
        self._in_box = self.wrap is None and self.action_mode != "full"
        if self._in_box and isinstance(
            actions, spaces.Discrete | spaces.MultiDiscrete | spaces.MultiBinary
        ):
            raise InputError(f"Policy {name!r} acts in {actions}, not in a Box. {ASK_FOR_WRAP}")
        if self.wrap is not None:
            env = self._setup.env(scenario, self.wrap, self.steering)
            if any(layer.obs_rms.count < 1 for layer in normalisers(env)):
                self.assumed += (
                    "Its NormalizeObservation has no statistics and gathers none in scoring, so "
                    "it changes nothing; set its obs_rms in wrap to those from training.",
                )

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        if hasattr(self._own, "reset"):
            call_reset(self._own.reset, env, seed)

    def __call__(self, observation: Any) -> Any:
        action = self._own(observation)
        # A hand-written function may count on the env's clipping, so it is not refused.
        if not self._warned and self._looks_discrete(action):
            self._warned = True
            log.warning(
                "Warning: policy %r: %s They are clipped. If it is one: %s",
                *(self.name, _DISCRETE, ASK_FOR_WRAP),
            )
        return action

    def _looks_discrete(self, action: Any) -> bool:
        whole = isinstance(action, np.ndarray | np.integer) and action.dtype.kind in "iu"
        return self._in_box and whole and bool((np.abs(action) > 1).any())

    def _not_discrete(self, action: Any) -> Any:
        if self._looks_discrete(action):
            raise InputError(f"{_DISCRETE} {ASK_FOR_WRAP}")
        return action


class Predictor(Function):
    """An object with a ``predict`` like Stable-Baselines3's."""

    def __init__(self, name: str, own: Any, scenario: Scenario, options: Options) -> None:
        super().__init__(name, own, scenario, options)
        self._predict = Predict(own)

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().reset(env, seed)
        self._predict.forget()

    def __call__(self, observation: Any) -> Any:
        return self._not_discrete(self._predict(observation))


class Predict:
    """Calls a model's ``predict``, and carries a recurrent one's state through an episode."""

    def __init__(self, model: Any) -> None:
        parameters = inspect.signature(model.predict).parameters
        self._model, self.takes = model, set(parameters)
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self._needs_batch = any(c.__module__.startswith("d3rlpy.") for c in type(model).__mro__)
        self.forget()

    def forget(self) -> None:
        """Start an episode."""
        self.state, self._first = None, True

    def __call__(self, observation: Any, **more: Any) -> Any:
        """Return the deterministic action."""
        if self._needs_batch:
            return self._model.predict(np.asarray(observation)[None])[0]
        memory = {"state": self.state, "episode_start": np.array([self._first])}
        if not (self._takes_any and self.state is not None):
            memory = {key: value for key, value in memory.items() if key in self.takes}
        if "deterministic" in self.takes or self._takes_any:
            more["deterministic"] = True
        result = self._model.predict(observation, **memory, **more)
        self._first = False
        if not isinstance(result, tuple | list):
            return result[0] if np.ndim(result) > np.ndim(observation) > 0 else result
        self.state = result[1] if len(result) > 1 else None
        return result[0]


class Alias(Policy):
    """A ready policy with some attributes changed, such as its name, its env or its wrappers."""

    def __init__(self, policy: Policy, **changes: Any) -> None:
        self.original = policy
        vars(self).update({key: getattr(policy, key) for key in _ATTRIBUTES} | changes)

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        call_reset(self.original.reset, env, seed)

    def runs_users_code(self) -> bool:
        return self.wrap is not None or self.original.runs_users_code()

    def check_fit(self, env: Any) -> None:
        self.original.check_fit(env)

    def start_scored(self, env: gym.Env[Any, Any], seed: int) -> None:
        self.original.start_scored(env, seed)

    def __call__(self, observation: Any) -> Any:
        return self.original(observation)


def original(policy: Policy) -> Policy:
    """Return the policy beneath its aliases."""
    return original(policy.original) if isinstance(policy, Alias) else policy


def with_wrap(policy: Policy, wrap: Wrap | None) -> Policy:
    """Return ``policy`` inside ``wrap``, unless it has wrappers already."""
    return Alias(policy, wrap=wrap) if wrap and policy.wrap is None else policy
