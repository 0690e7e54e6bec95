"""Tuned constants: those that come with the package, and those found on this machine."""

import contextlib
import functools
import hashlib
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from reverselog_baselines.policies.stocking import tuning
from reverselog_baselines.policies.stocking.trading import CONSTANTS
from reverselog_env import InputError, Scenario
from reverselog_env.scenarios.scenario import own_settings
from reverselog_env.support.files import read_json, write_text
from reverselog_env.support.kernel_cache import cache_folder
from reverselog_env.support.text import printable

FORMAT = 1
SHIPPED = Path(__file__).with_name("constants.json")
_QUIET_SECONDS = 2
_QUICK_PERIODS, _QUICK_DEVICES = 200, 100_000  # far past either, tuning takes minutes


def fingerprint(scenario: Scenario) -> str:
    """Name a scenario's model."""
    own = {k: v for k, v in own_settings(scenario).items() if k not in ("name", "description")}
    return hashlib.sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()[:16]


@functools.cache
def _shipped() -> dict[str, Any]:
    return read_json(SHIPPED)["scenarios"]


def is_quick_to_tune(scenario: Scenario) -> bool:
    """Return whether `base-stock` comes tuned for ``scenario``, or needs only some seconds."""
    small = scenario.periods <= _QUICK_PERIODS and scenario.devices <= _QUICK_DEVICES
    return small or fingerprint(scenario) in _shipped()


def constants_for(scenario: Scenario) -> dict[str, float]:
    """Return the stored constants of ``scenario``, after finding them if there are none."""
    key = fingerprint(scenario)
    if shipped := _shipped().get(key):
        return dict(shipped["constants"])
    # The folder is named for the compiled code and the file for the search, so that a change to
    # either is tuned again.
    folder = cache_folder(Path(__file__).parent)
    search = hashlib.sha256(Path(tuning.__file__).read_bytes()).hexdigest()[:8]
    path = None if folder is None else folder / "base-stock" / f"{key}-{search}.json"
    if path is not None:
        with contextlib.suppress(InputError):  # there is none, or it is damaged
            if _is_whole(stored := read_json(path), key):
                return stored["constants"]
    with _progress(scenario.name) as progress:
        constants = tuning.tune(scenario, progress=progress)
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
