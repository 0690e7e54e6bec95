"""What a policy is, and the two halves of a baseline."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_baselines.policies.resetting import call_reset
from reverselog_baselines.seeds import policy_seed
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.envs.settings import lowest_version
from reverselog_env.ids import TASK_MODES
from reverselog_env.kit import MOST_STOCK, Ints, blueprint_of, shortage_to_order, stock_to_ship

Counts = Mapping[str, Any]
Wrap = Callable[[gym.Env[Any, Any]], Any]
_SINGLE_NUMBERS = ("unsold", "level", "expired")
_POLICY_STREAM = 0x706F6C696379  # keeps a policy's draws apart from the tape's


class Policy(ABC):
    """Maps an observation to an action, in an env made with this ``action_mode`` and ``view``."""

    name = "policy"
    action_mode = "residual"
    other_modes: tuple[str, ...] = ()  # in which it can also be recorded as it is
    view = "joint"
    version: int | None = None  # of the env; None is the lowest that plays the scenario
    observes: str | None = None  # "vector" or "counts"; None is the action mode's own
    steering: Mapping[str, Any] | None = None  # a steering id's `constants` and `dials`
    shown: Scenario | None = None  # what its env says that it plays, if not the truth
    trained_on: str | None = None  # the name of a scenario or a family, if that is known
    training_env_seeds: tuple[int, ...] = ()  # those that are known
    weights_id = ""  # tells trained agents apart, where one name can stand for several
    wrap: Wrap | None = None  # from that env to the one that it acts in
    assumed: tuple[str, ...] = ()  # a sentence for each guess about how it should be played
    foreign = True  # a whole policy from outside ReverseLog
    # It has no memory, draws nothing, and also maps a row of observations to a row of actions.
    # Scoring then plays many episodes at once, and calls `check_fit` in place of `reset`.
    batched = False

    def version_for(self, scenario: Scenario) -> int:
        """Return the version of the env in which it plays ``scenario``."""
        if self.action_mode in list(TASK_MODES):
            return 1
        return lowest_version(scenario) if self.version is None else self.version

    def env_options(self, scenario: Scenario) -> dict[str, Any]:
        """Return the arguments, besides its ``action_mode``, of the env that it plays in."""
        steering = self.steering if self.action_mode == "steering" else None
        return {"view": self.view, "version": self.version_for(scenario), **(steering or {})}

    def for_scenario(self, scenario: Scenario) -> "Policy":
        """Return the policy as it is to play ``scenario``, leaving this one as it is."""
        return self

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

    counts_what = ""  # what a number after its name stands for, as in cb:500

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, blueprint_of(scenario).model
        self.rng = np.random.default_rng(0)

    def start(self, env: ReverseLogEnv) -> None:
        """Get ready for an episode."""

    def _notice(self, counts: Counts) -> None:
        """See a period's counts before any question is asked, as a rule with a memory needs to."""


class InventoryRule(Rule, ABC):
    """Sells down to a level (thesis Proposition 8). It may also order, and choose what to repair.

    Each method is given the ``full`` observation, and its result is rounded to a whole number.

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
        """Return the most devices to keep. It is asked only when some are spare."""

    def order(self, counts: Counts) -> float | None:
        """Return the devices to order beyond any shortage, or None never to order.

        With a number, the shortage is ordered too, where that is quick enough and cheaper.
        """
        return None

    def repair(self, counts: Counts) -> float:
        """Return how many of ``counts["expired"]`` to repair, where that is a choice."""
        return counts["expired"]

    def _pair_with(self, matching: "MatchingRule") -> None:
        """Meet the other half of the baseline."""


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
        inventory._pair_with(matching)
        self._view, prices = "joint", inventory.model.market["price"].copy()
        self._known_in_version_0 = {"price": prices, "on_order": np.zeros(len(prices), np.int32)}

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
        rules, counts = self._inventory.model.rules, self._in_one_form(observation)
        period, stock, claims = counts["period"], counts["stock"], int(counts["claims"].sum())
        action: dict[str, Any] = {}
        self._inventory._notice(counts)
        self._matching._notice(counts)
        if self._view != "matching":
            action = self._trade(counts, int(stock.sum()) - claims)
        if claims and self._view != "inventory":
            bought = (action.get("order", 0), action.get("extra", 0))
            stock = stock_to_ship(rules, period, stock, counts["claims"], *bought)
            action["assign"] = self._matching.assign(counts, stock)
        return action

    def _in_one_form(self, observation: Counts) -> Counts:
        """Let a rule see the same counts in either version of the env."""
        if "price" in observation:
            return {**observation, **{key: observation[key][0] for key in _SINGLE_NUMBERS}}
        return {**observation, **self._known_in_version_0}

    def _trade(self, counts: Counts, spare: int) -> dict[str, int]:
        rule, period, action = self._inventory, counts["period"], {}
        rules = rule.model.rules
        if period <= rules.last_order and (extra := rule.order(counts)) is not None:
            if order := shortage_to_order(rule.model, period, 0, spare):
                action["order"] = int(order)
            if extra := _whole(extra, MOST_STOCK, "order"):
                action["extra"] = extra
                spare = max(spare, 0) + extra * (rules.order_lead == 0)
        if spare > 0:
            action["keep"] = _whole(rule.level(counts), spare, "level")
        if rules.choose and counts["expired"]:
            action["repair"] = _whole(rule.repair(counts), counts["expired"], "repair")
        return action


def _built_in(rule: Rule) -> bool:
    return (
        type(rule).__module__.startswith(__package__) and ".foreign." not in type(rule).__module__
    )


def _whole(number: Any, most: int, what: str) -> int:
    try:
        return int(min(max(np.asarray(number).item(), 0), most) + 0.5)
    except (TypeError, ValueError):
        raise InputError(f"An inventory rule's {what} is one number, not {number!r:.60}.") from None
