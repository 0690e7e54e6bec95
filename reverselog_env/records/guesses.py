"""Roles that a title only suggests, and that a column takes if its contents fit."""

import re
from collections.abc import Sequence

from reverselog_env.records.cells import fold, header_key, title_words
from reverselog_env.records.dates import is_date
from reverselog_env.records.numbers import is_number

_COUNT = re.compile(
    r"((n|no|nr|num|number) )?(of )?((total|net|unit|item|device|sample|sales?|order|group|case"
    r"|row|build|production|ship|shipped|sold) )?(qty|quantity|counts?|cnt|units|devices|items"
    r"|samples|specimens|pcs|pieces|volume|freq|frequency|weights?|wt|population|n|built|produced"
    r"|manufactured)( (built|produced|made|manufactured|shipped|sold|delivered|installed|ordered"
    r"|invoiced|tested|qty|pcs|units))*|production|(group|sample|order|lot|batch) size"
)
_ENTRY = re.compile(
    r"((date|age|time|days|hours) )?((of|at) )?(left )?(entry|entered|enroll?(ed|ment)"
    r"|trunc(ated|ation)?|(observation|monitoring|tracking|study) (start|entry)"
    r"|(observed|monitored|tracked) (since|from))( (date|age|time|days|hours|on|at|study))?"
)
_LENGTH = re.compile(r"(hours|hrs|days|weeks|months|years|cycles|miles|time|duration)(used|run)?$")
_NOT_A_LIFE = re.compile(r"warranty|repair|down|lead|wait|entry|start")
_LIGHTEST, _WEIGHTS_SPREAD = 3, 5
_YEARS = range(1990, 2040)  # a column called "built" may hold those


def suggested_role(title: str) -> str | None:
    """Return ``units``, ``entered`` or ``duration`` if a title is an everyday name for one."""
    words, key = " ".join(title_words(title)), header_key(title)
    if _COUNT.fullmatch(words):
        return "units"
    if _ENTRY.fullmatch(words):
        return "entered"
    return "duration" if _LENGTH.search(key) and not _NOT_A_LIFE.search(key) else None


def fits(role: str, title: str, cells: Sequence[str], dated: bool) -> bool:
    """Say whether the ``cells`` bear out the ``role`` that their title suggests."""
    if role != "units":
        return all(map(is_date if dated and role == "entered" else is_number, cells))
    digits = [re.sub(r"[,.' ](?=\d{3}(?!\d))|\.0$", "", fold(cell)) for cell in cells]
    if not all(re.fullmatch(r"-?\d{1,9}", cell) for cell in digits):
        return False
    counts = sorted(map(int, digits)) or [1]
    if re.search("weight|wt", fold(title)):  # masses differ far less than the sizes of groups do
        return not dated and (counts[0] <= _LIGHTEST or counts[-1] >= _WEIGHTS_SPREAD * counts[0])
    return counts[0] == counts[-1] or counts[0] not in _YEARS or counts[-1] not in _YEARS
