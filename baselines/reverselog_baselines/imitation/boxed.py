"""Playing a policy of the ``full`` mode in a Box env, through its nearest actions."""

from typing import Any

import gymnasium as gym

from reverselog_baselines.imitation.nearest import nearest_action
from reverselog_baselines.policies.base import Policy, Wrap
from reverselog_baselines.policies.foreign.plain import Alias
from reverselog_env import ReverseLogEnv


def boxed(policy: Policy, action_mode: str) -> Policy:
    """Return ``policy`` for an env in ``action_mode`` that observes the vector."""
    inside, name = beneath(policy, _AsFull), f"{policy.name} in {action_mode}"
    return Alias(inside, name=name, action_mode=action_mode, observes="vector", steering=None)


def beneath(policy: Policy, wrap: Wrap) -> Policy:
    """Return ``policy`` with ``wrap`` between the env and any wrappers of its own."""
    own = policy.wrap
    return Alias(policy, wrap=(lambda env: own(wrap(env))) if own else wrap)


class _AsFull(gym.Wrapper[Any, Any, Any, Any]):
    """Shows a Box env as one in the ``full`` mode."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        real: Any = env.unwrapped
        self._real = real
        full = ReverseLogEnv(real.scenario, "full", view=real.view, version=real.version)
        self.action_space, self.observation_space = full.action_space, full.observation_space

    @property
    def unwrapped(self) -> Any:
        """The same episode under the other mode's name, for a rule to read or to fork."""
        view = object.__new__(ReverseLogEnv)
        vars(view).update(vars(self._real), action_mode="full", observes="counts")
        return view

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        info = self.env.reset(seed=seed, options=options)[1]
        return self._real.counts(), info

    def step(self, action: Any) -> Any:
        _, *rest = self.env.step(nearest_action(self._real, action))
        return self._real.counts(), *rest
