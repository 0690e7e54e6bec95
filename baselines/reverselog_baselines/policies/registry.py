"""The names of policies."""

import os
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from reverselog_baselines.policies import constant, inventory, matching, unsorted
from reverselog_baselines.policies.base import (
    Baseline,
    InventoryRule,
    MatchingRule,
    Policy,
    Rule,
    Wrap,
)
from reverselog_baselines.policies.cost_balancing import (
    BayesCostBalancing,
    CostBalancing,
)
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.foreign import adapt
from reverselog_baselines.policies.foreign.halves import is_rule, make_half
from reverselog_baselines.policies.foreign.importing import import_object, is_importable, name_of
from reverselog_baselines.policies.foreign.plain import Options, with_wrap
from reverselog_baselines.policies.planning import planner
from reverselog_baselines.policies.stocking.rule import BaseStock, Watchful
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.errors import unknown_name

INVENTORY_RULES: dict[str, type[InventoryRule]] = {
    "ce": inventory.CertaintyEquivalent,
    "cb": CostBalancing,
    "cb-bayes": BayesCostBalancing,
    "base-stock": BaseStock,
    "watchful": Watchful,
    "clairvoyant": inventory.Clairvoyant,
}
MATCHING_RULES: dict[str, type[MatchingRule]] = {
    "random": matching.Random,
    "fifo": unsorted.FirstInFirstOut,
    "bins": unsorted.Bins,
    "yof": matching.YoungestOutFirst,
    "yof-pooled": matching.PooledYoungestOutFirst,
    "oof": matching.OldestOutFirst,
    "best-fit": matching.BestFit,
    "farsighted": Farsighted,
}


def _optimal(scenario: Scenario) -> Policy:
    """The exact solution of (3.7) by dynamic programming, for scenarios as small as `tiny`."""
    return Baseline("optimal", inventory.Optimal(scenario), matching.OldestOutFirst(scenario))


WHOLE_POLICIES: dict[str, Callable[[Scenario], Policy]] = {
    "planner": planner,
    "zero": constant.Zero,
    "tuned": constant.tuned,
    "random": constant.Random,
    "optimal": _optimal,
}


def named_policies() -> dict[str, Callable[[Scenario], Policy]]:
    """Return the policies that are not pairs, with those that installed packages register."""
    return WHOLE_POLICIES | {e.name: e.load() for e in entry_points(group="reverselog.policies")}


def make_policy(
    policy: Any,
    scenario: ScenarioLike,
    *,
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    allow_pickle: bool = False,
) -> Policy:
    """Return a policy ready to play ``scenario``.

    Args:
        policy: A name such as ``"cb+oof"`` or ``"agent"``; ``"package.module:name"``; a pair of
            an inventory and a matching rule; the folder of a trained agent; a callable from
            observation to action; a torch module; or a model with Stable-Baselines3's ``predict``.
        scenario: A built-in name, a path or a ``Scenario``.
        action_mode: The mode of a callable or model that cannot tell its own. Without it,
            ``"residual"`` is assumed.
        wrap: A function from an env to the env that the policy acts in, or its importable name.
            Scoring applies it; in a loop of your own, you do.
        allow_pickle: Also accept the path of a Stable-Baselines3 archive or an RL Zoo folder.
            These are pickles, which can run any code, so trust their source.

    Example:
        >>> policy = make_policy("cb+oof", "tiny")
        >>> env = gym.make("ReverseLog-v0", scenario="tiny", action_mode=policy.action_mode)
        >>> observation, info = env.reset(seed=0)
        >>> policy.reset(env, seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(policy(observation))
    """
    options = Options.checked(action_mode, wrap, allow_pickle)
    return with_wrap(find_policy(policy, Scenario.load(scenario), options), options.wrap)


