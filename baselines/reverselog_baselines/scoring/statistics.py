"""Intervals."""

import numpy as np

from reverselog_env.support.arrays import Floats

Interval = tuple[float, float] | tuple[None, None]


def mean_interval(values: Floats) -> Interval:
    """Return Student's 95% interval for the mean. One value has none."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None, None
    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)
