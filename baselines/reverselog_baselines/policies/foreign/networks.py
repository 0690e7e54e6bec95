"""Torch modules from observation to action."""

import contextlib
import hashlib
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium import spaces

from reverselog_baselines.policies.foreign.fitting import (
    Setup,
    either_version,
    fitting,
    some_observations,
    too_old,
)
from reverselog_baselines.policies.foreign.plain import Function, Options
from reverselog_env import InputError, Scenario

# How to hand over an array, and a dict of them.
_FORMS = (("tensor", "batch of one", "array"), ("array", "tensor", "batch of one"))
_TRIALS = 8
_WRONG_FORM = (RuntimeError, ValueError, IndexError, TypeError, AttributeError, AssertionError)


class Network(Function):
    """A module, run in evaluation mode and without gradients."""

    def __init__(self, name: str, own: Any, scenario: Scenario, options: Options) -> None:
        super().__init__(name, own, scenario, options)
        self._form: str | None = None
        if not hasattr(own, "reset"):
            self._find_setup(scenario, options.newest)
        env = self._setup.env(scenario, self.wrap, self.steering)
        self._actions = env.action_space
        if self.wrap is None:
            self.assumed += (
                "It is assumed to take the env's own observations and to return its actions; "
                "otherwise pass wrap= (--wrap).",
            )
        if not hasattr(own, "reset") and isinstance(env.observation_space, spaces.Box):
            self._try_out(env)

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        self._actions = env.action_space
        super().reset(env, seed)

    def weights_digest(self) -> str:
        """Return a hash of its weights."""
        return digest_of(self._own)

    def _find_setup(self, scenario: Scenario, newest: bool) -> None:
        """Take the first env whose observations it accepts, and whose actions it returns."""
        setups = self._stated.setups(self.action_mode, scenario, newest)
        other = self._first_fit([s for s in setups if s.version != setups[0].version], scenario)
        self._form = None
        found = self._first_fit(setups, scenario)
        if found and other and found.version != other.version:
            self.assumed += (either_version(found.version),)
        if found is None and scenario.needs_version_1():
            earlier = self._stated._replace(version=0).setups(self.action_mode, Scenario())
            if self._first_fit(earlier, Scenario()):
                raise too_old(self.name, scenario)
        self._setup = found or self._setup
        self._setup.give_to(self)

    def _first_fit(self, setups: list[Setup], scenario: Scenario) -> Setup | None:
        for setup in fitting(setups, scenario, self.wrap):
            env = setup.env(scenario, self.wrap, self.steering)
            self._actions = actions = env.action_space
            with contextlib.suppress(Exception):  # if it fits none, playing shows why
                shape = np.shape(self._forward(some_observations(env, 1)[0]))
                values = [(1,), (actions.n,)] if isinstance(actions, spaces.Discrete) else []
                if shape in (actions.shape or (), *values):
                    return setup
            self._form = None
        return None

    def _try_out(self, env: gym.Env[Any, Any]) -> None:
        """Find whether a module with no ``reset`` has a memory, and whether it takes batches."""
        seen = np.array(some_observations(env, _TRIALS))
        recurrent = torch.nn.RNNBase | torch.nn.RNNCellBase
        if seen.ndim == 2 and any(isinstance(each, recurrent) for each in self._own.modules()):
            raise InputError(
                f"Policy {self.name!r} is recurrent. Let it keep its state between calls, and "
                "give it a reset() that clears the state."
            )
        once, again = (np.array([self._forward(each) for each in seen]) for _ in range(2))
        if isinstance(self._actions, spaces.Discrete) and once[0].size > 1:
            self.assumed += ("It returns a value for each action, and the highest is taken.",)
        if not np.array_equal(once, again):
            self.assumed += (
                "It gives different actions for one observation, which is taken as chance; if it "
                "has a memory, give it a reset().",
            )
        elif self._in_box and self._form != "array" and once.dtype.kind == "f":
            with contextlib.suppress(Exception):  # it was written for one observation
                together = self._run(self._tensor(seen))
                self.batched = together.shape == once.shape and np.allclose(
                    together, once, atol=1e-5
                )

    def __call__(self, observation: Any) -> Any:
        if self.batched and np.ndim(observation) == 2:
            return self._run(self._tensor(observation))
        action = self._forward(observation)
        if isinstance(self._actions, spaces.Discrete) and np.size(action) == self._actions.n > 1:
            return self._actions.start + np.argmax(action)
        return self._not_discrete(action)

    def _forward(self, observation: Any) -> Any:
        """Call the module in the first form that it accepts, and keep to that form."""
        if not isinstance(observation, np.ndarray | dict):
            return self._run(observation)
        errors = []
        for form in [self._form] if self._form else _FORMS[type(observation) is dict]:
            try:
                batch = form == "batch of one"
                given = observation if form == "array" else self._tensor(observation, batch)
                action = self._run(given)
            except InputError:
                raise
            except _WRONG_FORM as error:
                errors.append(error)
                continue
            self._form = form
            extra_axis = np.ndim(action) > len(self._actions.shape or ()) and len(action) == 1
            return action[0] if extra_axis and isinstance(action, np.ndarray) else action
        if self._form:
            raise errors[0]
        what = "counts" if isinstance(observation, dict) else f"shape {observation.shape}"
        raise InputError(
            f"Policy {self.name!r} fails on an observation of {what} "
            f"({errors[0]}). Pass wrap= for the wrappers that it was trained in, or a function "
            "that calls it."
        ) from errors[0]

    def _tensor(self, values: Any, batch: bool = False) -> Any:
        if isinstance(values, dict):
            return {key: self._tensor(part, batch) for key, part in values.items()}
        values = np.asarray(values)[None] if batch else values
        weight = next((each for each in self._own.parameters() if each.is_floating_point()), None)
        return torch.tensor(values).to(torch.float32 if weight is None else weight)

    def _run(self, given: Any) -> Any:
        with _evaluating(self._own), torch.no_grad():
            result = self._own(given)
        if isinstance(result, torch.Tensor):
            return (result.double() if result.is_floating_point() else result).cpu().numpy()
        several = isinstance(result, tuple) and not all(np.isscalar(each) for each in result)
        if several or isinstance(result, torch.distributions.Distribution):
            raise InputError(
                f"Policy {self.name!r} returns a {type(result).__name__}, not an action. Pass a "
                "module or a function that picks the action from it."
            )
        return result


def digest_of(module: Any) -> str:
    """Return a short hash of a module's parameters and buffers, or nothing if it has none."""
    digest, tensors = hashlib.sha256(), (*module.parameters(), *module.buffers())
    for values in tensors:
        digest.update(values.detach().cpu().double().numpy().tobytes())
    return digest.hexdigest()[:12] if tensors else ""


@contextlib.contextmanager
def _evaluating(module: Any) -> Iterator[None]:
    """Switch off dropout and running statistics, and then leave each part as its owner had it."""
    training = [each for each in module.modules() if each.training]
    if training:
        with contextlib.suppress(NotImplementedError):  # an exported module keeps its mode
            module.eval()
    try:
        yield
    finally:
        for each in training:
            each.training = True
