"""The exponential and the logarithm of whole arrays.

The C library takes one number at a time. The *quick* versions are plain arithmetic, so they use
vector units, and they differ from it only in the last few bits.
"""

import math

import numpy as np

from reverselog_env.support.arrays import Floats
from reverselog_env.support.jit import part

_LOG_2 = math.log(2)
_MOST_EXPONENT = 700.0
_FRACTION_BITS, _BIAS = 52, 1023  # of a float64
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP = tuple(1 / math.factorial(power) for power in range(14))  # Taylor coefficients
_ARTANH = tuple(1 / power for power in range(1, 20, 2))  # those of its odd powers


@part
def exp_in_place(values: Floats, quick: bool) -> None:
    """Replace each value by its exponential."""
    if quick:
        _quick_exp(values)
    for index in range(0 if quick else len(values)):
        values[index] = math.exp(values[index])


@part
def log_in_place(values: Floats, quick: bool) -> None:
    """Replace each value, which is positive and finite, by its natural logarithm."""
    if quick:
        _quick_log(values)
    for index in range(0 if quick else len(values)):
        values[index] = math.log(values[index])


@part
def _cubic(terms: tuple[float, ...], first: int, x: float) -> float:
    """Summing a series in pieces shortens the chain of operations that wait for each other."""
    low, high = terms[first] + terms[first + 1] * x, terms[first + 2] + terms[first + 3] * x
    return low + high * (x * x)


@part
def _quick_exp(values: Floats) -> None:
    for index in range(len(values)):
        value = min(max(values[index], -_MOST_EXPONENT), _MOST_EXPONENT)
        doublings = np.rint(value * (1 / _LOG_2))
        x = value - doublings * _LOG_2
        fourth = (x * x) * (x * x)
        tail = _cubic(_EXP, 2, x) + fourth * (_cubic(_EXP, 6, x) + fourth * _cubic(_EXP, 10, x))
        exponent = np.int64(np.int32(doublings)) + _BIAS
        power = np.int64(exponent << _FRACTION_BITS).view(np.float64)
        values[index] = power * (1.0 + (x + (x * x) * tail))


@part
def _quick_log(values: Floats) -> None:
    for index in range(len(values)):
        bits = np.float64(values[index]).view(np.int64)
        doublings = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
        near_one = np.int64(bits - (doublings << _FRACTION_BITS)).view(np.float64)
        ratio = (near_one - 1.0) / (near_one + 1.0)  # whose artanh is half the logarithm
        x = ratio * ratio
        tail = _cubic(_ARTANH, 2, x) + (x * x) * (x * x) * _cubic(_ARTANH, 6, x)
        series = (1.0 + _ARTANH[1] * x) + (x * x) * tail
        values[index] = np.int32(doublings) * _LOG_2 + 2 * ratio * series
