"""Arithmetic on hazard curves. Age is the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.support.arrays import Floats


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


def observed_hazard(failures: Floats, at_risk: Floats) -> Floats:
    """Return failures / at_risk, with the mean of the later ages seen where none is at risk."""
    seen = np.flatnonzero(at_risk)
    later = seen[len(seen) // 2 :]
    level = failures[later].sum() / at_risk[later].sum() if len(seen) else 0.0
    return np.divide(failures, at_risk, out=np.full(len(failures), level), where=at_risk > 0)
