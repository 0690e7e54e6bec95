"""Random numbers without state, and draws from discrete distributions.

The n-th number of a stream is SplitMix64's output function (Steele, Lea and Flood, 2014) on the
stream's key and n. So an episode is fixed by one key, whichever thread draws it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.support.arrays import Array, Floats, private_zeros
from reverselog_env.support.jit import part

GUIDE_SIZE = 1024
_PAST_ONE, _UNDER_ONE = 2.0, 1.0 - 2.0**-53
_MARGIN = 1e-9  # far more than any rounding


class Sampler(NamedTuple):
    """Inverts a distribution on 0, 1, 2... by a guide table (Chen and Asau, 1974).

    The last outcome stands for "none of these", such as a device that never fails.
    """

    cdf: Floats
    guide: Array  # the first outcome whose cdf exceeds i / GUIDE_SIZE


def empty_sampler(outcomes: int) -> Sampler:
    """Return room for a distribution on ``outcomes`` values and "none"."""
    sampler = Sampler(private_zeros(outcomes + 1), private_zeros(GUIDE_SIZE, np.uint16))
    sampler.cdf[:] = _PAST_ONE
    return sampler


def make_sampler(chances: Floats) -> Sampler:
    """Return a sampler of ``chances``, which may add up to less than 1."""
    sampler = empty_sampler(len(chances))
    sampler.cdf[:-1] = np.cumsum(chances)
    sampler.guide[:] = sampler.cdf.searchsorted(np.arange(GUIDE_SIZE) / GUIDE_SIZE, "right")
    return sampler


@part
def _fill_guide(sampler: Sampler) -> None:
    outcome = 0
    for slot in range(GUIDE_SIZE):
        while sampler.cdf[outcome] <= slot / GUIDE_SIZE:
            outcome += 1
        sampler.guide[slot] = outcome


@part
def fill_life_sampler(sampler: Sampler, hazard: Floats) -> None:
    """Make ``sampler`` draw the age at failure under ``hazard``."""
    sampler.cdf[0] = 0.0
    surviving = 1.0
    for index in range(len(hazard)):
        surviving *= 1.0 - hazard[index]
        sampler.cdf[index + 1] = 1.0 - surviving
    _fill_guide(sampler)


@part
def random_bits(key: Any, counter: Any) -> Any:
    """Return a stream's ``counter``-th 64 bits, which also serve as another stream's key."""
    # Unlike operators, the ufuncs wrap around without a warning when this runs as plain Python.
    bits = np.add(key, np.multiply(np.uint64(np.int64(counter)), np.uint64(0x9E3779B97F4A7C15)))
    bits = np.multiply(bits ^ (bits >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    bits = np.multiply(bits ^ (bits >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    return bits ^ (bits >> np.uint64(31))


@part
def uniform(key: Any, counter: Any) -> Any:
    """Return a stream's ``counter``-th number in [0, 1)."""
    return np.int64(random_bits(key, counter) >> np.uint64(11)) * 2.0**-53


class KeyedDraws:
    """As much of a NumPy ``Generator`` as is needed, in which row i depends on key i alone."""

    def __init__(self, keys: Array, stream: int) -> None:
        self._keys, self._used = random_bits(keys, stream)[:, None], 0

    def random(self, size: int | tuple[int, ...]) -> Floats:
        """Return uniform numbers, with a row for each key."""
        first = self._used
        self._used += int(np.prod(size)) // len(self._keys)
        return uniform(self._keys, np.arange(first, self._used)).reshape(size)

    def standard_normal(self, size: int | tuple[int, ...]) -> Floats:
        """Return normal numbers, by Box and Muller's method."""
        return np.sqrt(-2 * np.log1p(-self.random(size))) * np.cos(2 * np.pi * self.random(size))


@part
def pick(sampler: Sampler, chance: float) -> Any:
    """Return the outcome at quantile ``chance``, which is below 1."""
    # Unsigned indices spare Numba's check for negative ones. The first step has no branch
    # because it is the only one that is often taken.
    outcome = np.uint64(sampler.guide[np.uint32(chance * GUIDE_SIZE)])
    outcome += np.uint64(sampler.cdf[outcome] <= chance)
    while sampler.cdf[outcome] <= chance:
        outcome += np.uint64(1)
    return np.int64(outcome)


@part
def pick_past(sampler: Sampler, reached: int, chance: float) -> Any:
    """Return the outcome at quantile ``chance`` among those above ``reached``."""
    below = sampler.cdf[reached]
    return max(pick(sampler, min(below + chance * (1.0 - below), _UNDER_ONE)), reached + 1)


@part
def chance_within(sampler: Sampler, reached: int, most: int) -> float:
    """Return a quantile above which ``pick_past`` is sure to give more than ``most``."""
    below = sampler.cdf[reached]
    return (sampler.cdf[most] - below + _MARGIN) / max(1.0 - below, _MARGIN)


@part
def binomial(trials: int, chance: float, quantile: float) -> int:
    """Invert the binomial distribution, with its outcomes ordered outwards from the mode.

    That takes about one step per standard deviation, where a coin per trial would take ``trials``.
    """
    if trials == 0 or chance <= 0 or chance >= 1:
        return trials if chance >= 1 else 0
    odds, mode = chance / (1 - chance), min(int((trials + 1) * chance), trials)
    below = above = math.exp(
        math.lgamma(trials + 1.0)
        - math.lgamma(mode + 1.0)
        - math.lgamma(trials - mode + 1.0)
        + mode * math.log(chance)
        + (trials - mode) * math.log1p(-chance)
    )
    low, high, left = mode, mode, quantile - above
    while left >= 0 and below + above > 1e-18:
        above *= (trials - high) * odds / (high + 1)
        high = min(high + 1, trials)
        left -= above
        if left < 0:
            return high
        below *= low / ((trials - low + 1) * odds)
        low = max(low - 1, 0)
        left -= below
    return low if left < 0 else mode
