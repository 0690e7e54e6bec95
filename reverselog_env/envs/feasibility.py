"""Whether the rows of a `full` action can be carried out, and why not."""

import numpy as np

from reverselog_env.engine.matching import choose_devices
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError
from reverselog_env.support.jit import kernel

_ALL_TAKEN = -1
_choose = kernel(choose_devices)


def check_rows(assign: Ints, sell: Ints, stock: Ints, claims: Ints, oldest_first: bool) -> None:
    """Refuse rows that take more than there is, or that leave a claim waiting.

    Without ``assign`` rows, the claims take the oldest devices or the best fits.
    """
    stock, waiting = stock.copy(), claims.copy()
    if len(assign):
        _take("assign", assign, 0, waiting, "claim")
        _take("assign", assign, 1, stock, "device")
        if np.count_nonzero(waiting):
            end = waiting.argmax()
            raise InputError(f"assign leaves {waiting[end]} claim(s) with end {end} waiting")
    else:
        if oldest_first:
            waiting[0], waiting[1:] = claims.sum(), 0
        shipped = np.zeros_like(stock)
        _choose(stock, waiting, shipped)
        stock -= shipped
    if len(sell):
        _take("sell", sell, 0, stock, "device")


def _take(key: str, rows: Ints, column: int, left: Ints, what: str) -> None:
    """Take each row's count from ``left``, at the warranty end in its ``column``."""
    index = _subtract(rows, column, left)
    if index == _ALL_TAKEN:
        return
    row = rows[index].tolist()
    end, cause = row[column], f"ends run from 0 to {len(left) - 1}, and counts from 0"
    if 0 <= end < len(left) and row[-1] >= 0:
        cause = f"{left[end]} {what}(s) with end {end} are left"
    raise InputError(f"{key} row {index} is {row}, but {cause}")


@kernel
def _subtract(rows: Ints, column: int, left: Ints) -> int:
    """Return the first row that does not fit."""
    for row in range(len(rows)):
        end, count = rows[row, column], rows[row, -1]
        if not (0 <= end < len(left) and 0 <= count <= left[end]):
            return row
        left[end] -= count
    return _ALL_TAKEN
