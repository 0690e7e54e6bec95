"""The names of policies."""

import os
import re
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from reverselog_baselines.policies import constant, inventory, matching
from reverselog_baselines.policies.adapters import Foreign, import_policy
from reverselog_baselines.policies.base import Baseline, InventoryRule, MatchingRule, Policy
from reverselog_baselines.policies.cost_balancing import (
    BayesCostBalancing,
    CostBalancing,
    check_paths,
)
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.errors import unknown_name

INVENTORY_RULES: dict[str, type[InventoryRule]] = {
    "ce": inventory.CertaintyEquivalent,
    "cb": CostBalancing,
    "cb-bayes": BayesCostBalancing,
    "clairvoyant": inventory.Clairvoyant,
}
MATCHING_RULES: dict[str, type[MatchingRule]] = {
    "random": matching.Random,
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
    "zero": constant.zero,
    "tuned": constant.tuned,
    "optimal": _optimal,
}


def named_policies() -> dict[str, Callable[[Scenario], Policy]]:
    """Return the policies that are not pairs, with those that installed packages register."""
    return WHOLE_POLICIES | {e.name: e.load() for e in entry_points(group="reverselog.policies")}


def make_policy(policy: Any, scenario: ScenarioLike, *, action_mode: str = "residual") -> Policy:
    """Return a policy ready to play ``scenario``.

    Args:
        policy: A name such as ``"cb+oof"`` or ``"ppo"``; the folder of a trained agent;
            ``"package.module:name"``; a callable from observation to action; or a model with
            Stable-Baselines3's ``predict``.
        scenario: A built-in name, a path or a ``Scenario``.
        action_mode: The mode of a callable or model that has no ``action_mode`` of its own.

    Example:
        >>> policy = make_policy("cb+oof", "tiny")
        >>> env = gym.make("ReverseLog-v0", scenario="tiny", action_mode=policy.action_mode)
        >>> observation, info = env.reset(seed=0)
        >>> policy.reset(env, seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(policy(observation))
    """
    if isinstance(policy, Policy):
        return policy
    if not isinstance(policy, str | os.PathLike):
        return Foreign(getattr(policy, "__name__", type(policy).__name__), policy, action_mode)
    name, scenario = os.fspath(policy), Scenario.load(scenario)
    first, _, second = name.partition("+")
    rule, colon, paths = first.partition(":")
    if isinstance(policy, str) and rule in INVENTORY_RULES and second in MATCHING_RULES:
        kind, matcher = INVENTORY_RULES[rule], MATCHING_RULES[second](scenario)
        if not colon:
            return Baseline(name, kind(scenario), matcher)
        if issubclass(kind, CostBalancing):
            return Baseline(name, kind(scenario, check_paths(paths, name)), matcher)
    if isinstance(policy, str) and name in (named := named_policies()):
        return named[name](scenario)
    if isinstance(policy, os.PathLike) or os.path.exists(name) or os.sep in name:  # noqa: PTH110
        (loader,) = entry_points(group="reverselog.loaders", name="folder")
        return loader.load()(Path(name), scenario)
    if rule not in INVENTORY_RULES and re.fullmatch(r"[^\W\d][\w.]*:\w+", name):
        return Foreign(name, import_policy(name), action_mode)
    pairs = [f"{one}+{other}" for one in INVENTORY_RULES for other in MATCHING_RULES]
    if colon and not second and rule in INVENTORY_RULES:
        raise InputError(f"Policy {name!r} needs a matching rule too, as in '{name}+oof'.")
    raise unknown_name("policy", name, [*named, *pairs])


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
