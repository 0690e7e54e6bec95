"""Filters on rows, and the statuses that call for one."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import Column, title_words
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

    title: str
    equal: bool
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read ``HEADER=VALUE`` or ``HEADER!=VALUE``."""
        if not (match := re.fullmatch(r"([^=]*[^=!<>])(!=|==?)(.*)", text)):
            raise InputError(f"--where {text!r} is not of the form HEADER=VALUE or HEADER!=VALUE.")
        return cls(match[1].strip(), match[2] != "!=", state_word(match[3]))


def meeting(column: Column, conditions: Sequence[Condition]) -> Array:
    """Mark the rows that have any value that is asked for, and none that is ruled out."""
    words = column.mapped(state_word)
    for _, equal, value in conditions:
        if equal and value not in words.texts:
            problem = unknown_name(f"{column.name!r} value", value, words.texts)
            raise InputError(f"{column.source}: {problem}")
    asked = {value for _, equal, value in conditions if equal} or set(words.texts)
    asked -= {value for _, equal, value in conditions if not equal}
    return words.each(asked.__contains__, bool)


def is_status(title: str) -> bool:
    """Say whether a column may tell which claims were rejected, or which sales cancelled."""
    words = " ".join(title_words(title))
    return is_void(words) or bool(_ABOUT_STATUS.search(words) or _ASKS_IF_GOOD.search(words))


def void_rows(columns: Sequence[Column], prefix: str, filterable: bool) -> list[str]:
    """Warn of rows that were counted although one of these ``columns`` marks them as void."""
    warnings = []
    for column in (each for each in columns if len(each.texts) <= _MOST_STATUSES):
        words = " ".join(title_words(column.name))
        answer = True if is_void(words) else False if _ASKS_IF_GOOD.search(words) else "neither"
        void = [v for v in column.texts if is_void(v) or ANSWERS.get(state_word(v)) == answer]
        if void:
            marked = column.each(set(void).__contains__, bool)
            filters = " ".join(f'--where "{prefix}{column.name}!={v.strip()}"' for v in void)
            warnings.append(
                f"{np.count_nonzero(marked):,} of the rows counted in {column.source} look void, "
                f"as in {column.describe(marked)}. To leave them out, give {filters}."
                + " That drops their units too: to keep those, mark them as working."
                * (not filterable)
            )
    return warnings
