"""The words that say whether a unit failed."""

import re

from reverselog_env.records.cells import fold

# What these mean depends on the question that the column's title asks.
ANSWERS = dict.fromkeys(("1", "true", "yes", "y", "x", "t"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)
FAILED = frozenset("f failed fail failure returned claimed dead died broken event".split())
CENSORED = frozenset(["right censored", *"s c censored censor suspended suspension".split()])
WORKING = CENSORED | {
    *"ok good working running operating operational active alive survived unfailed".split(),
    *("in service", "in use", "no failure", "not failed", "still working", "still running"),
}
_VOID = re.compile(
    r"\b(reject|denied|declined|refused|void|cancel|invalid|duplicate|withdrawn|disapproved|nff\b"
    r"|ntf\b|no.(fault|trouble|defect|problem).found|not.(approved|accepted|covered))"
)
_SETTLED = re.compile(r"approved|accepted|paid|pending|open|closed|completed|repaired|replaced")


def state_word(text: str) -> str:
    """Return a cell in the form in which states are compared: "1.0" is "1"."""
    word = fold(text)
    whole, mark, rest = word.replace(",", ".").replace("e", ".", 1).partition(".")
    return whole if mark and whole.isdecimal() and not rest.strip(".0e+") else word


def is_void(text: str) -> bool:
    """Say whether a status means that a claim or a sale does not count."""
    return bool(_VOID.search(fold(text)))


def is_verdict(text: str) -> bool:
    """Say whether a status is about how a claim was handled, and not about the unit."""
    return is_void(text) or bool(_SETTLED.fullmatch(fold(text)))


def is_state(text: str) -> bool:
    """Say whether a cell is a flag or a state."""
    word = state_word(text)
    return word in ANSWERS or word in FAILED or word in WORKING
