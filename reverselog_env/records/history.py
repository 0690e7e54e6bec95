"""Units' lives, as finely as the records know them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from reverselog_env.forecasting import LifeTable
from reverselog_env.forecasting.drift import CohortTable
from reverselog_env.forecasting.steps import PooledTable
from reverselog_env.forecasting.types import Lives
from reverselog_env.records.clock import QUARTER_DAYS, Clock
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

MAX_STEPS = 50_000
# A fleet is rarely inspected in one day, so units last seen this much before the rest still count.
_GRACE_DAYS = 14


@dataclass(frozen=True)
class History:
    """Groups of like units. Every time is in steps of the ``clock``."""

    sold: Ints  # the calendar step of the sale, which is also the first step of age
    entered: Ints  # the steps survived before the unit was first watched
    age: Ints  # the step of the failure, or the last through which the unit worked
    failed: Array
    units: Ints
    clock: Clock
    lives: Callable[[], Lives] | None = None  # gives durations before they were cut to steps

    @property
    def ended(self) -> Ints:
        """The calendar step of each failure or last sighting."""
        return self.sold + self.age - 1

    @property
    def launch(self) -> int:
        """The calendar step of the first sale."""
        return int(self.sold.min())

    def where(self, keep: Array) -> Self:
        """Return the groups to ``keep``."""
        fields = ("sold", "entered", "age", "failed", "units")
        return replace(self, **{name: getattr(self, name)[keep] for name in fields})

    def up_to_age(self, oldest: Ints | int) -> Self:
        """Return what was known when each unit had lived ``oldest`` steps."""
        age = np.minimum(self.age, oldest)
        return replace(self, age=age, failed=self.failed & (age == self.age)).where(
            age > self.entered
        )

    def until(self, step: int) -> Self:
        """Return what was known at the end of a calendar ``step``."""
        return self.up_to_age(step - self.sold + 1)

    def in_service(self) -> Array:
        """Mark the working units that were still being followed when the records end."""
        if self.failed.all() or not self.clock.dated:
            return np.zeros_like(self.failed)
        grace = 0 if self.clock.lead else _GRACE_DAYS
        return ~self.failed & (self.ended >= self.ended[~self.failed].max() - grace)

    def cohort_of(self, sold: Ints) -> Ints:
        """Number the quarters of sale from the launch."""
        return (sold - self.launch) // self.clock.steps_in(QUARTER_DAYS)

    def by_step(self, steps: int) -> LifeTable:
        """Return the life table of the first ``steps``."""
        clock = self.clock
        if steps <= clock.lead:
            raise InputError("The maximum age must be at least 1.")
        if steps > MAX_STEPS:
            raise InputError(
                f"The maximum age is too high: these records can be followed for "
                f"{(MAX_STEPS - clock.lead) // clock.period:,} periods at most."
            )
        widths = np.ones(steps)
        widths[: clock.lead] = clock.own_period or 0.0
        if not (self.failed & (self.age > steps)).any():
            # A warranty that starts part of the way through a period ends likewise.
            widths[-1] -= clock.own_period or 0.0
        table = self._counts(steps)
        table.widths = widths * clock.step_length
        table.labels = np.searchsorted(clock.period_edges(steps), np.arange(steps), side="right")
        table.lives, table.inspected = self.lives, clock.inspected
        return table

    def by_period(self, steps: int) -> PooledTable:
        """Return the life table of the first ``steps``, in the ages that are shown."""
        return PooledTable(self.by_step(steps), self.clock.period_edges(steps))

    def by_grain(self, steps: int) -> PooledTable:
        """Return the life table of the first ``steps``, in the ages that are fitted."""
        return PooledTable(self.by_step(steps), self.clock.grain_edges(steps))

    def by_cohort(self, steps: int) -> CohortTable:
        """Return the life table of the first ``steps`` for each quarter of sale."""
        cohort = self.cohort_of(self.sold)
        tables = [self.where(cohort == each)._counts(steps) for each in range(cohort.max() + 1)]
        return CohortTable(
            np.array([table.failures for table in tables]),
            np.array([table.at_risk for table in tables]),
        )

    def _counts(self, steps: int) -> LifeTable:
        return LifeTable.from_ages(self.age, self.failed, steps, self.units, self.entered)


def merged(fields: list[Ints], units: Ints) -> tuple[list[Ints], Ints]:
    """Return the distinct rows of ``fields`` in order, and the ``units`` of each."""
    lowest = [int(field.min()) for field in fields]
    shape = tuple(int(field.max()) - low + 1 for field, low in zip(fields, lowest, strict=True))
    flat = np.zeros(len(units), np.int64)
    for field, low, size in zip(fields, lowest, shape, strict=True):  # in place, to spare memory
        flat *= size
        flat += field - low
    group, keys = pd.factorize(flat, sort=True)
    distinct = [part + low for part, low in zip(np.unravel_index(keys, shape), lowest, strict=True)]
    return distinct, np.bincount(group, units).astype(np.int64)
