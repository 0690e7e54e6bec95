"""Half a baseline, from a name, a class, an instance or a plain function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from reverselog_baselines.policies.base import Counts, InventoryRule, MatchingRule, Rule
from reverselog_baselines.policies.foreign.importing import import_object, is_importable, name_of
from reverselog_env import InputError, Scenario
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import unknown_name


class _LevelFunction(InventoryRule):
    def __init__(self, scenario: Scenario, function: Callable[[Counts], float]) -> None:
        super().__init__(scenario)
        self._function = function

    def level(self, counts: Counts) -> float:
        return self._function(counts)


class _AssignFunction(MatchingRule):
    def __init__(self, scenario: Scenario, function: Callable[[Counts, Ints], Ints]) -> None:
        super().__init__(scenario)
        self._function = function

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        return self._function(counts, stock)


_ROLES: dict[type, tuple[str, str, Any]] = {
    InventoryRule: ("inventory rule", "level(counts)", _LevelFunction),
    MatchingRule: ("matching rule", "assign(counts, stock)", _AssignFunction),
}


def is_rule(own: Any) -> bool:
    """Return whether ``own`` is a rule or a class of rules."""
    return issubclass(own if isinstance(own, type) else type(own), Rule)


def make_half(half: Any, kind: type, built_in: Mapping[str, Any], scenario: Scenario) -> Any:
    """Return a rule of ``kind`` for ``scenario``."""
    name, (role, method, from_function) = name_of(half), _ROLES[kind]
    if isinstance(half, str):
        if half not in built_in and not is_importable(half):
            raise unknown_name(role, half, built_in)
        half = built_in.get(half) or import_object(half, role.capitalize())
    if isinstance(half, type) and issubclass(half, kind):
        if inspect.isabstract(half):
            raise InputError(f"The {role} {name} needs a method {method}.")
        half = _instance(half, scenario)
    if isinstance(half, kind):
        if not {"scenario", "model"} <= vars(half).keys():  # its __init__ did not call ours
            vars(half).update(vars(Rule(scenario)) | vars(half))
        return half
    if callable(half) and not isinstance(half, type):
        return from_function(scenario, half)
    raise InputError(
        f"{name} is no {role}, which is a subclass of {kind.__name__} or a function {method}. "
        "The inventory half comes first."
    )


def _instance(kind: Any, scenario: Scenario) -> Any:
    first = next(iter(inspect.signature(kind).parameters.values()), None)
    takes_it = first is not None and (first.name == "scenario" or first.default is first.empty)
    return kind(scenario) if takes_it else kind()
