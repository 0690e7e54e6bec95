"""Ranges of seeds that never meet, so that no policy is scored on a tape that shaped it."""

from collections.abc import Iterable

import numpy as np

from reverselog_env.envs.settings import episode_key
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import check_count

SCORING_SEEDS = 2**32  # scoring uses the seeds below this
TUNING_SEED = 2**40
VALIDATION_SEED = 2**41
_TRAINING_SEED = 2**42
_SEEDS_PER_RUN = 2**36
_HANDED_STREAM = 0x68616E646564


def check_seed(seed: int, episodes: int = 1) -> None:
    """Refuse a seed that is negative, or that would stray into the other ranges."""
    check_count("seed", seed, 0, SCORING_SEEDS - episodes)


def training_seed(seed: int) -> int:
    """Return the first of the env seeds that belong to training run ``seed``."""
    check_seed(seed)
    return _TRAINING_SEED + seed * _SEEDS_PER_RUN


def tape_keys(seeds: Iterable[int]) -> Array:
    """Return the key of the tape that an env draws for each seed."""
    return np.array([episode_key(np.random.default_rng(seed)) for seed in seeds], np.uint64)


def policy_seed(seed: int) -> int:
    """Return the seed for a policy's own draws in an episode. It does not give that episode's tape.

    It has 31 bits, which every library's generator accepts.
    """
    derived = int(np.random.SeedSequence([_HANDED_STREAM, seed]).generate_state(1)[0]) >> 1
    return derived ^ (derived == seed)
