"""Keeping the future of an episode from the policy that is being scored on it.

This guards against honest mistakes, such as a planner that rolls out copies of its env. It is no
sandbox: a policy runs in this process, and private arrays are within its reach.
"""

from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from reverselog_env.engine.batch import Batch
from reverselog_env.scenarios import Scenario
from reverselog_env.support.arrays import Array, Ints


@dataclass
class Seal:
    """What has happened to a scored episode."""

    key: int
    scenario: Scenario
    started: bool = False
    tape_read: bool = False
    copies: int = 0


SEALS: ContextVar[tuple[Seal, ...]] = ContextVar("seals", default=())  # those in force


def start_episodes(
    batch: Batch, scenario: Scenario, which: Ints, keys: Array, own: Seal | None = None
) -> None:
    """Reset some of a batch. An episode that would repeat a sealed one is drawn as a fork."""
    if seals := [seal for seal in SEALS.get() if seal is not own]:
        repeats = np.isin(keys, np.array([seal.key for seal in seals], np.uint64))
        # Every seed gives a replay's real failures.
        repeats |= any(_same_records(scenario, seal.scenario) for seal in seals)
        if repeats.any():
            batch.reset(which[repeats], keys[repeats], batch.beginning)
        which, keys = which[~repeats], keys[~repeats]
    if len(which):
        batch.reset(which, keys)


def _same_records(one: Scenario, other: Scenario) -> bool:
    return bool(one.replay and other.replay and one.replay.rows == other.replay.rows)
