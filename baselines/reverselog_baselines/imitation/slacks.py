"""The slacks that ship most nearly the devices of an exact assignment."""

from typing import NamedTuple

import numpy as np

from reverselog_env import kit
from reverselog_env.kit import Ints, Model, kernel, part


class _Period(NamedTuple):
    """One period's matching. ``stock`` and ``target`` start at the ``oldest`` warranty end."""

    stock: Ints
    target: Ints
    oldest: int
    claims: Ints
    first: int  # the customers' ends run from here to `stop`
    stop: int
    wanted: Ints  # room for a trial
    chosen: Ints


def nearest_slacks(model: Model, period: int, stock: Ints, claims: Ints, assign: Ints) -> Ints:
    """Return a slack for each band. It is a local search, from the best slack for all together."""
    held = np.flatnonzero(stock)
    ends = slice(int(held[0]), int(held[-1]) + 1)
    target = np.bincount(assign[:, 1], assign[:, 2], len(stock))
    stock, target, claims = (each.astype(np.int64) for each in (stock[ends], target[ends], claims))
    first, stop = map(int, kit.customer_range(model, period))
    slacks = np.zeros(kit.BANDS, np.int64)
    _search(_Period(stock, target, ends.start, claims, first, stop, 0 * stock, 0 * stock), slacks)
    return slacks


@kernel
def _search(today: _Period, slacks: Ints) -> None:
    least = _move(today, slacks, 0, kit.BANDS)
    while True:
        before = least
        for band in range(kit.BANDS):
            least = _move(today, slacks, band, band + 1)
        if least == before:
            return


@part
def _move(today: _Period, slacks: Ints, start: int, stop: int) -> int:
    """Give some bands the one slack that does best, the smallest of those that tie."""
    reach = max(today.stop - today.oldest, today.oldest + len(today.stock) - today.first)
    best, least = 0, 2**62
    for trial in range(2 * reach + 1):
        slack = (trial + 1) // 2 * (2 * (trial % 2) - 1)
        for band in range(start, stop):
            slacks[band] = slack
        distance = _distance(today, slacks)
        if distance < least:
            best, least = slack, distance
        if least == 0:
            break
    for band in range(start, stop):
        slacks[band] = best
    return least


@part
def _distance(today: _Period, slacks: Ints) -> int:
    """Return the periods of warranty by which the devices shipped differ from the target."""
    first, stop, wanted = today.first, today.stop, today.wanted
    for place in range(len(wanted)):
        wanted[place] = 0
    for band in range(kit.BANDS):
        for end in range(kit.band_start(first, stop, band), kit.band_start(first, stop, band + 1)):
            place = min(max(end - slacks[band] - today.oldest, 0), len(wanted) - 1)
            wanted[place] += today.claims[end]
    kit.choose_devices(today.stock, wanted, today.chosen)
    ahead, distance = 0, 0
    for place in range(len(wanted)):
        ahead += today.chosen[place] - today.target[place]
        distance += abs(ahead)
    return distance
