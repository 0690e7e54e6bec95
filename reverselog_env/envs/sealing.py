"""Keeping the future of an episode from the policy that is being scored on it.

This guards against honest mistakes, such as a planner that rolls out copies of its env. It is no
sandbox: a policy runs in this process, and private arrays are within its reach.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from gymnasium.utils import seeding

from reverselog_env.engine.batch import Batch
from reverselog_env.envs.settings import episode_key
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


class Sealable(Protocol):
    """A single env."""

    _seal: Seal | None

    @property
    def scenario(self) -> Scenario:
        """What it plays."""


_SEALS: ContextVar[tuple[Seal, ...]] = ContextVar("seals", default=())


@contextmanager
def sealed(env: Sealable, seed: int) -> Iterator[Seal]:
    """Guard the episode that ``env.reset(seed=seed)`` is about to start.

    Until the block ends, a copy of ``env`` is a fork, and no other env can draw its tape.
    """
    seal = env._seal = Seal(episode_key(seeding.np_random(seed)[0]), env.scenario)
    _SEALS.set((*_SEALS.get(), seal))
    try:
        yield seal
    finally:
        env._seal = None
        _SEALS.set(tuple(other for other in _SEALS.get() if other is not seal))


def start_episodes(
    batch: Batch, scenario: Scenario, which: Ints, keys: Array, own: Seal | None = None
) -> None:
    """Reset some of a batch. An episode that would repeat a sealed one is drawn as a fork."""
    if seals := [seal for seal in _SEALS.get() if seal is not own]:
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
