"""Tuned constants: those that come with the package, and those found on this machine."""

import contextlib
import hashlib
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from reverselog_baselines.policies.stocking.trading import CONSTANTS
from reverselog_env import InputError, Scenario
from reverselog_env.support.files import read_json, write_text
from reverselog_env.support.kernel_cache import cache_folder
from reverselog_env.support.text import printable

FORMAT = 1
SHIPPED = Path(__file__).with_name("constants.json")
_QUIET_SECONDS = 2


def fingerprint(scenario: Scenario) -> str:
    """Name a scenario's model. Defaults are left out, so that a new key keeps the name."""
    defaults, unnamed = Scenario().to_dict(), ("name", "description")
    own = {k: v for k, v in scenario.to_dict().items() if defaults.get(k) != v and k not in unnamed}
    return hashlib.sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()[:16]


def constants_for(scenario: Scenario) -> dict[str, float]:
    """Return the stored constants of ``scenario``, after finding them if there are none."""
    key = fingerprint(scenario)
    if shipped := read_json(SHIPPED)["scenarios"].get(key):
        return shipped["constants"]
    # The folder is named for the compiled code, so a changed rule is tuned again.
    folder = cache_folder(Path(__file__).parent)
    path = None if folder is None else folder / "base-stock" / f"{key}.json"
    if path is not None:
        with contextlib.suppress(InputError):  # there is none, or it is damaged
            if _is_whole(stored := read_json(path), key):
                return stored["constants"]
    from reverselog_baselines.policies.stocking.tuning import tune

    with _progress(scenario.name) as progress:
        constants = tune(scenario, progress=progress)
    if path is not None:
        with contextlib.suppress(InputError, OSError):  # then it is only tuned again next time
            write_text(path, json.dumps({"format": FORMAT, "for": key, "constants": constants}))
    return constants


def _is_whole(stored: dict[str, Any], key: str) -> bool:
    constants = stored.get("constants")
    return (
        (stored.get("format"), stored.get("for")) == (FORMAT, key)
        and isinstance(constants, dict)
        and constants.keys() <= CONSTANTS.keys()
        and all(isinstance(value, float) and math.isfinite(value) for value in constants.values())
    )


@contextlib.contextmanager
def _progress(name: str) -> Iterator[Callable[[int, int], None]]:
    """Count the rounds on one line of standard error, once the wait is worth explaining."""
    started, shown = time.monotonic(), False

    def progress(done: int, total: int) -> None:
        nonlocal shown
        if time.monotonic() - started > _QUIET_SECONDS:
            start = "" if shown else f"Tuning base-stock for {printable(name)}, once: round"
            print(start, f"{done}/{total}", end="", file=sys.stderr, flush=True)
            shown = True

    try:
        yield progress
    finally:
        if shown:
            print(file=sys.stderr)
