"""What every estimator takes and returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.forecasting.curves import hazard_to_cdf, observed_hazard
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.errors import InputError


class Lives(NamedTuple):
    """Groups of ``units``, watched from one age, ``working`` at another and ``failed`` by a third.

    The last is infinite for units that never failed.
    """

    entered: Floats
    working: Floats
    failed: Floats
    units: Ints


class LifeTable:
    """One product's ``failures`` (the thesis's y) and units ``at_risk`` (r), by age from 1.

    Its length is the last age to forecast; ages that no unit has reached have none at risk. A
    unit that was watched for part of an age may count as that part of a unit.
    """

    lives: Callable[[], Lives] | None = None  # where they are known more finely than by age
    inspected = False  # each failure is counted at the age at which an inspection found it

    def __init__(self, failures: ArrayLike, at_risk: ArrayLike) -> None:
        self.failures: Floats = np.array(failures, dtype=np.float64)
        self.at_risk: Floats = np.array(at_risk, dtype=np.float64)
        shape = self.failures.shape
        if len(shape) != 1 or shape == (0,) or shape != self.at_risk.shape:
            raise InputError("A life table needs failures and at_risk as two lists of one length.")
        sound = (self.failures >= 0) & (self.failures <= self.at_risk) & (self.at_risk < np.inf)
        if not sound.all():
            index = int(np.argmin(sound))
            raise InputError(
                f"Age {index + 1} has {self.failures[index]:g} failures of {self.at_risk[index]:g} "
                "units at risk. Failures must lie between 0 and the units at risk."
            )

    @classmethod
    def from_ages(
        cls,
        age: ArrayLike,
        failed: ArrayLike,
        max_age: int,
        units: ArrayLike = 1,
        entered: ArrayLike = 0,
    ) -> LifeTable:
        """Count units that ``failed`` at ``age``, or were last seen working at the end of it.

        Units that had survived ``entered`` ages when first seen are at risk only after those.
        """
        if max_age < 1:
            raise InputError(f"The maximum age must be at least 1, not {max_age}.")
        ages = np.minimum(np.asarray(age, dtype=np.int64), max_age + 1)
        entries = np.minimum(np.asarray(entered, dtype=np.int64), max_age + 1)
        if (ages < 0).any() or (entries < 0).any():
            raise InputError("An age cannot be negative.")
        if (np.greater(entered, 0) & np.greater(np.add(entered, failed), age)).any():
            raise InputError("A unit cannot fail or leave before it has entered.")
        counts = np.broadcast_to(np.asarray(units, dtype=np.float64), ages.shape)
        leaving = np.bincount(ages, counts, max_age + 2)
        failures = np.bincount(ages, counts * np.asarray(failed), max_age + 2)
        if entries.any():
            leaving -= np.bincount(np.broadcast_to(entries, ages.shape), counts, max_age + 2)
        return LifeTable(failures[1:-1], np.cumsum(leaving[::-1])[::-1][1:-1])

    @property
    def max_age(self) -> int:
        """The last age in the table."""
        return len(self.failures)

    @cached_property
    def widths(self) -> Floats:
        """How long each age lasts."""
        return np.ones(self.max_age)

    @cached_property
    def labels(self) -> Ints:
        """The number by which messages name each age."""
        return np.arange(1, self.max_age + 1)

    def __repr__(self) -> str:
        return f"LifeTable({self.failures.sum():g} failures, {self.max_age} ages)"


class Basis:
    """The hazards of older products, one row each, which a new product may resemble (§2.3).

    ``at_risk`` says how many units each hazard was measured on. Without it they are exact laws.
    """

    def __init__(
        self, names: tuple[str, ...], hazards: ArrayLike, at_risk: ArrayLike | None = None
    ) -> None:
        self.names = tuple(names)
        self.hazards: Floats = np.array(hazards, dtype=np.float64)
        self.at_risk: Floats | None = None if at_risk is None else np.array(at_risk, np.float64)
        if self.hazards.ndim != 2 or not self.hazards.size or len(self.hazards) != len(self.names):
            raise InputError("A basis needs one or more names, and a row of hazards for each.")
        if len(set(self.names)) < len(self.names):
            raise InputError("Each product in a basis needs a name of its own.")
        if not ((self.hazards >= 0) & (self.hazards <= 1)).all():
            raise InputError("Every hazard in a basis must lie between 0 and 1.")
        if self.at_risk is not None and not (
            self.at_risk.shape == self.hazards.shape
            and ((self.at_risk >= 0) & (self.at_risk < np.inf)).all()
            and self.at_risk.any(axis=1).all()
        ):
            raise InputError(
                "A basis's at_risk needs a count for each hazard, and units for each product."
            )

    @classmethod
    def from_tables(cls, tables: Mapping[str, LifeTable]) -> Basis:
        """Measure each product by Kaplan-Meier, held level past the ages that it has reached."""
        return cls(
            tuple(tables),
            [observed_hazard(table.failures, table.at_risk) for table in tables.values()],
            [table.at_risk for table in tables.values()],
        )

    @property
    def max_age(self) -> int:
        """The last age in the basis."""
        return int(self.hazards.shape[1])

    @property
    def sizes(self) -> Floats:
        """Each product's most units at risk, or 1 for an exact law."""
        return np.ones(len(self.names)) if self.at_risk is None else self.at_risk.max(axis=1)

    def __repr__(self) -> str:
        return f"Basis({len(self.names)} products, {self.max_age} ages)"


class Parameter(NamedTuple):
    """A fitted number and the ends of its 90% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A forecast ``hazard`` by age, the basis products behind it, and reasons to doubt it.

    ``weights`` holds the chosen products, heaviest first: posterior probabilities for ``bayes``,
    mixture shares for ``em`` and coefficients for ``regression``. ``parameters`` holds the
    ``shape`` and ``scale`` of ``weibull``.
    """

    hazard: Floats
    weights: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _sampler: Callable[[int, np.random.Generator], Floats] | None = field(default=None, repr=False)
    parameters: dict[str, Parameter] = field(default_factory=dict)

    @cached_property
    def cdf(self) -> Floats:
        """The share of units that have failed by each age."""
        return hazard_to_cdf(self.hazard)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Return ``count`` plausible hazards, one a row.

        ``bayes`` draws from its posterior, and ``weibull`` draws its two parameters. The other
        methods refit to resampled failures, which is slower. Only ``bayes`` allows for the doubt
        about ages not yet seen.
        """
        if self._sampler is None:
            return np.tile(self.hazard, (count, 1))
        return self._sampler(count, rng)


def normalised(log_weights: Floats) -> Floats:
    """Turn log weights into shares that sum to 1 along the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


def named_weights(basis: Basis, weights: Floats) -> dict[str, float]:
    """Return the positive weights by product, heaviest first."""
    order = np.argsort(-weights, kind="stable")
    return {basis.names[index]: float(weights[index]) for index in order if weights[index] > 0}
