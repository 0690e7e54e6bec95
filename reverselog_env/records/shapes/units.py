"""A row per unit, with its sale and a failure date, or a flag and an end date or a duration."""

import numpy as np

from reverselog_env.records.dates import NO_DATE
from reverselog_env.records.flags import holds_times, read_flags
from reverselog_env.records.lengths import UNIT_DAYS, read_lengths, steps_ending
from reverselog_env.records.records import Reading
from reverselog_env.records.serials import first_lives
from reverselog_env.records.spells import Spells, follow
from reverselog_env.records.table import Table
from reverselog_env.records.times import Calendar, read_sale_times
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

_LONGEST_DAYS = 36_500
_SMALLEST_LOT = 20


def read_units(table: Table) -> Reading:
    """Read each row as one unit, or as ``units`` with the same dates and fate."""
    names, product = table.products()
    flags = read_flags(table)
    failure_dates = (column := table.peek("failed")) is not None and holds_times(column)
    if flags is None and not failure_dates and table.has("end", "duration"):
        flags = _flag_never_set(table)
    if flags is None:
        shape = "a row per unit, with a failure date"
        times, calendar, end, flags = _with_failure_dates(table)
    elif table.has("end", "last_seen") or failure_dates or not table.has("duration"):
        shape = "a row per unit, with an end date and a failed flag"
        times, calendar, end = _with_end_dates(table, flags, failure_dates)
    else:
        shape = "a row per unit, with a duration and a failed flag"
        times, calendar, end = _with_durations(table)
    sold, units = times["sold"], table.counts("units")
    if failure_dates:
        _doubt_lots(table, flags, units)
    last = np.where(end == NO_DATE, -NO_DATE, end)
    keep, entered = first_lives(table, (product, sold), times["entered"], last, flags, units)
    spells = Spells(product, sold, entered, end, flags, units * keep)
    return follow(table, names, spells, calendar, shape)


def _doubt_lots(table: Table, failed: Array, units: Ints) -> None:
    """Warn if the rows that failed are as large as the others, as whole shipments would be."""
    if table.has("units") and failed.any() and not failed.all():
        typical = np.median(units[failed])
        if typical >= max(_SMALLEST_LOT, np.median(units[~failed]) / 2):
            table.warn(
                f"A row with a failure counts all its units as failed, typically {typical:,.0f}. "
                "If only some came back, name that quantity with --columns returned=HEADER."
            )


def _flag_never_set(table: Table) -> Array | None:
    """Read an empty column beside the ends of lives as a flag that marks no row."""
    if table.has("failed"):
        return None if table.has("last_seen") else table["failed"].filled()
    empty = (censored := table.peek("censored")) is not None and not censored.filled().any()
    return ~table["censored"].filled() if empty else None


def _with_failure_dates(table: Table) -> tuple[dict[str, Ints], Calendar, Ints, Array]:
    if not table.has("failed"):
        raise InputError(
            f"{table.source}: looks like a row per unit, but no column says which units failed and "
            "when. Name a column of failure dates with --columns failed=HEADER. Totals "
            "by period are not enough, since they do not say how old the returns were."
        )
    censored = table.peek("censored")
    dated = censored is not None and holds_times(censored) and not table.has("last_seen")
    seen = "censored" if dated else "last_seen"
    times, calendar = read_sale_times(table, "failed", seen)
    failed = times["failed"] != NO_DATE
    return times, calendar, np.where(failed, times["failed"], times.get(seen, NO_DATE)), failed


def _with_end_dates(
    table: Table, failed: Array, failure_dates: bool
) -> tuple[dict[str, Ints], Calendar, Ints]:
    roles = [role for role in ("end", "last_seen") if table.has(role)][:1]
    roles += ["failed"] if failure_dates else []
    if not roles:
        raise InputError(
            f"{table.source}: looks like a row per unit with a failed flag, but no column says "
            "when. Name one with --columns end=HEADER or duration=HEADER, or name a column of "
            "failure dates with --columns failed=HEADER."
        )
    times, calendar = read_sale_times(table, *roles)
    end = np.where(times[roles[-1]] == NO_DATE, times[roles[0]], times[roles[-1]])
    table[roles[-1]].reject(
        failed & (end == NO_DATE), "belongs to a failed unit. Enter the failure's date."
    )
    return times, calendar, end


def _with_durations(table: Table) -> tuple[dict[str, Ints], Calendar, Ints]:
    times, calendar = read_sale_times(table)
    column, values, unit, _ = read_lengths(table)
    if unit not in UNIT_DAYS or calendar.clock.lead:
        raise InputError(
            f"{table.source}: looks like sales with durations, but {column.name!r} cannot be added "
            "to them. It takes days of sale, and --duration-unit days, weeks, months or years. To "
            "read the durations alone, give --columns sold=none."
        )
    days = values * (365.25 / 12 if unit == "month" else UNIT_DAYS[unit])
    column.reject(days > _LONGEST_DAYS, "is more than a century. Check --duration-unit.")
    if unit == "hour":
        table.warn(f"Took {column.name!r} for hours on the clock, 24 to a day, from the sale on.")
    end = times["sold"] + np.maximum(steps_ending(days), 1) - 1
    column.reject(end < times["entered"], "ends before the unit entered the records.")
    return times, calendar, end
