"""Columns of dates or of calendar periods, as steps of one calendar."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold, is_zero_date
from reverselog_env.records.clock import WEEK_DAYS, Clock, checked_days
from reverselog_env.records.dates import NO_DATE, is_date, iso, read_dates
from reverselog_env.records.periods import Periods, parse_label, periods_within, read_periods
from reverselog_env.records.table import Table
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError


class Calendar(NamedTuple):
    """What the steps are, how to ``spell`` one, and the last that is over by the as-of date."""

    clock: Clock
    spell: Callable[[int], str]
    as_of: int | None
    last_day: Callable[[int], int] = int  # of a step


def _names_a_period(text: str) -> bool:
    label = parse_label(text)
    return label is not None and label.kind in ("month", "week", "quarter")


def is_time(text: str) -> bool:
    """Say whether a cell is a date, or a month, week or quarter with its year."""
    return is_date(text) or _names_a_period(text)


def holds_periods(column: Column) -> bool:
    """Say whether a column starts with a month, a week or a quarter, and not with a day."""
    filled = (text for text in column.texts if fold(text) not in MISSING and not is_zero_date(text))
    return _names_a_period(next(filled, ""))


def read_times(table: Table, columns: Sequence[Column]) -> tuple[list[Ints], Calendar]:
    """Return each column's steps, with ``NO_DATE`` for empty cells. The first sets their kind."""
    options, columns = table.options, [without_zeros(table, column) for column in columns]
    if not holds_periods(columns[0]):
        days = [
            day.astype(np.int64) for day in read_dates(columns, options.date_order, table.notes)
        ]
        length = checked_days(options.period_days or WEEK_DAYS)
        return days, Calendar(Clock(length, length, WEEK_DAYS), iso, options.as_of)
    filled = [column.filled() for column in columns]
    present = [column.where(some) for column, some in zip(columns, filled, strict=True)]
    periods = read_periods(present, options.date_order, table.notes)
    steps = [np.full(len(some), NO_DATE) for some in filled]
    for step, some, numbers in zip(steps, filled, periods.numbers, strict=True):
        step[some] = numbers
    return steps, calendar_of(table, periods)


def without_zeros(table: Table, column: Column) -> Column:
    """Return a column of dates with empty cells where a program wrote zero for no date."""
    if not (zeros := [text for text in column.texts if is_zero_date(text)]):
        return column
    table.notes.append(f"Read {zeros[0]!r} in {column.name!r} as no date.")
    return column.mapped(lambda text: "" if text in zeros else text)


def calendar_of(table: Table, periods: Periods) -> Calendar:
    """Return the calendar whose steps are these ``periods``."""
    asked, as_of = table.options.period_days, table.options.as_of
    if periods.days is None and asked is None:
        table.notes.append(
            "The chart does not say how long a period is. If not a week, give --period."
        )
    days = periods.days or asked or WEEK_DAYS
    length = checked_days(asked) if asked else days
    if not (steps := periods_within(length, days)):
        raise InputError(
            f"{table.source}: its periods are {days} days long and cannot be recounted as periods "
            f"of {asked}. Use --period {days}, or period_days = {days} in a scenario."
        )
    if as_of is not None and periods.origin is None:
        raise InputError(
            f"{table.source}: --as-of needs periods with a year, like 2024-01 or Jan 2024."
        )
    last = None if as_of is None else periods.last_over_by(as_of)
    clock = Clock(length, steps, max(WEEK_DAYS // days, 1), own_period=0.0, as_of=last)
    return Calendar(clock, periods.spell, last, lambda step: periods.start(step + 1) - 1)


def read_sale_times(table: Table, *roles: str) -> tuple[dict[str, Ints], Calendar]:
    """Read ``sold``, and those of ``entered`` and the later ``roles`` that have a column."""
    sale = table["sold"]
    numeric = table.header.titles.holds_numbers(table.header.places["sold"][0])
    if numeric and not holds_periods(sale):
        sale.refuse(
            sale.each(lambda text: not is_date(text), bool),
            "is not a date. If the rows give ages at the start and the end of watching, read them "
            f'as durations with --columns "entered={sale.name},duration=HEADER".',
        )
    columns = {role: table[role] for role in ("sold", "entered", *roles) if table.has(role)}
    steps, calendar = read_times(table, list(columns.values()))
    times = dict(zip(columns, steps, strict=True))
    require_sales(sale, times["sold"])
    entered = np.maximum(times.get("entered", NO_DATE), times["sold"])
    for role in (role for role in roles if role in times):
        refuse_early(columns[role], times[role], times["sold"], entered, calendar)
    return times | {"entered": entered}, calendar


def require_sales(column: Column, sold: Ints) -> None:
    """Refuse a row with no date of sale."""
    column.reject(sold == NO_DATE, "is not a date of sale. Enter one, or remove the row.")


def refuse_early(column: Column, step: Ints, sold: Ints, entered: Ints, calendar: Calendar) -> None:
    """Refuse a time that precedes its unit's sale, or its entry into the records."""
    for start, event, remedy in (
        (sold, "the sale", "remove the row"),
        (entered, "the unit entered the records", "give --columns entered=none"),
    ):
        if (early := (step != NO_DATE) & (step < start)).any():
            column.reject(
                early,
                f"is before {event} on {calendar.spell(start[early.argmax()])}. Correct one of the "
                f"two dates, or {remedy}.",
            )
