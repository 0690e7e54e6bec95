"""Saying truly what was scored."""

from collections.abc import Iterable, Mapping
from typing import Any

from reverselog_baselines.policies.base import Policy
from reverselog_env import Scenario, built_in_scenarios
from reverselog_env.support.errors import log

_LONGEST_VALUE = 24


def scenario_name(scenario: Scenario, changes: Mapping[str, Any] | None = None) -> str:
    """Return the scenario's name, followed by the keys that were changed under that name.

    A built-in scenario is compared with its original. For any other, pass the ``changes``.

    >>> scenario_name(Scenario.load("default", loss=0.1, **{"failure.mean": 60}))
    'default (loss=0.1, failure.mean=60)'
    """
    if scenario.name in built_in_scenarios():
        changes = _differences(Scenario.load(scenario.name).to_dict(), scenario.to_dict())
    elif not changes or "name" in changes:
        return scenario.name
    shown = [_setting(key, value) for key, value in changes.items() if key != "description"]
    return f"{scenario.name} ({', '.join(shown)})" if shown else scenario.name


def named_for_changes(scenario: Scenario, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Return the scenario under ``scenario_name``, with a description that is still true."""
    name, description = scenario_name(scenario, changes), scenario.description
    if name == scenario.name:
        return scenario
    if description and "description" not in (changes or {}):
        description = f"Before the changes: {description}"
    return Scenario.load(scenario, name=name, description=description)


def say_assumed(players: Iterable[tuple[str, Policy]]) -> None:
    """Warn of each guess about how to play a policy, before the time is spent."""
    for name, player in players:
        if player.assumed:
            log.warning("Warning: policy %r: %s", name, " ".join(player.assumed))


def _differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for key in {**after, **before}:
        old, new = before.get(key), after.get(key)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            inner = _differences(old, new)
            kept = {name: value for name, value in inner.items() if value is not None} or inner
            changes |= {f"{key}.{name}": value for name, value in kept.items()}
        elif old != new:
            changes[key] = new
    return changes


def _setting(key: str, value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    if value is None:
        return f"no {key}"
    return f"{key}={text}" if len(text) <= _LONGEST_VALUE else f"another {key}"
