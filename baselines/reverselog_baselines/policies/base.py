"""What a policy is, and the two halves of a baseline."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_baselines.policies.resetting import call_reset
from reverselog_baselines.seeds import policy_seed
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.engine.model import build_model
from reverselog_env.support.arrays import Ints

Counts = Mapping[str, Any]
Wrap = Callable[[gym.Env[Any, Any]], Any]
_POLICY_STREAM = 0x706F6C696379  # keeps a policy's draws apart from the tape's


class Policy(ABC):
    """Maps an observation to an action, in an env made with this ``action_mode`` and ``view``."""

    name = "policy"
    action_mode = "residual"
    view = "joint"
    weights_id = ""  # tells trained agents apart, where one name can stand for several
    wrap: Wrap | None = None  # from that env to the one that it acts in
    assumed: tuple[str, ...] = ()  # a sentence for each guess about how it should be played
    foreign = True  # a whole policy from outside ReverseLog
    # It has no memory, draws nothing, and also maps a row of observations to a row of actions.
    # Scoring then plays many episodes at once, and calls `check_fit` in place of `reset`.
    batched = False

    def runs_users_code(self) -> bool:
        """Return whether playing it runs any code from outside ReverseLog."""
        return self.foreign or self.wrap is not None

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:  # noqa: B027
        """Get ready for the episode that ``env`` has just started. ``seed`` fixes any draws."""

    def check_fit(self, env: Any) -> None:  # noqa: B027
        """Refuse an env, single or vector, whose observations or actions mean something else."""

    def start_scored(self, env: gym.Env[Any, Any], seed: int) -> None:
        """Reset for the scored episode of ``seed``, without handing that seed on."""
        call_reset(self.reset, env, policy_seed(seed))

    @abstractmethod
    def __call__(self, observation: Any) -> Any:
        """Return the action for ``observation``."""


class Rule:
    """Half of a baseline.

    Attributes:
        scenario: What it plays.
        rng: A generator for its draws, seeded afresh for each episode.
        model: The scenario as the engine's planner knows it, without the truth. It is internal.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, build_model(scenario)
        self.rng = np.random.default_rng(0)

    def start(self, env: ReverseLogEnv) -> None:
        """Get ready for an episode."""


class InventoryRule(Rule, ABC):
    """Buys only the shortage, and sells down to a level (thesis Proposition 8).

    Example:
        >>> from reverselog_baselines import simulate
        >>> class KeepTen(InventoryRule):
        ...     def level(self, counts):
        ...         return 10
        >>> simulate((KeepTen, "oof"), "tiny").policy
        'KeepTen+oof'
    """

    @abstractmethod
    def level(self, counts: Counts) -> float:
        """Return the most devices to keep, given the ``full`` observation.

        It is asked only when some are spare, and is rounded to a whole number from 0.
        """


class MatchingRule(Rule, ABC):
    """Gives each claim a device."""

    @abstractmethod
    def assign(self, counts: Counts, stock: Ints) -> Ints:
        """Return rows of customer end, device end and count. ``stock`` includes what is bought."""


class Baseline(Policy):
    """An inventory rule and a matching rule, acting through the ``full`` mode."""

    action_mode = "full"
    foreign = False

    def __init__(self, name: str, inventory: InventoryRule, matching: MatchingRule) -> None:
        self.name, self._inventory, self._matching = name, inventory, matching
        self._view = "joint"

    def runs_users_code(self) -> bool:
        return not (_built_in(self._inventory) and _built_in(self._matching))

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        inner = env.unwrapped
        if not isinstance(inner, ReverseLogEnv) or inner.action_mode != "full":
            raise InputError(f"{self.name} needs a ReverseLog env with action_mode='full'.")
        rules = (self._inventory, self._matching)
        if not all(inner.scenario.same_model(rule.scenario) for rule in rules):
            raise InputError(
                f"{self.name} was made for another scenario than the env's. Make it with "
                "make_policy(name, env.unwrapped.scenario)."
            )
        self._view = inner.view
        # One stream each, so that selling is the same whichever rule does the matching.
        for stream, rule in enumerate(rules):
            entropy = seed if _built_in(rule) else policy_seed(seed)
            rule.rng = np.random.default_rng([_POLICY_STREAM, stream, entropy])
            rule.start(inner)

    def start_scored(self, env: gym.Env[Any, Any], seed: int) -> None:
        self.reset(env, seed)  # which keeps the seed from a user's half

    def __call__(self, observation: Counts) -> dict[str, Any]:
        if not isinstance(observation, Mapping):
            raise InputError(f"{self.name} needs an env made with action_mode='full'.")
        stock, claims = observation["stock"], int(observation["claims"].sum())
        spare = int(stock.sum()) - claims
        action: dict[str, Any] = {}
        if spare > 0 and self._view != "matching":
            action["keep"] = _whole_level(self._inventory.level(observation), spare)
        if claims and self._view != "inventory":
            if spare < 0:
                stock = stock.copy()
                stock[observation["period"] + self._matching.model.rules.oem_warranty] -= spare
            action["assign"] = self._matching.assign(observation, stock)
        return action


def _built_in(rule: Rule) -> bool:
    return type(rule).__module__.rpartition(".")[0] == __package__


def _whole_level(level: Any, spare: int) -> int:
    try:
        return int(min(max(np.asarray(level).item(), 0), spare) + 0.5)
    except (TypeError, ValueError):
        raise InputError(f"An inventory rule's level is one number, not {level!r:.60}.") from None
