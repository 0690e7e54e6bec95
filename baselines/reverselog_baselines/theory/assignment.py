"""The cheapest way to give devices to claims when all of both are known (§4.3, §4.5.1)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from reverselog_baselines.theory.costs import uncovered_time
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

MismatchCost = Callable[[Ints, Ints], Array]

# The solver takes a dense matrix: at this size, about 2 GB at the peak and a minute or two.
_MAX_DEVICES_AT_ONCE = 10_000


class Assignment(NamedTuple):
    """A cheapest assignment.

    Attributes:
        cost: Its total cost.
        uncovered: Its mean uncovered time, in periods per claim; 0 if there is no claim.
        device_ends: For each claim, in the order given, the warranty end of the device it gets.
    """

    cost: float
    uncovered: float
    device_ends: Ints


def optimal_assignment(
    claims: ArrayLike,
    devices: ArrayLike,
    sales: ArrayLike = (),
    cost: MismatchCost = uncovered_time,
) -> Assignment:
    """Solve the transportation problem of §4.5.1: no device leaves stock before it has come in.

    Args:
        claims: d(t), as a row for each claim: its period and the end of its customer's warranty.
        devices: x(1) and a(t), as a row for each device: the period in which it enters stock and
            the end of its warranty.
        sales: For each device that is sold, the period. The solver chooses which, at no cost.
        cost: c(i, j), given arrays of the periods that customers and devices have left.

    Shipping the oldest device first would leave the first customer 20 periods uncovered:

    >>> best = optimal_assignment(claims=[(0, 50), (1, 30)], devices=[(0, 30), (0, 50)])
    >>> best.cost, best.device_ends.tolist()
    (0.0, [50, 30])
    """
    claims, devices = _whole("claims", claims, (2,)), _whole("devices", devices, (2,))
    needed = np.concatenate((claims[:, 0], _whole("sales", sales, ())))
    order = np.argsort(needed, kind="stable")
    devices = devices[np.argsort(devices[:, 0], kind="stable")]
    total, device_ends = 0.0, np.zeros(len(claims), np.int64)
    for stretch in _stretches(needed[order], devices[:, 0]):
        demands, (entered, ends) = order[stretch], devices[stretch].T
        served = demands[demands < len(claims)]
        periods, customer_ends = claims[served, :1], claims[served, 1:]
        costs = np.zeros((len(demands), len(ends)))
        costs[demands < len(claims)] = cost(customer_ends - periods, ends - periods)
        if not np.isfinite(costs).all():
            raise InputError("cost must return finite numbers.")
        costs[needed[demands, None] < entered] = np.inf
        rows, columns = linear_sum_assignment(costs)
        total += float(costs[rows, columns].sum())
        device_ends[served] = ends[columns[demands < len(claims)]]
    uncovered = uncovered_time(claims[:, 1], device_ends).sum() / max(len(claims), 1)
    return Assignment(total, float(uncovered), device_ends)


def _whole(name: str, values: ArrayLike, row: tuple[int, ...]) -> Ints:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.size == 0:
        return np.zeros((0, *row), np.int64)
    if array.dtype.kind not in "iu" or array.ndim == 0 or array.shape[1:] != row:
        form = "rows of a period and a warranty end" if row else "a list of periods"
        raise InputError(f"{name} must be {form}, in whole numbers, not {values!r:.80}.")
    return array.astype(np.int64)


def _stretches(needed: Ints, entered: Ints) -> list[slice]:
    """Split demands and devices, both in order of period, wherever stock runs out.

    No device can cross such a point, so each stretch is a problem of its own. That takes an
    episode from many seconds to a fraction of one.
    """
    in_time = np.searchsorted(entered, needed, side="right")
    for demand in np.flatnonzero(in_time <= np.arange(len(needed)))[:1]:
        raise InputError(
            f"By period {needed[demand]}, {np.count_nonzero(needed <= needed[demand])} device(s) "
            f"must leave stock, but only {in_time[demand]} have entered it."
        )
    stops = np.flatnonzero(in_time == np.arange(1, len(needed) + 1)) + 1
    starts = [0, *stops.tolist()]
    stretches = [slice(*ends) for ends in zip(starts, [*starts[1:], len(entered)], strict=True)]
    stretches = [stretch for stretch in stretches if stretch.start < len(needed)]
    for stretch in stretches:
        if stretch.stop - stretch.start > _MAX_DEVICES_AT_ONCE:
            raise InputError(
                f"From period {entered[stretch.start]}, {stretch.stop - stretch.start:,} devices "
                f"pass through stock before it is empty. The limit is {_MAX_DEVICES_AT_ONCE:,}."
            )
    return stretches
