"""How records count time."""

from typing import NamedTuple

import numpy as np

from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError

DAY = "day"
WEEK_DAYS, QUARTER_DAYS, YEAR_DAYS = 7, 91, 364
_LONGEST_PERIOD_DAYS = 366


class Clock(NamedTuple):
    """Ages are counted in *steps*, the finest that the records know: days, or a chart's periods.

    A period, which the user chooses, only gathers steps for display. Estimators that compare
    products work in *grains*, whose length the records decide.
    """

    length: int  # of a period, in units
    period: int  # in steps
    grain: int  # in steps
    unit: str = DAY  # or that of a file's durations, such as a cycle
    dated: bool = True
    # Where records go by calendar period, the first step is the rest of the sale's own period,
    # which belongs to age 1. This is its length in steps.
    own_period: float | None = None
    inspected: bool = False  # failures are known only to lie between two inspections
    as_of: int | None = None  # the last step that is over by the as-of date, if steps are periods

    @property
    def lead(self) -> int:
        """The steps that age 1 has beyond those of other ages."""
        return int(self.own_period is not None)

    @property
    def step_length(self) -> float:
        """The units in a step."""
        return self.length / self.period

    def steps_in(self, days: int) -> int:
        """Return the number of steps that is nearest to so many ``days``."""
        return max(round(days / self.step_length), 1)

    def end_of(self, age: int) -> int:
        """Return the steps that a unit has lived at the end of ``age``."""
        return self.lead + self.period * age

    def period_edges(self, steps: int) -> Ints:
        """Divide ``steps`` into ages of a period each, of which the last takes what is left."""
        ages = max(round((steps - self.lead) / self.period), 1)
        return np.array([0, *map(self.end_of, range(1, ages)), steps])

    def grain_edges(self, steps: int) -> Ints:
        """Cover ``steps`` with whole grains."""
        return np.append(0, np.arange(self.lead, steps, self.grain) + self.grain)


def checked_days(period_days: int) -> int:
    """Return the length of a period that is counted in days."""
    if period_days > _LONGEST_PERIOD_DAYS:
        raise bad_period(period_days)
    return period_days


def bad_period(period_days: object) -> InputError:
    """Return the error for a period that is too short or too long."""
    return InputError(
        f"A period is a whole number of days from 1 to {_LONGEST_PERIOD_DAYS}, not {period_days!r}."
    )
