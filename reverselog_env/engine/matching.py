"""Matching by slack, which spans best fit, oldest-first and youngest-first.

Stock and claims are counts by warranty end, and so is a choice of devices.
"""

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
def pair_in_order(claims: Ints, chosen: Ints, first_claim: int, first_device: int, rows: Ints) -> int:
    """Write rows of customer end, device end and count, oldest with oldest; return how many.

    ``claims`` starts at end ``first_claim`` and ``chosen`` at ``first_device``. Their totals are
    equal, and ``chosen`` is used up.
    """
    count, device = 0, 0
    for customer in range(len(claims)):
        waiting = claims[customer]
        while waiting > 0:
            while chosen[device] == 0:
                device += 1
            units = min(waiting, chosen[device])
            rows[count, 0], rows[count, 1] = first_claim + customer, first_device + device
            rows[count, 2] = units
            chosen[device] -= units
            waiting -= units
            count += 1
    return count
