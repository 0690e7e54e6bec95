"""The two layouts that have a row per unit: with a failure date, or an end date and a flag."""

from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold
from reverselog_env.records.dates import NO_DATE, DateOrder, iso, read_dates, without_time
from reverselog_env.records.headers import Header
from reverselog_env.records.numbers import read_counts
from reverselog_env.records.records import Lives, Reading
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

DEFAULT_PERIOD_DAYS = 7
_FLAGS = dict.fromkeys(
    ("1", "true", "yes", "y", "x", "failed", "fail", "failure", "returned", "dead"), True
) | dict.fromkeys(
    ("0", "false", "no", "n", "ok", "working", "active", "alive", "censored", "suspended"), False
)
_STRAY_DAYS = 120


class Options(NamedTuple):
    """How the caller wants dates read and ages counted."""

    period_days: int | None
    as_of: int | None
    date_order: DateOrder | None


def read_units(
    header: Header, body: dict[int, Column], product: Ints, options: Options, notes: list[str]
) -> Reading:
    """Return each row's age: days since the sale // days in a period + 1."""
    columns = {role: body[place] for role, place in header.roles.items()}
    columns["failed"] = columns["failed"].mapped(without_time)
    flags = _read_flags(columns)
    if flags is None:
        layout = "a row per unit, with a failure date"
        sold, end, failed = _with_failure_dates(columns, options.date_order, notes)
    else:
        layout = "a row per unit, with an end date and a failed flag"
        sold, end, failed = _with_flags(columns, flags, options.date_order, notes)
    units = np.ones(len(sold), np.int64)
    if "units" in columns:
        units = read_counts(columns["units"], header.sheet.decimal_mark)

    latest = int(max(sold.max(), end.max()))
    close = latest if options.as_of is None else options.as_of
    if (open_ended := end == NO_DATE).any():
        why = "the latest date in the records" if options.as_of is None else "the as-of date"
        count = units[open_ended & (sold <= close)].sum()
        notes.append(f"{count:,} units have no end date: taken as working on {iso(close)}, {why}.")
        before = max(dates[dates < latest].max(initial=NO_DATE) for dates in (sold, end))
        if options.as_of is None and before != NO_DATE and latest - before > _STRAY_DAYS:
            notes.append(
                f"Warning: {iso(latest)} is {latest - before:,} days after any other date. If it "
                f"is a slip, it makes failures look far too rare: correct it, or pass --as-of."
            )
    if failed.all():
        notes.append(
            "Warning: every unit has failed. If these are only the returns, the forecast is "
            "meaningless: add the units that still work, with an empty failure date."
        )
    if close < sold.min():
        raise InputError(
            f"{header.sheet.source}: nothing was sold by --as-of {iso(close)}. "
            f"The first sale is on {iso(sold.min())}."
        )
    if close < latest:
        notes.append(
            f"Hidden after {iso(close)}: {units[sold > close].sum():,} units sold and "
            f"{units[failed & (end > close)].sum():,} failures."
        )
    failed &= end <= close
    end = np.where(open_ended, close, np.minimum(end, close))
    period_days = options.period_days or DEFAULT_PERIOD_DAYS
    shown = sold <= close
    lives = Lives(product, sold, (end - sold) // period_days + 1, failed.astype(int), units * shown)
    span = (
        f"sold from {iso(sold.min())} to {iso(sold[shown].max())}, "
        f"followed to {iso(end[shown].max())}"
    )
    return Reading(lives, period_days, period_days, layout, span)


def _flag_word(text: str) -> str:
    word = fold(text)
    return word[0] if word[:2] in ("0.", "1.", "0e", "1e") and not word[1:].strip(".0e+") else word


def _read_flags(columns: dict[str, Column]) -> Array | None:
    """Return the ``failed`` column's flags, or None if it holds dates."""
    column = columns["failed"]
    words = column.mapped(_flag_word)
    flagged, empty = words.each(_FLAGS.__contains__, bool), words.each(MISSING.__contains__, bool)
    if empty.all():
        return ~empty if "end" in columns and "last_seen" not in columns else None
    if flagged.sum() < (~flagged & ~empty).sum():
        return None
    # Where only failures are marked, an empty cell means no. Beside explicit noes it is unknown.
    marks_only = all(_FLAGS.get(word, True) for word in words.texts)
    column.refuse(
        ~flagged & ~(empty & marks_only),
        "is not a failed flag like the rest of its column. Write 1 for failed and 0 for working.",
    )
    return words.each(lambda word: _FLAGS.get(word, False), bool)


def _with_failure_dates(
    columns: dict[str, Column], order: DateOrder | None, notes: list[str]
) -> tuple[Ints, Ints, Array]:
    roles = [role for role in ("sold", "failed", "last_seen") if role in columns]
    sold, failure, *last_seen = _dates([columns[role] for role in roles], order, notes)
    if "end" in columns:
        name = columns["end"].name
        notes.append(
            f"Did not use {name!r}, which may be a warranty's end. If it is the last day seen "
            f'working, give --columns "last_seen={name}".'
        )
    failed = failure != NO_DATE
    return sold, np.where(failed, failure, last_seen[0] if last_seen else NO_DATE), failed


def _with_flags(
    columns: dict[str, Column], failed: Array, order: DateOrder | None, notes: list[str]
) -> tuple[Ints, Ints, Array]:
    ending = columns.get("end") or columns.get("last_seen")
    if ending is None:
        raise InputError(
            f"{columns['failed'].source}: {columns['failed'].name!r} says whether units failed, "
            "but no column says when. Name one with --columns end=HEADER, or name a column of "
            "failure dates with --columns failed=HEADER."
        )
    sold, end = _dates([columns["sold"], ending], order, notes)
    ending.refuse(failed & (end == NO_DATE), "belongs to a failed unit. Enter the failure's date.")
    return sold, end, failed


def _dates(columns: list[Column], order: DateOrder | None, notes: list[str]) -> list[Ints]:
    """Read the dates of sale, which come first, and the dates that must not precede them."""
    sold, *later = days = read_dates(columns, order, notes)
    columns[0].refuse(sold == NO_DATE, "is not a date of sale. Enter one, or remove the row.")
    for column, day in zip(columns[1:], later, strict=True):
        early = (day != NO_DATE) & (day < sold)
        column.refuse(
            early,
            f"is before the sale on {iso(sold[early.argmax()])}. Correct one of the two dates, "
            "or remove the row.",
        )
    return days
