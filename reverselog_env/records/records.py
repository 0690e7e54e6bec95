"""Records once they are read: each product's units, whatever shape the file had."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from reverselog_env.forecasting import Basis, LifeTable
from reverselog_env.forecasting.thin import without_thin_ages
from reverselog_env.forecasting.types import Lives
from reverselog_env.records.cells import fold
from reverselog_env.records.clock import DAY, WEEK_DAYS, YEAR_DAYS, Clock
from reverselog_env.records.history import History, merged
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.errors import InputError, unknown_name

WARNING = "Warning: "


class _Groups(NamedTuple):
    sold: Ints  # the period of sale, counted from the product's first, which is 0
    age: Ints  # at failure, or the last in which it was seen (0 for a chart's newest shipment)
    failed: Ints  # 1 or 0
    units: Ints


class Cohorts(_Groups):
    """Groups of like units in whole periods, sorted by the first three fields."""

    @classmethod
    def of(cls, history: History) -> Self:
        """Gather a ``history`` into periods. The methods still go by its exact ages."""
        clock, failed = history.clock, history.failed.astype(np.int64)
        age = np.maximum(-((clock.lead - history.age) // clock.period), failed)
        fields = [(history.sold - history.launch) // clock.period, age, failed]
        (sold, age, failed), units = merged(fields, history.units)
        cohorts = cls(sold, age, failed, units)
        cohorts.history = history
        return cohorts

    @cached_property
    def history(self) -> History:
        """The same units, as finely as they are known."""
        sold, age, failed, units = map(np.asarray, self)
        clock = Clock(WEEK_DAYS, 1, 1, own_period=0.0)
        return History(sold, np.zeros_like(age), age + 1, failed > 0, units, clock)

    def life_table(self, max_age: int) -> LifeTable:
        """Return the failures and the units at risk at ages 1 to ``max_age``."""
        return self.history.by_period(self.history.clock.end_of(max_age))

    def in_service(self) -> Floats:
        """Count, by ages survived, the working units still followed when the records end.

        A unit that is part of the way through an age is shared between the two nearest counts.
        """
        history = self.history
        whole, part = np.divmod(history.age - history.clock.lead, history.clock.period)
        units = history.units * history.in_service()
        older, size = units * part / history.clock.period, self.age.max() + 2
        counts = np.bincount(whole, units - older, size) + np.bincount(whole + 1, older, size)
        return counts[:-1].astype(np.float64)


class Records:
    """Sales and failures of one or more ``products``. Made by ``read_records``."""

    def __init__(self, cohorts: dict[str, Cohorts], period_days: int, account: list[str]) -> None:
        self.products: tuple[str, ...] = tuple(sorted(cohorts))
        self.period_days = period_days
        self._cohorts, self._account = cohorts, account
        self._by_folded_name = {fold(name): name for name in cohorts}

    @property
    def clock(self) -> Clock:
        """How the records count time."""
        return self.history(self.products[0]).clock

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt that the file was read as it was meant."""
        lines = (line for line in self._account if line.startswith(WARNING))
        return tuple(line.removeprefix(WARNING) for line in lines)

    def summary(self) -> str:
        """Say what was read, and everything that was skipped, hidden or inferred."""
        return "\n".join(self._account)

    def resolve(self, name: str | None = None) -> str:
        """Return a product's name as the records spell it. The only product need not be named."""
        if name is None:
            if len(self.products) == 1:
                return self.products[0]
            largest = sorted(self.products, key=lambda other: -self._cohorts[other].units.sum())
            raise InputError(
                f"The records hold {len(largest):,} products. Choose one with --product; the "
                f"largest are {', '.join(map(repr, largest[:8]))}."
            )
        if fold(str(name)) not in self._by_folded_name:
            raise unknown_name("product", name, self.products)
        return self._by_folded_name[fold(str(name))]

    def cohorts(self, name: str | None = None) -> Cohorts:
        """Return a product's units, grouped by period of sale, age and fate."""
        return self._cohorts[self.resolve(name)]

    def history(self, name: str | None = None) -> History:
        """Return a product's units, as finely as they are known."""
        return self.cohorts(name).history

    def life_table(self, name: str | None, max_age: int) -> LifeTable:
        """Return a product's failures and units at risk at ages 1 to ``max_age``."""
        return self.cohorts(name).life_table(max_age)

    def steps_to(self, max_age: int | None) -> int:
        """Return the steps up to ``max_age``: by default a year, or the longest duration."""
        clock = self.clock
        if max_age is not None:
            return clock.end_of(max_age)
        if clock.dated:
            return (
                clock.end_of(max(round(YEAR_DAYS / clock.length), 1)) if clock.lead else YEAR_DAYS
            )
        longest = max(int(cohorts.age.max()) for cohorts in self._cohorts.values())
        year = round(YEAR_DAYS / clock.length) if clock.unit == DAY else 1
        return clock.end_of(max(longest, year))

    def others(self, exclude: str | None) -> tuple[str, ...]:
        """Return the products but ``exclude`` that have a unit of age 1 or more."""
        excluded = self.resolve(exclude)
        return tuple(
            name for name in self.products if name != excluded and self._cohorts[name].age.any()
        )

    def other_histories(self, exclude: str | None, at_launch: bool = False) -> dict[str, History]:
        """Return the ``others``, whole or as they stood just before ``exclude`` was first sold."""
        histories = {name: self.history(name) for name in self.others(exclude)}
        if not at_launch:
            return histories
        if not self.clock.dated:
            raise InputError("Durations have no dates, so the basis cannot be cut at a launch.")
        return known_by(histories, self.history(exclude).launch - 1)

    def basis(self, exclude: str | None, max_age: int, *, at_launch: bool = False) -> Basis:
        """Return the ``other_histories`` as the basis from which to forecast ``exclude``."""
        histories, steps = self.other_histories(exclude, at_launch), self.clock.end_of(max_age)
        basis = basis_of({name: history.by_period(steps) for name, history in histories.items()})
        if basis is None:
            raise InputError(
                f"The records hold no product but {self.resolve(exclude)!r} to form a basis"
                f"{' at its launch' if at_launch else ''}."
            )
        return basis

    def __repr__(self) -> str:
        return f"Records({len(self.products)} products, periods of {self.period_days} days)"


