"""Numbers as people type them: 1,234.5, 1.234,5, 1 234, $12, 2%."""

import math
import re

import numpy as np

from reverselog_env.records.cells import Column, fold
from reverselog_env.support.arrays import Floats, Ints

_MAX_COUNT = 10**9
_DECORATION = re.compile(r"^[$€£¥₹] ?| ?[$€£¥₹%]$")


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"  # noqa: RUF001
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def _value(text: str, mark: str) -> float:
    """Return the number in ``text`` if ``mark`` is its decimal mark, or else NaN."""
    if text.isascii() and text.replace(mark, "", 1).isdigit():
        return float(text.replace(",", "."))
    folded = fold(text).replace("−", "-")
    digits = _DECORATION.sub("", folded)
    if not _SPELLINGS[mark].fullmatch(digits):
        return math.nan
    number = float(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", "."))
    return number / 100 if folded.endswith("%") else number


def is_number(text: str) -> bool:
    """Say whether ``text`` is a number with either decimal mark."""
    return any(math.isfinite(_value(text, mark)) for mark in _SPELLINGS)


def read_numbers(column: Column, mark: str | None, *, whole: bool = False) -> Floats:
    """Return a column's numbers. ``mark`` is the decimal mark, unless they show another."""
    if (numbers := column.numbers) is not None:
        return numbers
    point = column.each(lambda text: _value(text, "."), np.float64)
    comma = column.each(lambda text: _value(text, ","), np.float64)
    fits_point, fits_comma = np.isfinite(point), np.isfinite(comma)
    column.reject(~fits_point & ~fits_comma, "is not a number. Enter a plain number.")
    if not fits_point.all():
        column.refuse(
            ~fits_comma,
            f"has a decimal point, unlike {column.describe(~fits_point)}. Use one decimal mark.",
        )
        return comma
    if mark == "." or not fits_comma.all():
        return point
    if whole and (point % 1).any() != (comma % 1).any():
        return comma if (point % 1).any() else point
    column.refuse(
        point != comma,
        "could have a decimal mark or a thousands separator. Write the column without thousands "
        "separators and with other than three decimals, or save the file as xlsx.",
    )
    return point


def read_counts(column: Column, mark: str | None, *, signed: bool = False) -> Ints:
    """Return a column's numbers of units."""
    counts = read_numbers(column, mark, whole=True)
    column.reject(
        (counts % 1 != 0) | ((counts < 0) & (not signed)) | (abs(counts) > _MAX_COUNT),
        f"is not a count of units. Enter a whole number from 0 to {_MAX_COUNT:,}.",
    )
    return counts.astype(np.int64)
