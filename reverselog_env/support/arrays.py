"""Names for array types, and arrays for threads."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Record = Any  # an array of records, or one of them

_CACHE_PADDING = 4096  # a page, within which the processor fetches ahead unasked


def private_zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Return zeros that share no cache line with other data, for one thread to write in.

    Two threads whose small arrays are neighbours in memory run slower than one thread does.
    """
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    padded = np.zeros(size + 2 * _CACHE_PADDING, np.uint8)
    return padded[_CACHE_PADDING:-_CACHE_PADDING].view(dtype).reshape(shape)
