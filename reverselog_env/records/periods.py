"""Labels of evenly spaced periods: months, weeks, quarters, dates or plain numbers."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import Column, fold
from reverselog_env.records.dates import (
    MONTHS,
    DateOrder,
    full_year,
    is_date,
    iso,
    month_number,
    read_dates,
)
from reverselog_env.support.arrays import Ints

_MONTHS_IN = {30: 1, 91: 3, 365: 12}
_FILLER = re.compile(r"\b(returns?|returned|failures|failed|claims|back|in|of|cum|cumulative)\b")
_COUNTED = re.compile(
    r"(d|day|w|wk|week|m|month|q|quarter|p|period|t|x|)[ -]?(\d{1,4})(?:\.0|e\+00)?"
)
_AGE = re.compile(
    r"(?:age|mis|(?:month|week|day)s? +service)[ -]?(\d{1,4})"
    r"|(\d{1,4})[ -]?(?:mis|mos?|months?|weeks?|days?)(?: +service)?"
)
_COUNTED_DAYS = {"d": 1, "w": 7, "m": 30, "q": 91}


class Label(NamedTuple):
    """A period's place among those of its ``kind``, and its length in days if that is known."""

    kind: str
    place: int
    days: int | None


class Periods(NamedTuple):
    """Columns of labels as consecutive whole numbers."""

    numbers: list[Ints]
    days: int | None
    yearless: bool  # month names alone, which are numbered from 0 to 11
    origin: int | None  # the day on which period 0 starts, where there is a calendar

    def start(self, number: int) -> int:
        """Return the day on which a period starts."""
        assert self.origin is not None and self.days is not None
        if self.days not in _MONTHS_IN:
            return self.origin + int(number) * self.days
        return _first_day(_month_of(self.origin) + int(number) * _MONTHS_IN[self.days])

    def last_over_by(self, day: int) -> int:
        """Return the last period that is over by the end of ``day``."""
        assert self.origin is not None and self.days is not None
        if self.days not in _MONTHS_IN:
            return (day + 1 - self.origin) // self.days - 1
        return (_month_of(day + 1) - _month_of(self.origin)) // _MONTHS_IN[self.days] - 1

    def spell(self, number: int) -> str:
        """Return what to call a period."""
        if self.origin is None:
            return MONTHS[number % 12].title() if self.yearless else f"period {number}"
        return iso(self.start(number))[: 7 if self.days in _MONTHS_IN else None]


def _first_day(month: int) -> int:
    return datetime.date(month // 12, month % 12 + 1, 1).toordinal()


def _month_of(day: int) -> int:
    date = datetime.date.fromordinal(day)
    return 12 * date.year + date.month - 1


def _bare(text: str) -> str:
    return _FILLER.sub("", fold(text).replace("_", "-")).strip(" -")


def parse_label(text: str) -> Label | None:
    """Return the period that ``text`` names. A full date is placed later, with its fellows."""
    text = _bare(text)
    if is_date(text):
        return Label("date", 0, None)
    if month := month_number(text.rstrip(".")):
        return Label("month name", month - 1, 30)
    if match := _AGE.fullmatch(text):
        unit = re.sub(r"[^a-z]", "", text)[0]
        return Label("age", int(match[1] or match[2]), _COUNTED_DAYS.get(unit))
    if match := _COUNTED.fullmatch(text):
        if re.fullmatch(r"(19[7-9]|20\d)\d", text):
            return Label("year", _first_day(12 * int(text)), 365)
        return Label("number", int(match[2]), _COUNTED_DAYS.get(match[1][:1]))
    parts = re.findall(r"\d{4}(?=\d\d$)|[qw]?\d{1,4}|[a-z]+|[^-/.' ]", text)
    if len(parts) != 2:
        return None
    within, year = parts[::-1] if re.fullmatch(r"\d{4}", parts[0]) else parts
    if not re.fullmatch(r"(19|20)\d\d" if within.isdigit() else r"(19|20)?\d\d", year):
        return None
    months = 12 * full_year(year)
    if re.fullmatch(r"q[1-4]", within):
        return Label("quarter", _first_day(months + 3 * int(within[1]) - 3), 91)
    if re.fullmatch(r"w(0?[1-9]|[1-4]\d|5[0-3])", within):
        first = datetime.date.fromisocalendar(full_year(year), 1, 1).toordinal()
        return Label("week", first + 7 * int(within[1:]) - 7, 7)
    month = int(within) if within.isdecimal() else month_number(within)
    return Label("month", _first_day(months + month - 1), 30) if 1 <= month <= 12 else None


def read_periods(columns: Sequence[Column], order: DateOrder | None, notes: list[str]) -> Periods:
    """Number the labels in ``columns``. The first column settles how long a period is."""
    labels = {text: parse_label(text) for column in columns for text in column.texts}
    known = {text: label for text, label in labels.items() if label}
    for column in columns:
        column.reject(
            column.each(lambda text: text not in known, bool),
            "is not a period. Write it like 2024-01, Jan 2024, 2024-W05, 2024-01-31 or 3.",
        )
    example = columns[0].texts[0]
    kind = known[example].kind
    for column in columns:
        column.refuse(
            column.each(lambda text: known[text].kind != kind, bool),
            f"is not the same kind of period as {example!r}. Label all periods in one way.",
        )
    days = next((label.days for label in known.values() if label.days), None)
    if kind == "date":
        places = read_dates([column.mapped(_bare) for column in columns], order, notes)
        days = _spacing(places)
    else:
        places = [column.each(lambda text: known[text].place, np.int64) for column in columns]
    if kind in ("number", "age", "month name"):
        return Periods(places, days, kind == "month name", None)

    assert days is not None
    origin, step = int(places[0].min()), _MONTHS_IN.get(days, days)
    if days in _MONTHS_IN:
        places = [np.array([_month_of(day) for day in part]) for part in places]
    offsets = [part - places[0].min() for part in places]
    for column, offset in zip(columns, offsets, strict=True):
        column.refuse(
            offset % step != 0,
            f"is out of step with periods of {days} days. Label each period by the same day of it.",
        )
    return Periods([offset // step for offset in offsets], days, False, origin)


def _spacing(places: Sequence[Ints]) -> int:
    """Return the days between dates, with months, quarters and years at their usual lengths."""
    dates = np.unique(places[0])
    gaps = np.diff(dates if len(dates) > 1 else np.unique(np.concatenate(places)))
    if not len(gaps):
        return 1
    if (gaps == 28).all() and len(gaps) > 1:  # four-week periods; February comes only once
        return 28
    return nominal_days(int(gaps.min()))


def periods_within(days: int, shorter: int) -> int:
    """Return how many ``shorter`` periods make one of ``days``, or 0 if no whole number does."""
    longer, shorter = nominal_days(days), nominal_days(shorter)
    if longer in _MONTHS_IN and shorter in _MONTHS_IN:
        longer, shorter = _MONTHS_IN[longer], _MONTHS_IN[shorter]
    elif shorter == 7 and longer == 365:
        return 52
    elif shorter not in _MONTHS_IN:
        longer = days
    return 0 if longer % shorter else longer // shorter


def nominal_days(days: int) -> int:
    """Return 30 for the length of any month, and likewise for quarters and years."""
    return next((usual for usual in _MONTHS_IN if -2 <= days - usual <= 1), days)
