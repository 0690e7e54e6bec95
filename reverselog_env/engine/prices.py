"""A spare's price: how it is drawn, and what is expected of it."""

import math
from typing import Any

from reverselog_env.engine.draws import uniform
from reverselog_env.engine.model import Model
from reverselog_env.support.arrays import Array, Floats, Record
from reverselog_env.support.jit import part


@part
def draw_prices(model: Model, schedule: Array, start: int, stream: Any) -> None:
    """Fill in the price from period ``start`` on, and whether the successor has launched."""
    rules = model.rules
    step = rules.price_spread * math.sqrt(1 - rules.price_persistence**2)
    for period in range(start, len(schedule)):
        entry, market = schedule[period], model.market[period]
        entry["price"], entry["successor"] = market["price"], False
        if not rules.noisy:
            continue
        gap, launched = 0.0, False
        if period:
            gap = price_gap(model, schedule[period - 1], period - 1)
            launched = schedule[period - 1]["successor"]
        entry["successor"] = launched or uniform(stream, 3 * period) < market["successor"]
        radius = math.sqrt(-2 * math.log1p(-uniform(stream, 3 * period + 1)))
        normal = radius * math.cos(2 * math.pi * uniform(stream, 3 * period + 2))
        gap = rules.price_persistence * gap + step * normal
        entry["price"] = _within_limits(market, _path(model, entry, period) * math.exp(gap))


@part
def price_gap(model: Model, entry: Record, period: int) -> float:
    """Return the logarithm of a period's price over its path. Later prices depend on this alone."""
    path = _path(model, entry, period)
    return math.log(entry["price"] / path) if min(entry["price"], path) > 0 else 0.0


@part
def expect_prices(model: Model, today: Record, now: int, prices: Floats) -> None:
    """Fill ``prices`` from ``now`` on: today's gap fades, and the successor grows likelier."""
    rules = model.rules
    gap, waiting = price_gap(model, today, now), 0.0 if today["successor"] else 1.0
    prices[now] = today["price"]
    for period in range(now + 1, len(prices) if rules.noisy else 0):
        market = model.market[period]
        gap *= rules.price_persistence
        waiting *= 1 - market["successor"]
        path = market["price"] * (1 - rules.price_drop * (1 - waiting))
        prices[period] = _within_limits(market, path * math.exp(gap))


@part
def _path(model: Model, entry: Record, period: int) -> float:
    return model.market[period]["price"] * (1 - model.rules.price_drop * entry["successor"])


@part
def _within_limits(market: Record, price: float) -> float:
    return min(max(price, market["salvage"]), market["ceiling"])
