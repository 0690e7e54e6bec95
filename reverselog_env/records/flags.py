"""Which units failed, going by a flag, a state, a censoring flag or a cause."""

from reverselog_env.records.cells import MISSING, Column, header_key
from reverselog_env.records.dates import without_time
from reverselog_env.records.states import (
    ANSWERS,
    CENSORED,
    FAILED,
    WORKING,
    is_state,
    state_word,
)
from reverselog_env.records.table import Table
from reverselog_env.records.times import is_time
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError

_CODES_LISTED = 8
_YES = {word for word, answer in ANSWERS.items() if answer}
_ASKS_IF_CENSORED = ("censored", "suspen")
_NAME_THEM = "list the values that mean working with --working"


def read_flags(table: Table) -> Array | None:
    """Mark the rows that failed. Return None if no column says so, or only one of dates."""
    for role in ("failed", "censored"):
        column = table.peek(role)
        if column is not None and column.filled().any() and not holds_times(column):
            return _read(table, role)
    has_dates = (column := table.peek("failed")) is not None and column.filled().any()
    return _read(table, "cause") if table.has("cause") and not has_dates else None


def holds_times(column: Column) -> bool:
    """Say whether a column is one of dates, and not of flags or codes."""
    column = column.mapped(without_time)
    # Words for a working unit say nothing, since they may stand in for a missing date.
    failed = column.each(lambda text: state_word(text) in FAILED | _YES, bool)
    other = ~column.each(is_state, bool) & column.filled()
    return failed.sum() < other.sum() and any(map(is_time, column.texts))


def _read(table: Table, role: str) -> Array:
    column, table.has_states = table[role], True
    words = column.mapped(state_word)
    present = set(words.texts) - MISSING
    letters = {word for word in present if len(word) == 1 and word.isalpha()}
    if table.options.working:
        working = {state_word(text) for text in table.options.working}
        words.require(working - MISSING)
        return _read_codes(table, words, working | (WORKING - letters))
    unknown = {word for word in present if not is_state(word)}
    if role == "cause" or (unknown and _are_causes(table, column, present)):
        column.refuse(
            words.each((letters & CENSORED if letters & unknown else set()).__contains__, bool),
            f"could be one of the lettered causes, or a working unit. To settle it, {_NAME_THEM}.",
        )
        return _read_codes(table, words, WORKING | {"0", "no", "false"})

    yes_is_failure = _yes_is_failure(table, role, bool(present & ANSWERS.keys()))
    meanings = dict.fromkeys(FAILED, True) | dict.fromkeys(WORKING, False)
    meanings |= {word: answer == yes_is_failure for word, answer in ANSWERS.items()}
    if "t" in present:  # so F is false
        meanings["f"] = not yes_is_failure
    # Where only one fate is marked, an empty cell is the other. Beside both it is unknown.
    marked = {meanings[word] for word in present - unknown}
    only_yes = marked == {yes_is_failure}
    (column.reject if len(marked) == 2 else column.refuse)(
        ~words.each(lambda word: word in meanings or (word in MISSING and only_yes), bool),
        "is not a failed flag. Write 1 or F for failed and 0 or S for working. If the column holds "
        f"causes or other codes, {_NAME_THEM}. If it counts failures, give "
        f'--columns "returned={column.name}".',
    )
    return words.each(lambda word: meanings.get(word, not yes_is_failure), bool)


def _are_causes(table: Table, column: Column, present: set[str]) -> bool:
    """Say whether a column of states names causes of failure, and working units beyond doubt."""
    key = header_key(column.name)
    if all(word.isdecimal() for word in present):
        may_be_counts = table.has("units") and key not in ("status", "event", "state")
        return "0" in present and not may_be_counts and not key.startswith(("cens", "suspen"))
    return bool(present & CENSORED) and not present & (FAILED | ANSWERS.keys())


def _yes_is_failure(table: Table, role: str, has_answers: bool) -> bool:
    name = table[role].name
    asks_if_censored = any(word in header_key(name) for word in _ASKS_IF_CENSORED)
    asks_if_censored &= not header_key(name).startswith(("un", "not"))
    if role == "failed" and not asks_if_censored:
        return True
    if has_answers and not asks_if_censored and role not in table.header.named:
        raise InputError(
            f"{table.source}: in a column called {name!r}, some programs write 1 for a failure and "
            f'others for a working unit. Give --columns "failed={name}" if 1 is a failure, or '
            f'--columns "censored={name}" if it is not.'
        )
    if has_answers:
        table.notes.append(f"Read 1 or yes in {name!r} as still working, and 0 or no as failed.")
    return False


def _read_codes(table: Table, words: Column, working: frozenset[str] | set[str]) -> Array:
    causes = sorted(set(words.texts) - working - MISSING)
    failed = words.each(set(causes).__contains__, bool)
    listed = ", ".join(repr(cause[:30]) for cause in causes[:_CODES_LISTED]) or "nothing"
    listed += f" and {len(causes) - _CODES_LISTED:,} more" if len(causes) > _CODES_LISTED else ""
    others = ", ".join(map(repr, sorted(set(words.texts) & working))) or "none"
    remedy = "" if table.options.working else f" To change that, {_NAME_THEM}."
    table.notes.append(
        f"In {words.name!r}, took for failures: {listed}. Besides empty cells, took for working: "
        f"{others}.{remedy}"
    )
    return failed
