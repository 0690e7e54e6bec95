"""What a policy is, and the two halves of a baseline."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.engine.model import build_model
from reverselog_env.support.arrays import Ints

Counts = Mapping[str, Any]
_POLICY_STREAM = 0x706F6C696379  # keeps a policy's draws apart from the tape's


class Policy(ABC):
    """Maps an observation to an action, in an env made with this ``action_mode`` and ``view``."""

    name = "policy"
    action_mode = "residual"
    view = "joint"
    weights_id = ""  # tells trained agents apart, where one name can stand for several

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:  # noqa: B027
        """Get ready for the episode that ``env`` has just started. ``seed`` fixes any draws."""

    @abstractmethod
    def __call__(self, observation: Any) -> Any:
        """Return the action for ``observation``."""


class Rule:
    """Half of a baseline. It knows the scenario as the engine's planner does: without the truth."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, build_model(scenario)
        self.rng = np.random.default_rng(0)

    def start(self, env: ReverseLogEnv) -> None:
        """Get ready for an episode."""


class InventoryRule(Rule, ABC):
    """Buys only the shortage, and sells down to a level (thesis Proposition 8)."""

    @abstractmethod
    def level(self, counts: Counts) -> int:
        """Return the most devices to keep. It is asked only when some are spare."""


class MatchingRule(Rule, ABC):
    """Gives each claim a device."""

    @abstractmethod
    def assign(self, counts: Counts, stock: Ints) -> Ints:
        """Return rows of customer end, device end and count. ``stock`` includes what is bought."""


class Baseline(Policy):
    """An inventory rule and a matching rule, acting through the ``full`` mode."""

    action_mode = "full"

    def __init__(self, name: str, inventory: InventoryRule, matching: MatchingRule) -> None:
        self._scenario = inventory.scenario
        self.name, self._inventory, self._matching = name, inventory, matching
        self._view = "joint"

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        inner = env.unwrapped
        if not isinstance(inner, ReverseLogEnv) or inner.action_mode != "full":
            raise InputError(f"{self.name} needs a ReverseLog env with action_mode='full'.")
        if not inner.scenario.same_model(self._scenario):
            raise InputError(
                f"{self.name} was made for another scenario than the env's. Make it with "
                "make_policy(name, env.unwrapped.scenario)."
            )
        self._view = inner.view
        # One stream each, so that selling is the same whichever rule does the matching.
        for stream, rule in enumerate((self._inventory, self._matching)):
            rule.rng = np.random.default_rng([_POLICY_STREAM, stream, seed])
            rule.start(inner)

    def __call__(self, observation: Counts) -> dict[str, Any]:
        if not isinstance(observation, Mapping):
            raise InputError(f"{self.name} needs an env made with action_mode='full'.")
        stock, claims = observation["stock"], int(observation["claims"].sum())
        spare = int(stock.sum()) - claims
        action: dict[str, Any] = {}
        if spare > 0 and self._view != "matching":
            action["keep"] = self._inventory.level(observation)
        if claims and self._view != "inventory":
            if spare < 0:
                stock = stock.copy()
                stock[observation["period"] + self._matching.model.rules.oem_warranty] -= spare
            action["assign"] = self._matching.assign(observation, stock)
        return action
