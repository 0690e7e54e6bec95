"""Filters on rows, and the statuses that call for one."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from reverselog_env.records.cells import Column, title_words
from reverselog_env.records.headers import OF_SALES, Header
from reverselog_env.records.records import WARNING
from reverselog_env.records.states import ANSWERS, is_void, state_word
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError, unknown_name

_ABOUT_STATUS = re.compile(
    r"status|state|outcome|decision|resolution|disposition|result|verdict|finding|cause|reason"
)
_ASKS_IF_GOOD = re.compile(r"approv|accept|\bvalid\b|\bcovered")
_MOST_STATUSES = 1000


class Condition(NamedTuple):
    """The rows whose cell under ``title`` is ``value``, or unless ``equal`` is not."""

    prefix: str  # of the table that it is for
    title: str
    equal: bool
    value: str

    @classmethod
    def parse(cls, text: str, with_sales: bool) -> "Condition":
        """Read ``HEADER=VALUE`` or ``HEADER!=VALUE``."""
        if not (match := re.fullmatch(r"([^=]*[^=!<>])(!=|==?)(.*)", text)):
            raise InputError(f"--where {text!r} is not of the form HEADER=VALUE or HEADER!=VALUE.")
        prefix = OF_SALES if with_sales and text.startswith(OF_SALES) else ""
        return cls(prefix, match[1][len(prefix) :].strip(), match[2] != "!=", _word(match[3]))


def _word(text: str) -> str:
    return state_word(text).rstrip(".")


def filters_of(header: Header, conditions: Sequence[Condition]) -> dict[int, list[Condition]]:
    """Return the conditions on each place of this table."""
    filters: dict[int, list[Condition]] = {}
    source, titles = header.sheet.source, header.titles
    for condition in (each for each in conditions if each.prefix == header.prefix):
        if not (places := titles.find(condition.title)):
            raise unknown_name("column", condition.title, filter(None, titles.texts), source)
        filters.setdefault(places[0], []).append(condition)
    if filters and header.dated_by_order:
        raise InputError(f"{source}: has no column of periods, so no row can go.")
    return filters


def meeting(column: Column, conditions: Sequence[Condition]) -> Array:
    """Mark the rows that have any value that is asked for, and none that is ruled out."""
    words = column.mapped(_word)
    words.require(asked := {each.value for each in conditions if each.equal})
    kept = (asked or {*words.texts}) - {each.value for each in conditions if not each.equal}
    return words.each(kept.__contains__, bool)


def is_status(title: str) -> bool:
    """Say whether a column may tell which claims were rejected, or which sales cancelled."""
    words = " ".join(title_words(title))
    return is_void(words) or bool(_ABOUT_STATUS.search(words) or _ASKS_IF_GOOD.search(words))


def void_rows(column: Column, prefix: str, filterable: bool) -> list[str]:
    """Warn of rows that were counted although this ``column`` marks them as void."""
    words = " ".join(title_words(column.name))
    answer = True if is_void(words) else False if _ASKS_IF_GOOD.search(words) else "neither"
    values = column.texts if len(column.texts) <= _MOST_STATUSES else ()
    if not (void := [v for v in values if is_void(v) or ANSWERS.get(state_word(v)) == answer]):
        return []
    marked = column.each(set(void).__contains__, bool)
    filters = " ".join(f'--where "{prefix}{column.name}!={value.strip()}"' for value in void)
    return [
        f"{WARNING}{marked.sum():,} of the rows counted in {column.source} look void, as in "
        f"{column.describe(marked)}. To leave them out, give {filters}."
        + " That drops their units too: to keep those, mark them as working."
        * (not filterable)
    ]
