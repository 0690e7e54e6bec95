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

from reverselog_baselines.policies.stocking import climbing, tuning
from reverselog_baselines.policies.stocking.timetable import are_constants
from reverselog_baselines.policies.stocking.trading import SIGHTS
from reverselog_env import InputError, Scenario
from reverselog_env.scenarios.scenario import own_settings
from reverselog_env.support.files import read_json, write_text
from reverselog_env.support.kernel_cache import cache_folder
from reverselog_env.support.text import printable

FORMAT = 1
SHIPPED = {rule: Path(__file__).with_name(f"{rule}.json") for rule in ("base-stock", "watchful")}
# For scenarios that are too many to tune. These did better than tuning's first guesses on
# validation draws from the family `wide`.
_GENERAL = {
    "selling_caution": 0.2,
    "selling_margin": 1.0,
    "buffer": 0.0,
    "holding": 1.0,
    "unforeseen": 0.7,
    "outage_cover": 0.4,
}
# These did better still there, and on simulated fleets whose failures are rare and doubtful.
_WATCHFUL = {"selling_caution": 0.3, "selling_margin": 0.0, "selling_shift": 0.3, "skew": 2.0}
GENERAL = {"base-stock": _GENERAL, "watchful": _GENERAL | _WATCHFUL | dict.fromkeys(SIGHTS, 1.0)}
_QUIET_SECONDS = 2
_QUICK_PERIODS, _QUICK_DEVICES = 200, 100_000  # far past either, tuning takes minutes


def fingerprint(scenario: Scenario) -> str:
    """Name a scenario's model."""
    own = {k: v for k, v in own_settings(scenario).items() if k not in ("name", "description")}
    return hashlib.sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()[:16]


@functools.cache
def _shipped(rule: str = "base-stock") -> dict[str, Any]:
    return read_json(SHIPPED[rule])["scenarios"]


def is_quick_to_tune(scenario: Scenario) -> bool:
    """Return whether `base-stock` comes tuned for ``scenario``, or needs only some seconds."""
    small = scenario.periods <= _QUICK_PERIODS and scenario.devices <= _QUICK_DEVICES
    return small or fingerprint(scenario) in _shipped()


def constants_for(scenario: Scenario, rule: str = "base-stock") -> dict[str, float]:
    """Return the stored constants of ``scenario``, after finding them if there are none."""
    key = fingerprint(scenario)
    if shipped := _shipped(rule).get(key):
        return dict(shipped["constants"])
    # The folder is named for the compiled code and the file for the search, so that a change to
    # either is tuned again.
    folder = cache_folder(Path(__file__).parent)
    code = b"".join(Path(str(module.__file__)).read_bytes() for module in (tuning, climbing))
    search = hashlib.sha256(code).hexdigest()[:8]
    path = None if folder is None else folder / rule / f"{key}-{search}.json"
    if path is not None:
        with contextlib.suppress(InputError):  # there is none, or it is damaged
            if _is_whole(stored := read_json(path), key):
                return stored["constants"]
    constants = tune(scenario, rule)
    if path is not None:
        with contextlib.suppress(InputError, OSError):  # then it is only tuned again next time
            write_text(path, json.dumps({"format": FORMAT, "for": key, "constants": constants}))
    return constants


def tune(scenario: Scenario, rule: str, effort: float = 1.0) -> dict[str, float]:
    """Search for the constants of `base-stock` or `watchful`."""
    if rule == "watchful" and scenario.replay is not None:
        # A basis says too little of one real product to tune on. The general set allows for that.
        return dict(GENERAL[rule])
    start = constants_for(scenario) if rule == "watchful" else None
    with _progress(f"{rule} for {printable(scenario.name)}") as progress:
        if start is None:
            return tuning.tune(scenario, effort, progress)
        return climbing.tune(scenario, start, effort, progress)


def _is_whole(stored: dict[str, Any], key: str) -> bool:
    is_its_own = (stored.get("format"), stored.get("for")) == (FORMAT, key)
    return is_its_own and are_constants(stored.get("constants"))


@contextlib.contextmanager
def _progress(name: str) -> Iterator[Callable[[int, int], None]]:
    """Count the rounds on one line of standard error, once the wait is worth explaining."""
    started, shown = time.monotonic(), False

    def progress(done: int, total: int) -> None:
        nonlocal shown
        if time.monotonic() - started > _QUIET_SECONDS and done % math.ceil(total / 8) == 0:
            start = "" if shown else f"Tuning {name}, once: round"
            print(start, f"{done}/{total}", end="", file=sys.stderr, flush=True)
            shown = True

    try:
        yield progress
    finally:
        if shown:
            print(file=sys.stderr)
