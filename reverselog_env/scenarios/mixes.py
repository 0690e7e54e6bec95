"""What an env's ``scenario`` argument stands for: one scenario, a list, or a family."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reverselog_env.scenarios.base import Settings
from reverselog_env.scenarios.families import Family, family_in
from reverselog_env.scenarios.scenario import Scenario
from reverselog_env.support.errors import InputError

_DRAW_STREAM = 0x6D6978


class Mix:
    """The scenarios that episodes are drawn from. The members of a list are equally likely."""

    def __init__(self, source: Any) -> None:
        source = source.members if isinstance(source, Mix) else source
        listed = isinstance(source, Sequence) and not isinstance(source, str | bytes)
        if listed and not source:
            raise InputError("The list of scenarios is empty.")
        self.members: list[Scenario | Family] = [
            family_in(each) or Scenario.load(each) for each in (source if listed else [source])
        ]
        first = self.members[0]
        self.only = first if len(self.members) == 1 and isinstance(first, Scenario) else None

    @property
    def name(self) -> str:
        """What to call it."""
        return ", ".join(member.name for member in self.members)

    def examples(self) -> list[Scenario]:
        """Return each listed scenario, and some from each family."""
        return [
            scenario
            for member in self.members
            for scenario in (member.examples if isinstance(member, Family) else [member])
        ]

    def draw(self, key: int) -> Scenario:
        """Return the scenario of the episode that ``key`` fixes."""
        if self.only is not None:
            return self.only
        place, rng = self._choose(key)
        member = self.members[place]
        return member.draw(rng) if isinstance(member, Family) else member

    def place(self, key: int) -> int:
        """Return the place in the list of the member that ``key`` draws from."""
        return self._choose(key)[0] if len(self.members) > 1 else 0

    def _choose(self, key: int) -> tuple[int, np.random.Generator]:
        rng = np.random.default_rng([_DRAW_STREAM, key])
        return int(rng.integers(len(self.members))), rng


def as_data(source: Any) -> Any:
    """Return a ``scenario`` argument as plain data that stands for the same scenarios."""
    if isinstance(source, Mix):
        source = source.only or source.members
    if isinstance(source, Scenario):
        return source.to_dict()
    if isinstance(source, Settings):
        return source.model_dump(mode="json", exclude_none=True)
    if isinstance(source, Family):
        return as_data(source.table)
    if isinstance(source, Mapping):
        return {key: as_data(value) for key, value in source.items()}
    if isinstance(source, list | tuple):
        return [as_data(entry) for entry in source]
    if isinstance(source, np.ndarray | np.generic):
        return source.tolist()
    if hasattr(source, "isoformat"):
        return source.isoformat()
    return os.fspath(source) if isinstance(source, os.PathLike) else source
