"""Families: files that give ranges for a scenario's keys, from which each episode draws."""

import bisect
import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from reverselog_env.scenarios.base import Positive, Settings, Share, validate
from reverselog_env.scenarios.keys import Keys
from reverselog_env.scenarios.loading import FAMILY_KEYS, anchor_files, apply_overrides, inherit
from reverselog_env.scenarios.scenario import Scenario
from reverselog_env.scenarios.sources import read_sources
from reverselog_env.support.errors import InputError, unknown_name
from reverselog_env.support.files import built_in, read_toml

_KINDS = ("between", "log_between", "one_of", "same_as")
_TRIES = 200
_CHECKED_DRAWS = 40
_NEAR_AN_END = 1e-6


def _drawable(ends: tuple[float, float]) -> tuple[float, float]:
    if max(map(abs, ends)) > 1e12:
        raise ValueError("has an end beyond 1e12.")
    return ends


_Ends = Annotated[tuple[int | float, int | float], AfterValidator(_drawable)]


class Range(Settings):
    """One draw, which is then multiplied by ``times`` and added to ``plus``.

    It is a whole number if both of its ends are. ``same_as``, ``times`` and ``plus`` may name one
    of the family's shared draws.
    """

    between: _Ends | None = None
    log_between: _Ends | None = None
    one_of: tuple[Any, ...] | None = Field(None, min_length=1)
    shares: tuple[Positive, ...] | None = None
    same_as: str | None = Field(None, min_length=1)
    times: int | float | str | None = None
    plus: int | float | str | None = None
    whole: bool = False  # round the result

    @model_validator(mode="after")
    def _check(self) -> "Range":
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"give just one of {', '.join(_KINDS)}.")
        low, high = self.between or self.log_between or (1, 1)
        if low > high or (self.log_between and low <= 0):
            raise ValueError("list the lower end first; for log_between it must be above 0.")
        if self.shares is not None and len(self.shares) != len(self.one_of or ()):
            raise ValueError("shares needs one number for each entry of one_of.")
        return self


class _Sometimes(Settings):
    chance: Share
    ranges: dict[str, Any]


class _Draws(Settings):
    shared: dict[str, Any] = Field(default_factory=dict)
    ranges: dict[str, Any] = Field(default_factory=dict)
    sometimes: tuple[_Sometimes, ...] = ()


class _Corner:
    """In place of a random generator: one end of every range, and one entry of every list."""

    def __init__(self, upper: bool, entry: int) -> None:
        self._upper, self.entry = upper, entry

    def integers(self, low: int, stop: int) -> int:
        return stop - 1 if self._upper else low

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * abs(self._upper - _NEAR_AN_END)


_Chance = np.random.Generator | _Corner


