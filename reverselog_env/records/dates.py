"""Dates in their usual spellings, as day numbers (``datetime.date.toordinal``)."""

import contextlib
import datetime
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError

DateOrder = Literal["day-first", "month-first"]

NO_DATE = -1_000_000  # before any day, and any numbered period
_NOT_A_DATE = NO_DATE - 1
# Outside these, a date is a placeholder or a slip, and would stretch every survivor's age.
_YEARS = range(1971, 2099)
_SERIAL_ORIGIN = datetime.date(1899, 12, 30).toordinal()
# Not calendar.month_name, which follows the locale.
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"[ Tt]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s?(?:[AaPp][Mm])?\s?(?:Z|UTC|[+-][\d:]+)?"
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[日.]?|(\d\d)(\d\d)(?:\.0)?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")


def month_number(word: str) -> int:
    """Return the month that an English name or its abbreviation means, or 0."""
    named = (number for number, name in enumerate(MONTHS, 1) if name.startswith(word))
    return next(named, 0) if len(word) >= 3 else 0


def full_year(digits: str) -> int:
    """Read a year of two digits as POSIX does."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)


def _day_number(year: int, month: int, day: int) -> int:
    with contextlib.suppress(ValueError, OverflowError):
        if year in _YEARS:
            return datetime.date(year, month, day).toordinal()
    return _NOT_A_DATE


def _readings(text: str) -> tuple[int, int]:
    """Return the day that ``text`` means if days come first, and if months do."""
    text = _WEEKDAY.sub("", fold(text)).rstrip(",")
    day = _NOT_A_DATE
    if text in MISSING:
        day = NO_DATE
    elif match := _YEAR_FIRST.fullmatch(text):
        day = _day_number(*(int(part) for part in match.groups() if part))
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[2]), full_year(match[3])
        return _day_number(year, second, first), _day_number(year, first, second)
    elif match := _SERIAL.fullmatch(text):
        date = datetime.date.fromordinal(_SERIAL_ORIGIN + int(match[1]))
        day = _day_number(date.year, date.month, date.day)
    else:
        text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
        words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d{1,4}", text)
        if len(words) == 1 and len(numbers) == 2:
            of_month, of_era = numbers[::-1] if len(numbers[0]) == 4 else numbers
            if len(of_era) in (2, 4):
                day = _day_number(full_year(of_era), month_number(words[0]), int(of_month))
    return day, day


def without_time(text: str) -> str:
    """Drop the time of day. A date counts as written, whatever its time zone."""
    return _TIME.sub("", text) if ":" in text else text


def is_date(text: str) -> bool:
    """Say whether ``text`` is a date in either order."""
    return max(_readings(without_time(text))) > NO_DATE


def read_dates(columns: Sequence[Column], order: DateOrder | None, notes: list[str]) -> list[Ints]:
    """Return each column's days, with ``NO_DATE`` for empty cells. All share one date order."""
    columns = [column.mapped(without_time) for column in columns]
    readings = [column.each(_readings, np.int32).reshape(-1, 2).T for column in columns]
    for column, both in zip(columns, readings, strict=True):
        column.reject(
            both.max(axis=0) == _NOT_A_DATE,
            f"is not a date from {_YEARS[0]} to {_YEARS[-1]}. Write it like 2024-01-31.",
        )
        if any(_SERIAL.fullmatch(text.strip()) for text in column.texts):
            notes.append(f"Read {column.name!r} as spreadsheet day numbers (45292 is 2024-01-01).")
    reason = "as asked"
    if order is None:
        order, reason = _infer_order(columns, readings)
    days = [both[int(order == "month-first")] for both in readings]
    for column, chosen in zip(columns, days, strict=True):
        column.refuse(
            chosen == _NOT_A_DATE,
            f"is not a {order} date. The dates were read {order} {reason}; write all in one order.",
        )
    if any((both[0] != both[1]).any() for both in readings):
        notes.append(f"Read the dates {order} {reason}.")
    return days


def _infer_order(columns: Sequence[Column], readings: Sequence[Ints]) -> tuple[DateOrder, str]:
    remedy = "Give --date-order day-first or --date-order month-first, or write it like 2024-01-31."
    for column in columns:
        column.refuse(
            column.each(lambda text: bool(re.fullmatch(r"\s*\d\d-\d\d-\d\d\s*", text)), bool),
            f"could start with the day, the month or the year. {remedy}",
        )
    for column, (day_first, month_first) in zip(columns, readings, strict=True):
        if (telling := month_first == _NOT_A_DATE).any():
            return "day-first", f"because of {column.describe(telling)}"
        if (telling := day_first == _NOT_A_DATE).any():
            return "month-first", f"because of {column.describe(telling)}"
    for column, (day_first, month_first) in zip(columns, readings, strict=True):
        column.refuse(day_first != month_first, f"could be day-first or month-first. {remedy}")
    return "day-first", ""


def read_as_of(value: str | datetime.date, order: DateOrder | None) -> int:
    """Return the day of the ``as_of`` option."""
    both = _readings(without_time(str(value)))
    possible = both if order is None else [both[order == "month-first"]]
    days = {day for day in possible if day > NO_DATE}
    if len(days) != 1:
        raise InputError(f"--as-of {str(value)!r} is not one clear date. Write it like 2024-01-31.")
    return days.pop()


def iso(day: int) -> str:
    """Spell a day number like 2024-01-31."""
    return datetime.date.fromordinal(int(day)).isoformat()
