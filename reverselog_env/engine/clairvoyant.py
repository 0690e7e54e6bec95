"""Algorithm 1 of the thesis (§3.5): the best buying and selling when net demand is known."""

from reverselog_env.support.arrays import Array, Floats
from reverselog_env.support.jit import part


@part
def peak_net_demand(net_demand: Floats, period: int, look_ahead: int) -> tuple[float, int]:
    """Return the stock worth keeping after ``period``'s claims, and when the last of it is used.

    That is the largest cumulative net demand up to ``look_ahead`` (equations 3.2 and 3.3), or
    nothing and ``period`` itself.
    """
    level, peak, total = 0.0, period, 0.0
    for later in range(period + 1, look_ahead + 1):
        total += net_demand[later]
        if total > level:
            level, peak = total, later
    return level, peak


@part
def plan_levels(market: Array, schedule: Array) -> None:
    """Fill in each period's clairvoyant sell-down level."""
    for period in range(len(schedule)):
        level, _ = peak_net_demand(schedule["net_demand"], period, market[period]["look_ahead"])
        schedule[period]["level"] = int(level)


@part
def stock_value(market: Array, schedule: Array, start: int, stock: int) -> float:
    """Return the most that can be earned from period ``start`` on, with ``stock`` in hand."""
    value = 0.0
    for period in range(start, len(schedule)):
        stock -= int(schedule[period]["net_demand"])
        bought, sold = max(-stock, 0), max(stock - schedule[period]["level"], 0)
        value += sold * market[period]["price"] - bought * market[period]["cost"]
        stock += bought - sold
    return value
