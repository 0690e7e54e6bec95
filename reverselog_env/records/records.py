"""Records once they are read: cohorts by product, whatever the layout was."""

from typing import NamedTuple

import numpy as np

from reverselog_env.forecasting import Basis, LifeTable
from reverselog_env.records.cells import fold
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.errors import InputError, unknown_name


class Cohorts(NamedTuple):
    """Groups of like units, sorted by the first three fields."""

    sold: Ints  # the period of sale, counted from the product's first, which is 0
    age: Ints  # at failure, or the last seen working (0 for a chart's newest shipment)
    failed: Ints  # 1 or 0
    units: Ints

    def life_table(self, max_age: int) -> LifeTable:
        """Return the failures and the units at risk at ages 1 to ``max_age``."""
        return LifeTable.from_ages(self.age, self.failed, max_age, self.units)

    def in_service(self) -> Floats:
        """Count, by age, the working units still being followed when the product's records end."""
        last_period = self.sold + self.age
        # Units sold on different days of a period reach one date at ages that differ by one.
        current = (self.failed == 0) & (last_period >= last_period.max() - 1)
        return np.bincount(self.age, self.units * current).astype(np.float64)


class Records:
    """Sales and failures of one or more ``products``. Made by ``read_records``."""

    def __init__(self, cohorts: dict[str, Cohorts], period_days: int, account: list[str]) -> None:
        self.products: tuple[str, ...] = tuple(sorted(cohorts))
        self.period_days = period_days
        self._cohorts, self._account = cohorts, account
        self._by_folded_name = {fold(name): name for name in cohorts}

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

    def life_table(self, name: str | None, max_age: int) -> LifeTable:
        """Return a product's failures and units at risk at ages 1 to ``max_age``."""
        return self.cohorts(name).life_table(max_age)

    def others(self, exclude: str | None) -> tuple[str, ...]:
        """Return the products but ``exclude`` that have a unit of age 1 or more."""
        excluded = self.resolve(exclude)
        return tuple(
            name for name in self.products if name != excluded and self._cohorts[name].age.any()
        )

    def basis(self, exclude: str | None, max_age: int) -> Basis:
        """Return the ``others`` as the basis from which to forecast ``exclude``."""
        if not (names := self.others(exclude)):
            raise InputError(
                f"The records hold no product but {self.resolve(exclude)!r} to form a basis."
            )
        return Basis.from_tables({name: self._cohorts[name].life_table(max_age) for name in names})

    def __repr__(self) -> str:
        return f"Records({len(self.products)} products, periods of {self.period_days} days)"


class Lives(NamedTuple):
    """What a layout's reader finds: one entry per unit or group of units, in any order."""

    product: Ints
    sold: Ints  # in steps of ``Reading.steps_per_period``, from any origin
    age: Ints
    failed: Ints
    units: Ints


class Reading(NamedTuple):
    """A layout's ``lives``, and how to describe them."""

    lives: Lives
    steps_per_period: int
    period_days: int
    layout: str
    span: str


def group_cohorts(reading: Reading, names: list[str]) -> dict[str, Cohorts]:
    """Merge like units, leaving out products that have none."""
    product, sold, age, failed, units = (part[reading.lives.units > 0] for part in reading.lives)
    if not len(units):
        return {}
    launch = np.full(len(names), sold.max())
    np.minimum.at(launch, product, sold)
    fields = (product, (sold - launch[product]) // reading.steps_per_period, age, failed)
    shape = tuple(int(field.max()) + 1 for field in fields)
    keys, group = np.unique(np.ravel_multi_index(fields, shape), return_inverse=True)
    owner, *merged = np.unravel_index(keys, shape)
    merged.append(np.bincount(group, units).astype(np.int64))
    bounds = np.searchsorted(owner, np.arange(len(names) + 1))
    return {
        name: Cohorts(*(field[start:stop] for field in merged))
        for name, start, stop in zip(names, bounds, bounds[1:], strict=False)
        if stop > start
    }
