"""Matching by slack, which spans best fit, oldest-first and youngest-first.

Stock and claims are counts by warranty end, and so is a choice of devices.
"""

import numpy as np

from reverselog_env.engine.state import clear
from reverselog_env.support.arrays import Ints
from reverselog_env.support.jit import part


@part
def choose_devices(stock: Ints, wanted: Ints, chosen: Ints) -> None:
    """Meet each of ``wanted`` with the oldest device that ends no earlier, else the youngest.

    The three arrays cover the same ends. The result does not depend on who is served first.
    """
    waiting = 0
    for end in range(len(stock)):
        waiting += wanted[end]
        chosen[end] = min(waiting, stock[end])
        waiting -= chosen[end]
    end = len(stock) - 1
    while waiting > 0 and end >= 0:
        taken = min(waiting, stock[end] - chosen[end])
        chosen[end] += taken
        waiting -= taken
        end -= 1


@part
def list_in_order(counts: Ints, first_end: int, ends: Ints) -> None:
    """Fill ``ends`` with each device's end, ascending, from ``counts`` that start at ``first_end``.

    Marking where each run stops and then adding up the marks has no branch on the counts.
    """
    clear(ends)
    stop = 0
    for index in range(len(counts)):
        stop += counts[index]
        if stop >= len(ends):
            break
        ends[np.uint64(stop)] += 1
    end = first_end
    for index in range(len(ends)):
        end += int(ends[index])
        ends[index] = end