class Family:
    """A base scenario, and the keys to draw for it."""

    def __init__(self, table: Mapping[str, Any], source: str) -> None:
        self.table, self._source = dict(table), source
        self._most_entries = 1
        own = {key: value for key, value in table.items() if key in _Draws.model_fields}
        draws = validate(_Draws, own, source)
        self._shared = self._parse(draws.shared, "shared")
        self._groups = [(1.0, self._parse(draws.ranges, "ranges"))] + [
            (group.chance, self._parse(group.ranges, "sometimes.ranges"))
            for group in draws.sometimes
        ]
        self._defaults = Scenario().to_dict()
        fixed = {key: value for key, value in table.items() if key not in own}
        self._base = inherit(fixed, Path(source).stem, self._defaults, source)
        self.name: str = self._base["name"]
        rng = np.random.default_rng(0)
        self.examples = [self.draw(rng) for _ in range(_CHECKED_DRAWS)]
        for entry in range(self._most_entries):
            self._check_corner(_Corner(False, entry))
            self._check_corner(_Corner(True, entry))

    def draw(self, rng: np.random.Generator) -> Scenario:
        """Return one scenario. Keys that contradict each other are all drawn again."""
        for _ in range(_TRIES):
            settings, shared = self._base, self._draw_shared(rng)
            for chance, ranges in self._groups:
                if rng.random() < chance:
                    drawn = self._value(ranges, shared, rng)
                    settings = apply_overrides(settings, drawn, self._defaults)
            try:
                return Scenario.from_dict(settings, self._source)
            except InputError as error:
                contradiction = error
            # A key that is wrong on its own is the file's mistake, which redrawing would hide.
            self._check_keys(settings)
        raise InputError(f"{contradiction} All of {_TRIES} draws had such a fault.")

    def _draw_shared(self, rng: _Chance) -> dict[str, Any]:
        shared: dict[str, Any] = {}
        for name, value in self._shared.items():
            shared[name] = self._value(value, shared, rng)
        return shared

    def _check_corner(self, corner: _Corner) -> None:
        """Refuse a mistake that is seldom drawn now, and not hours into training."""
        settings, shared = self._base, self._draw_shared(corner)
        groups = [(chance, ranges) for chance, ranges in self._groups if chance > 0]
        for place, (_, ranges) in enumerate(groups):
            drawn = self._value(ranges, shared, corner)
            settings = apply_overrides(settings, drawn, self._defaults)
            if all(chance < 1 for chance, _ in groups[place + 1 :]):  # a draw can end here
                self._check_keys(settings)

    def _check_keys(self, settings: Mapping[str, Any]) -> None:
        keys, records = read_sources(settings, self._source)
        if records is not None:  # they supply the basis
            keys.pop("learning", None)
        validate(Keys, keys, self._source)

    def _parse(self, value: Any, place: str) -> Any:
        if isinstance(value, list | tuple):
            return [self._parse(entry, place) for entry in value]
        if not isinstance(value, Mapping):
            return value
        if value.keys() & set(_KINDS):
            table = dict(value)
            if isinstance(table.get("one_of"), list | tuple):
                self._most_entries = max(self._most_entries, len(table["one_of"]))
                table["one_of"] = self._parse(table["one_of"], place)
            return validate(Range, table, f"{self._source}: {place}")
        return {key: self._parse(entry, f"{place}.{key}") for key, entry in value.items()}

    def _value(self, value: Any, shared: Mapping[str, Any], rng: _Chance) -> Any:
        if isinstance(value, list):
            return [self._value(entry, shared, rng) for entry in value]
        if isinstance(value, dict):
            return {key: self._value(entry, shared, rng) for key, entry in value.items()}
        if not isinstance(value, Range):
            return value
        if value.one_of is not None:
            chosen = value.one_of[_choice(value.shares or (1,) * len(value.one_of), rng)]
            drawn = self._value(chosen, shared, rng)
        else:
            drawn = self._named(value.same_as, shared) if value.same_as else _number(value, rng)
        if value.times is None and value.plus is None and not value.whole:
            return drawn
        times = self._named(1 if value.times is None else value.times, shared)
        plus = self._named(value.plus or 0, shared)
        if not all(isinstance(number, int | float) for number in (drawn, times, plus)):
            raise InputError(f"{self._source}: times, plus and whole need numbers: {value!r:.120}.")
        return round(drawn * times + plus) if value.whole else drawn * times + plus

    def _named(self, name: Any, shared: Mapping[str, Any]) -> Any:
        if isinstance(name, str) and name not in shared:
            raise InputError(f"{self._source}: {unknown_name('shared draw', name, shared)}")
        return shared[name] if isinstance(name, str) else name


def _choice(shares: tuple[float, ...], rng: _Chance) -> int:
    if isinstance(rng, _Corner):
        return rng.entry % len(shares)
    totals = list(itertools.accumulate(shares))
    return bisect.bisect(totals, rng.random() * totals[-1], hi=len(shares) - 1)


def _number(value: Range, rng: _Chance) -> float:
    low, high = value.between or value.log_between or (0, 0)
    whole = isinstance(low, int) and isinstance(high, int)
    if value.between:
        return int(rng.integers(int(low), int(high) + 1)) if whole else rng.uniform(low, high)
    drawn = math.exp(rng.uniform(math.log(low), math.log(high)))
    return round(drawn) if whole else drawn


def family_in(source: Any) -> Family | None:
    """Return the family that a name, a path or a dict stands for, or None if it is not one."""
    if isinstance(source, Family):
        return source
    if isinstance(source, Mapping):
        return Family(source, "family") if source.keys() & FAMILY_KEYS else None
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(built_in("families").get(source, source) if isinstance(source, str) else source)
    if not os.path.isfile(path) or not (table := read_toml(path)).keys() & FAMILY_KEYS:  # noqa: PTH113
        return None
    anchor_files(table, path.parent)
    return Family({"name": path.stem} | table, str(source))
