"""Arithmetic on hazard curves. Age is the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.support.arrays import Floats

_ALMOST_CERTAIN = 1 - 1e-15


def hazard_to_cdf(hazard: ArrayLike) -> Floats:
    """Return the share of units that have failed by each age."""
    return 1.0 - np.cumprod(1.0 - np.asarray(hazard, dtype=np.float64), axis=-1)


def failure_chances(hazard: Floats) -> Floats:
    """Return the chance of failing at each age (thesis equation 2.1)."""
    return hazard * np.cumprod(np.concatenate(([1.0], 1 - hazard[:-1])))


def ks_distance(cdf: ArrayLike, other_cdf: ArrayLike) -> float:
    """Return the largest gap between two failure distributions (§2.5.1).

    >>> ks_distance([0.25, 0.5], [0.25, 0.75])
    0.25
    """
    return float(np.max(np.abs(np.subtract(cdf, other_cdf))))


def hazard_to_rate(hazard: Floats) -> Floats:
    """Return -log(1 - hazard), which adds up over ages and can be scaled freely."""
    return -np.log1p(-np.minimum(hazard, _ALMOST_CERTAIN))


def observed_hazard(failures: Floats, at_risk: Floats, widths: ArrayLike = 1.0) -> Floats:
    """Return failures / at_risk, with the mean of the later ages seen where none is at risk."""
    lengths = np.broadcast_to(widths, failures.shape)
    exposure = at_risk * lengths
    seen = np.flatnonzero(exposure)
    later = seen[len(seen) // 2 :]
    level = failures[later].sum() / exposure[later].sum() if len(seen) else 0.0
    return np.divide(failures, at_risk, out=np.minimum(level * lengths, 1.0), where=at_risk > 0)
