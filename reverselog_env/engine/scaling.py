"""Bringing quantities of any size into the range of an observation."""

import math

from reverselog_env.support.arrays import Array
from reverselog_env.support.jit import part, sum_part

LIMIT = 10.0


@part
def bounded(value: float) -> float:
    """Clip ``value`` to the observation's range."""
    return min(max(value, -LIMIT), LIMIT)


@part
def root(amount: float, unit: float) -> float:
    """Return the signed square root of ``amount`` in units."""
    return math.copysign(min(math.sqrt(abs(amount) / unit), LIMIT), amount)


@sum_part
def total(values: Array) -> float:
    """Return the sum of ``values``."""
    result = 0.0
    for index in range(len(values)):
        result += values[index]
    return result
