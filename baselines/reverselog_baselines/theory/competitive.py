"""How much more oldest-out-first (OOF) can cost than the clairvoyant assignment (§4.5.1).

The cost of a shipment is convex and never falls as the device's age less the customer's grows.
It is c_min > 0 where the device is the younger, and at most c_max.
"""

import numpy as np

from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import check_count, check_number


def oof_single_period_ratio(claims: int, spare: int, cost_ratio: float) -> float:
    """Return OOF's competitive ratio in one period (Proposition 18).

    Args:
        claims: n.
        spare: Delta x, the most devices that are left once the claims are served.
        cost_ratio: c_max / c_min.

    >>> oof_single_period_ratio(claims=100, spare=25, cost_ratio=3)
    1.5
    """
    check_count("claims", claims, 1)
    check_count("spare", spare)
    check_number("cost_ratio", cost_ratio, 1)
    return 1 + (cost_ratio - 1) * min(spare, claims) / claims


def oof_worst_case(claims: int, spare: int, oldest_age: int) -> tuple[Ints, Ints]:
    """Return the ages of the customers and of the devices that make Proposition 18 tight (§4.8).

    Every customer is new, and so are enough devices for all. OOF ships the spare ones first.

    Args:
        claims: n.
        spare: Delta x.
        oldest_age: S, at which a device costs c_max for a customer of age 1.

    >>> customers, devices = oof_worst_case(claims=3, spare=2, oldest_age=52)
    >>> customers.tolist(), devices.tolist()
    ([1, 1, 1], [1, 1, 1, 52, 52])
    """
    check_count("claims", claims, 1)
    check_count("spare", spare)
    check_count("oldest_age", oldest_age, 2)
    return np.ones(claims, np.int64), np.repeat([1, oldest_age], [claims, spare])


def oof_multi_period_ratio(
    claims: int, claims_change: float, stock_ratio: float, lead_time: int, cost_ratio: float
) -> float:
    """Return a bound on OOF's competitive ratio over any horizon (Proposition 19).

    It holds in its own model, that of §4.5.1, where no device is sold and a period's arrivals
    exceed its claims by at most l Delta d. The printed proof has a gap, since it takes claims that
    fall steadily for the worst case; docs/results/thesis.md closes it, with only half of the last
    term. The bound does not extend to a stock that is kept within ``stock_ratio`` by selling.

    Args:
        claims: n, in the first period.
        claims_change: Delta d, the most by which claims change from one period to the next.
        stock_ratio: m, the most stock carried into a period, per claim of that period.
        lead_time: l.
        cost_ratio: c_max / c_min.

    The example of §4.5.1:

    >>> oof_multi_period_ratio(100, claims_change=5, stock_ratio=0.2, lead_time=3, cost_ratio=3)
    2.0
    """
    check_count("claims", claims, 1)
    check_number("claims_change", claims_change)
    check_number("stock_ratio", stock_ratio)
    check_count("lead_time", lead_time)
    check_number("cost_ratio", cost_ratio, 1)
    return 1 + (cost_ratio - 1) * (stock_ratio + 2 * claims_change * lead_time / claims)
