"""Constants that change over the episode.

A key such as ``thrift@20`` is what is added to ``thrift`` in period 20. Between the periods
that are named the addition is interpolated, and beyond them it stays as it is.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from reverselog_baselines.policies.stocking.trading import CONSTANT_SET
from reverselog_env.support.arrays import Array, Floats

NAMES = list(CONSTANT_SET.fields or ())


def by_period(constants: Mapping[str, float], periods: int) -> Array:
    """Return each period's set of constants. One that is not given is 0."""
    sets, knots = np.zeros(periods, CONSTANT_SET), dict[str, dict[int, float]]()
    for key, value in constants.items():
        name, _, period = key.partition("@")
        if period:
            knots.setdefault(name, {})[int(period)] = value
        else:
            sets[name] = value
    for name, values in knots.items():
        when, added = zip(*sorted(values.items()), strict=True)
        sets[name] += np.interp(np.arange(periods), when, added)
    return sets


def as_table(sets: Array) -> Floats:
    """Return a view of some sets of constants with a column for each of the ``NAMES``."""
    return sets.view(np.float64).reshape(len(sets), -1)


def are_constants(constants: Any) -> bool:
    """Return whether ``by_period`` can take this."""
    return isinstance(constants, Mapping) and all(
        _is_key(key) and isinstance(value, Real) and math.isfinite(value)
        for key, value in constants.items()
    )


def _is_key(key: Any) -> bool:
    name, timed, period = str(key).partition("@")
    return name in NAMES and (not timed or period.isdecimal())
