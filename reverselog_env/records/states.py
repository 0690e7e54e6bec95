"""The words that say whether a unit failed."""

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


def state_word(text: str) -> str:
    """Return a cell in the form in which states are compared: "1.0" is "1"."""
    word = fold(text)
    whole, mark, rest = word.replace(",", ".").replace("e", ".", 1).partition(".")
    return whole if mark and whole.isdecimal() and not rest.strip(".0e+") else word


def is_state(text: str) -> bool:
    """Say whether a cell is a flag or a state."""
    word = state_word(text)
    return word in ANSWERS or word in FAILED or word in WORKING