def find_policy(policy: Any, scenario: Scenario, options: Options) -> Policy:
    """As ``make_policy``, but the options touch only policies from outside ReverseLog."""
    if is_pair(policy):
        return _pair(policy[0], policy[1], scenario)
    if not isinstance(policy, str | os.PathLike):
        return adapt(policy, None, scenario, options)
    name = os.fspath(policy)
    first, plus, second = name.partition("+")
    built_in_first = _rule_name(first) in INVENTORY_RULES
    if isinstance(policy, str):
        if (built_in_first and (_rule_name(second) in MATCHING_RULES or is_importable(second))) or (
            plus and is_importable(first) and not built_in_first
        ):
            return _pair(first, second, scenario)
        if name in WHOLE_POLICIES:
            return WHOLE_POLICIES[name](scenario)
        if _rule_name(name) == "planner" and name.partition(":")[2].isdigit():
            return planner(scenario, _count_in(name, "futures", name))
        if name in (named := named_policies()):
            return named[name](scenario)
    on_disk = os.path.exists(name) or os.path.isfile(f"{name}.zip")  # noqa: PTH110, PTH113
    shipped = name.startswith(("watchful-", "steered-", "ppo-")) and not is_importable(name)
    if isinstance(policy, os.PathLike) or on_disk or shipped or os.sep in name:
        (loader,) = entry_points(group="reverselog.loaders", name="folder")
        return loader.load()(Path(name), scenario, options)
    if is_importable(name) and not built_in_first:
        found = import_object(name, "Policy")
        made = found() if isinstance(found, type) and not issubclass(found, Rule) else found
        return adapt(made, name, scenario, options)
    if ":" in first and not second and built_in_first:
        raise InputError(f"Policy {name!r} needs a matching rule too, as in '{name}+oof'.")
    if is_importable(second):
        raise unknown_name("inventory rule", first, INVENTORY_RULES)
    pairs = [f"{one}+{other}" for one in INVENTORY_RULES for other in MATCHING_RULES]
    raise unknown_name("policy", name, [*named_policies(), *pairs])


def is_pair(policy: Any) -> bool:
    """Return whether this is the two halves of one baseline, and not two policies."""
    if not (isinstance(policy, tuple) and len(policy) == 2):
        return False
    whole = (isinstance(each, str) and ("+" in each or each in named_policies()) for each in policy)
    if "random" in policy and all(whole):
        return False
    names = INVENTORY_RULES.keys() | MATCHING_RULES.keys()
    return any(
        "+" not in half and _rule_name(half) in names if isinstance(half, str) else is_rule(half)
        for half in policy
    )


def _pair(first: Any, second: Any, scenario: Scenario) -> Baseline:
    name = f"{name_of(first)}+{name_of(second)}"
    first = _with_count(first, INVENTORY_RULES, name, scenario)
    second = _with_count(second, MATCHING_RULES, name, scenario)
    matcher = make_half(second, MatchingRule, MATCHING_RULES, scenario)  # fails before any tuning
    return Baseline(name, make_half(first, InventoryRule, INVENTORY_RULES, scenario), matcher)


def _rule_name(half: str) -> str:
    return half.partition(":")[0]


def _with_count(half: Any, rules: Mapping[str, Any], name: str, scenario: Scenario) -> Any:
    """Return the rule that a half such as ``cb:500`` stands for, and any other half as it is."""
    if not (isinstance(half, str) and ":" in half and (kind := rules.get(_rule_name(half)))):
        return half
    if not kind.counts_what:
        raise InputError(f"{name}: {_rule_name(half)} takes no number.")
    return kind(scenario, _count_in(half, kind.counts_what, name))


def _count_in(half: str, what: str, name: str) -> int:
    text = half.partition(":")[2]
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= 10_000):
        raise InputError(f"{name}: the number of {what} must be from 1 to 10,000.")
    return int(text)


def clairvoyant_by_name(name: str) -> bool | None:
    """Return whether a built-in policy reads the future, or None for any other name."""
    first, _, second = name.partition("+")
    if (kind := INVENTORY_RULES.get(_rule_name(first))) and _rule_name(second) in MATCHING_RULES:
        return kind is inventory.Clairvoyant
    return False if _rule_name(name) in WHOLE_POLICIES else None


def describe_policies() -> list[tuple[str, str, str]]:
    """Return each name with its kind and the first line of its docstring."""
    kinds: dict[str, Any] = {
        "inventory": INVENTORY_RULES,
        "matching": MATCHING_RULES,
        "whole": named_policies(),
    }
    return [
        (name, kind, (maker.__doc__ or "").partition("\n")[0])
        for kind, makers in kinds.items()
        for name, maker in makers.items()
    ]
