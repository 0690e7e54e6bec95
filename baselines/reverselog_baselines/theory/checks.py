"""Refusing arguments for which a formula would return a number that means nothing."""

import math

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError, check_number


def checked_series(name: str, values: ArrayLike, high: float = math.inf) -> Floats:
    """Return a list of one or more finite numbers from 0 to ``high`` as an array."""
    try:
        series = np.asarray(values, float)
    except (TypeError, ValueError):
        series = np.zeros(0)
    if series.ndim != 1 or not len(series):
        raise InputError(f"{name} must be a list of one or more numbers, not {values!r:.80}.")
    for index in np.flatnonzero(~(np.isfinite(series) & (series >= 0) & (series <= high)))[:1]:
        check_number(f"{name}[{index}]", float(series[index]), 0, high)
    return series


def checked_chances(name: str, values: ArrayLike) -> Floats:
    """Return weights scaled to sum to 1."""
    weights = checked_series(name, values)
    if not weights.any():
        raise InputError(f"{name} must have an entry above 0.")
    return weights / weights.sum()