def known_by(histories: Mapping[str, History], step: int) -> dict[str, History]:
    """Return the products on record at the end of a calendar ``step``, as they stood then."""
    cut = {name: history.until(step) for name, history in histories.items()}
    return {name: history for name, history in cut.items() if len(history.units)}


def basis_of(tables: Mapping[str, LifeTable]) -> Basis | None:
    """Return the products that have units at risk, less their thin ages, if there are any."""
    solid = {
        name: without_thin_ages(table)[0] for name, table in tables.items() if table.at_risk.any()
    }
    return Basis.from_tables(solid) if solid else None


class Reading(NamedTuple):
    """What a shape's reader finds."""

    names: Sequence[str]
    product: Ints  # for each group of the history, its place among the names
    history: History
    shape: str
    span: str
    lives: Callable[[int], Lives] | None = None  # of the product at a place

    def cohorts(self) -> dict[str, Cohorts]:
        """Merge like units, leaving out products that have none."""
        some = self.history.units > 0
        if not some.any():
            return {}
        lives = self.history if some.all() else self.history.where(some)
        fields = [self.product[some], lives.sold, lives.entered, lives.age, lives.failed.view("i1")]
        (owner, sold, entered, age, failed), units = merged(fields, lives.units)
        whole = History(sold, entered, age, failed > 0, units, lives.clock)
        bounds = np.searchsorted(owner, np.arange(len(self.names) + 1))
        cohorts = {}
        for place in np.flatnonzero(np.diff(bounds)).tolist():
            own = whole.where(np.arange(*bounds[place : place + 2]))
            exact = None if self.lives is None else partial(self.lives, place)
            cohorts[self.names[place]] = Cohorts.of(replace(own, lives=exact))
        return cohorts
