"""The one exception for input that the user can correct, and the log of notes and warnings."""

import difflib
import importlib.util
import logging
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

log = logging.getLogger("reverselog")
_NAMES_LISTED = 12
Name = TypeVar("Name")


class InputError(ValueError):
    """A file, setting, name or action is wrong. The message names the cause and the place."""


def unknown_name(kind: str, name: object, known: Iterable[str], source: str = "") -> InputError:
    """Return the error for a name that is not among ``known``, with the nearest one."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    typed = str(name).casefold()[:200]
    close = difflib.get_close_matches(typed, folded, n=5, cutoff=0.5)

    def likeness(candidate: str) -> tuple[float, int]:
        ratio = difflib.SequenceMatcher(None, candidate, typed).ratio()
        return ratio, sum(map(str.__eq__, candidate, typed))

    hint = f" Did you mean {folded[max(close, key=likeness)]!r}?" if close else ""
    listed = ", ".join(names[:_NAMES_LISTED])
    if len(names) > _NAMES_LISTED:
        listed += f" and {len(names) - _NAMES_LISTED} more"
    place = f"{source}: " if source else ""
    return InputError(f"{place}Unknown {kind} {name!r}.{hint} Known: {listed or 'none'}.")


def check_name(kind: str, name: Name, known: Iterable[object], optional: bool = False) -> Name:
    """Return a name that is among ``known``, and refuse others. An ``optional`` one may be None."""
    if name not in (names := list(known)) and not (optional and name is None):
        raise unknown_name(kind, name, map(str, names))
    return name


def check_number(name: str, value: Any, low: float = 0, high: float = math.inf) -> None:
    """Refuse anything but a finite number from ``low`` to ``high``."""
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number {_span(low, high)}, not {value!r:.80}.")


def check_count(name: str, value: Any, low: int = 0, high: float = math.inf) -> None:
    """Refuse anything but a whole number from ``low`` to ``high``."""
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{name} must be a whole number {_span(low, high)}, not {value!r:.80}.")


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Say how to install the optional dependencies ``extra`` unless ``module`` is there."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. Install it from a clone of ReverseLog with: "
            f'pip install ".[{extra}]"'
        )
