"""Durations: how long each unit or group lasted, and whether it then failed. There are no dates."""

import functools
import math

import numpy as np

from reverselog_env.forecasting.types import Lives
from reverselog_env.records.clock import DAY, WEEK_DAYS, YEAR_DAYS, Clock, checked_days
from reverselog_env.records.flags import read_flags
from reverselog_env.records.history import MAX_STEPS, History
from reverselog_env.records.lengths import (
    UNIT_DAYS,
    UNKNOWN_UNIT,
    Lengths,
    read_amounts,
    read_lengths,
    steps_ending,
)
from reverselog_env.records.numbers import is_number
from reverselog_env.records.periods import periods_within
from reverselog_env.records.records import Reading
from reverselog_env.records.serials import first_lives
from reverselog_env.records.table import Table
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.errors import InputError

# With about this many steps, a duration is as good as exact.
_STEPS = 4000
_MOST_AGES = 60
_INSTANT = 1e-5  # an exact failure lies within this last share of its life


def read_durations(table: Table) -> Reading:
    """Read a duration as a length of life, so that one of exactly a period ends in age 1."""
    if table.options.as_of is not None:
        raise InputError(f"{table.source}: holds durations and no dates, so it takes no --as-of.")
    names, product = table.products()
    lengths = column, values, unit, _ = read_lengths(table)
    entry: Floats = np.zeros(table.size)
    if table.has("entered"):
        entry = read_amounts(table, table["entered"].or_zero())
        column.reject(
            values < entry,
            "is less than the age at entry. A duration is the whole length of life, from new.",
        )
    failures, survivors = _fates(table, lengths)
    keep, entry = first_lives(table, (product,), entry, values, failures > 0, failures + survivors)
    clock, scale = _clock(table, lengths)
    good = values
    if table.has("last_good"):
        good = np.maximum(read_amounts(table, table["last_good"].or_zero()), entry)
        column.reject(values < good, "is less than the age at which the unit was last good.")
    if ((good < values) & (failures > 0)).any():
        clock = clock._replace(inspected=True)
        table.notes.append(
            f"Each failure lies between {table['last_good'].name!r} and {column.name!r}. "
            "Tables and plots show it at the later age, at which it was found."
        )
    column.reject(
        values * scale > MAX_STEPS - clock.period,
        f"is too long for a number of {unit}s. Check it, and --duration-unit.",
    )
    # A row of grouped durations may hold both failures and working units.
    row, failed = np.nonzero(np.column_stack([survivors, failures]) * keep[:, None])
    units, last = np.where(failed, failures[row], survivors[row]), values[row]
    age = np.maximum(steps_ending(last * scale), failed)
    entered = np.minimum(steps_ending(entry[row] * scale), age - failed)
    oldest = (last == values.max()) & (failed == 0)
    if unit == DAY and oldest.any() and values.max() % WEEK_DAYS == WEEK_DAYS - 1:
        # Dated records count the day on which a unit is last seen. Here that completes a week.
        table.notes.append("Took the oldest working units to finish the last day of their week.")
        age[oldest] += round(scale)
    history = History(np.zeros_like(age), entered, age, failed > 0, units, clock)
    if not survivors.any():
        table.warn("Every unit has failed. If others still work, add them: they lower the hazard.")
    span = f"lasting up to {values.max():,g} {unit}s"
    working = np.where(failed, good[row], last)
    ages = Lives(entry[row], working, np.where(failed, last, np.inf), units)
    owner, length = product[row], clock.step_length
    lives = functools.partial(_lives, ages, owner, scale * length, length)
    return Reading(names, owner, history, "durations", span, lives)


def _lives(ages: Lives, owner: Ints, scale: float, step: float, product: int) -> Lives:
    """Return a product's exact lives. A failure at age 0 comes before any other, within a step."""
    entry, good, end, units = (field[owner == product] for field in ages)
    known = np.append(good, end) * scale
    failure = np.where(end > 0, end * scale, known[known > 0].min(initial=step))
    working = np.minimum(good * scale, failure * (1 - _INSTANT))
    return Lives(np.minimum(entry * scale, working), working, failure, units)


def _fates(table: Table, lengths: Lengths) -> tuple[Ints, Ints]:
    """Return each row's numbers of failures and of units that still worked."""
    counted = "returned" if table.has("returned") else "failed"
    censored = table.peek("censored")
    if (
        censored is not None
        and all(map(is_number, censored.or_zero().texts))
        and (table.has("returned") or (table.has("failed") and not table.has("units")))
    ):
        failures = table.counts(counted)
        lengths.column.reject((failures > 0) & lengths.unfinished, "has failures and no end.")
        return failures, table.counts("censored")
    if table.has("returned") and not table.has("failed", "censored"):
        if table.has("units"):
            raise InputError(
                f"{table.source}: looks like grouped durations, but {table['units'].name!r} could "
                "be the units at risk or those that leave. Add a column 'censored' of the units "
                "that leave working, or give --columns units=none if there are none."
            )
        counts = table.counts("returned")
        return counts * ~lengths.unfinished, counts * lengths.unfinished
    failed, unfinished = read_flags(table), lengths.unfinished
    if failed is None and table.has("failed"):
        failed = table["failed"].filled()
        table["failed"].refuse(
            failed,
            "is a date, but no column gives the dates of sale. Name it with --columns sold=HEADER, "
            "or name a flag to go with the durations with --columns failed=HEADER.",
        )
    elif failed is None:
        failed = ~unfinished
    lengths.column.reject(failed & unfinished, "is marked as still working, yet its unit failed.")
    units = table.counts("units")
    return units * failed, units * ~failed


def _clock(table: Table, lengths: Lengths) -> tuple[Clock, float]:
    """Return the clock, and its steps in one unit of the durations."""
    asked, unit, longest = table.options.period_days, lengths.unit, float(lengths.values.max())
    if (days := UNIT_DAYS.get(unit, 0)) >= 1:
        grain = max(int(days), WEEK_DAYS)
        length = checked_days(asked or grain)
        if days > WEEK_DAYS and (within := periods_within(length, int(days))):
            days = length / within  # so that twelve months are a year
        daily = max(int(_STEPS / max(longest * days, YEAR_DAYS)), 1)
        clock = Clock(length, length * daily, round(max(days, WEEK_DAYS) * daily), dated=False)
        return clock, days * daily
    if unit == UNKNOWN_UNIT:
        table.notes.append(
            f"{lengths.column.name!r} has no known unit, so --period counts in its numbers. If it "
            "is in days, weeks, months or years, say so with --duration-unit."
        )
    length = _round_length(longest) if asked is None else asked * (24 if unit == "hour" else 1)
    if longest > _STEPS * length:
        raise InputError(
            f"{table.source}: {longest:,g} {unit}s need a longer --period than {asked}."
        )
    steps = max(int(_STEPS / max(longest / length, 1)), 1)
    return Clock(length, steps, steps, unit, dated=False), steps / length


def _round_length(longest: float) -> int:
    """Return the shortest of 1, 2, 5, 10, 20 and so on that gives few enough ages."""
    least = max(longest / _MOST_AGES, 1)
    power = 10 ** int(math.log10(least))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least)
