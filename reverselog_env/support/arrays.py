"""Names for array types, and arrays for threads."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Record = Any  # an array of records, or one of them

_CACHE_PADDING = 4096  # a page, within which the processor fetches ahead unasked
_CACHE_LINE = 64


def size_of(dtype: DTypeLike, shape: tuple[int, ...]) -> int:
    """Return the bytes in an array."""
    return math.prod(shape) * np.dtype(dtype).itemsize


class Block:
    """Memory for up to 64 arrays of ``size`` bytes in all, each at the start of a cache line.

    They share no line with other data. Two threads whose small arrays are neighbours in memory run
    slower than one thread does.
    """

    def __init__(self, size: int) -> None:
        self._memory = np.zeros(size + 3 * _CACHE_PADDING, np.uint8)
        self._used = _CACHE_PADDING + -self._memory.ctypes.data % _CACHE_LINE

    def take(self, dtype: DTypeLike, *shape: int) -> Array:
        """Return the next array, of zeros."""
        array: Array = np.ndarray(shape, dtype, self._memory, self._used)
        self._used += array.nbytes + -array.nbytes % _CACHE_LINE
        return array


def private_zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Return zeros in a block of their own, for one thread to write in."""
    shape = shape if isinstance(shape, tuple) else (shape,)
    return Block(size_of(dtype, shape)).take(dtype, *shape)
