"""Reading the command line's spellings of a period and of column roles."""

import re
from collections.abc import Iterable

from reverselog_env.support.errors import InputError
from reverselog_env.support.periods import PERIOD_DAYS


def parse_period(text: str | None) -> int | None:
    """Return the days in a period given by name or as a number.

    >>> parse_period("week"), parse_period("14")
    (7, 14)
    """
    if text is None:
        return None
    word = text.strip().casefold()
    if re.fullmatch(r"[0-9]{1,9}", word):
        return int(word)
    if word not in PERIOD_DAYS:
        raise InputError(f"--period {text!r} is not {', '.join(PERIOD_DAYS)} or a number of days.")
    return PERIOD_DAYS[word]


def check_period(text: str | None, unit: str) -> None:
    """Refuse a period of the calendar for durations that are not times."""
    if text is not None and text.strip().casefold() in PERIOD_DAYS and unit not in ("day", "hour"):
        raise InputError(
            f"--period {text} does not fit durations in {unit}s. Give a number of them, or if they "
            "are times, name their unit with --duration-unit."
        )


def parse_columns(texts: Iterable[str]) -> dict[str, str]:
    """Read ``ROLE=HEADER`` pairs. A comma separates them only where another role follows.

    >>> parse_columns(["product=Make, model,sold=Bought"])
    {'product': 'Make, model', 'sold': 'Bought'}
    """
    columns = {}
    for pair in (pair for text in texts for pair in re.split(r",(?=\s*[\w.-]+\s*=)", text)):
        role, _, header = (piece.strip() for piece in pair.partition("="))
        if not (role and header):
            raise InputError(f"--columns {pair!r} is not of the form ROLE=HEADER.")
        columns[role.casefold().replace("-", "_")] = header
    return columns
