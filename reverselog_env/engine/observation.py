"""The vector that the Box modes observe."""

import math

import numpy as np

from reverselog_env.engine.forecast import Forecast
from reverselog_env.engine.model import Model
from reverselog_env.engine.settlement import BANDS, band_start, customer_range
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Floats, Ints, Record
from reverselog_env.support.jit import part, sum_part

LIMIT = 10.0

# A "count" is the signed square root of devices over `unit`, the claims of an average period.
# "Money" is over the cost of a new device at launch.
ENTRIES = {
    "time": "Share of the episode that has passed",
    "unsold": "Share of devices not yet sold to customers",
    "look_ahead": "Periods until a new device costs less than today's price, over the warranty",
    "cost": "Money: a new device",
    "price": "Money: a spare device",
    "cost_drop": "Money: the cost's fall in the next period, times the warranty",
    "price_drop": "Money: the price's fall in the next period, times the warranty",
    "exposure": "Money: the expected fee of one uncovered period, times the warranty",
    "loss": "Chance that a device is lost in repair",
    "lead_time": "Square root of the longest lead time over the warranty",
    "grain": "One over the square root of `unit`",
    "stock": "Count: devices in stock",
    "claims": "Count: this period's claims",
    "spare": "Count: stock less claims, negative in a shortage",
    "in_repair": "Count: devices sent to repair and not yet overdue",
    "next_claims": "Count: next period's expected claims",
    "near_demand": "Count: expected net demand over the longest lead time",
    "total_demand": "Count: expected net demand over the rest of the episode",
    "level": "Count: the certainty-equivalent sell-down level",
    "spread": "Count: the standard deviation of the net demand behind that level",
    "surplus": "Signed square root of spare stock less the level, over the spread",
    "peak": "Periods until expected net demand peaks, over the warranty",
    "critical_ratio": "Underage cost over underage plus overage cost, at that peak (thesis 3.8)",
    "uncertainty": "Coefficient of variation of the estimated hazard; 0 if it is known",
}
BANDED = {
    "stock": ("Count: devices in stock", BANDS + 2),
    "repairing": ("Count: devices in repair", BANDS + 2),
    "claims": ("Count: this period's claims", BANDS),
    "cover": ("Count: stock less claims, in this band and all younger ones", BANDS),
}
LAYOUT = np.dtype(
    [(name, "f4") for name in ENTRIES]
    + [(f"{name}_bands", "f4", (bands,)) for name, (_, bands) in BANDED.items()]
)
_DEVICE_BANDS = ("expiring", *map(str, range(BANDS)), "fresh")
NAMES = (
    *ENTRIES,
    *(
        f"{name}_{band}"
        for name, (_, bands) in BANDED.items()
        for band in (range(BANDS) if bands == BANDS else _DEVICE_BANDS)
    ),
)


@part
def _bounded(value: float) -> float:
    return min(max(value, -LIMIT), LIMIT)


@part
def _root(amount: float, unit: float) -> float:
    return math.copysign(min(math.sqrt(abs(amount) / unit), LIMIT), amount)


@part
def _total(counts: Ints, first: int, stop: int) -> int:
    total = 0
    for end in range(np.uint64(first), np.uint64(stop)):
        total += counts[end]
    return total


@sum_part
def _sum(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@part
def observe(model: Model, episode: Episodes, forecast: Forecast, peak: int, out: Record) -> None:
    """Fill ``out``, one record of ``LAYOUT``."""
    period = episode.status["period"]
    _observe_market(model, episode, period, peak, out)
    _observe_totals(model, episode, forecast, period, out)
    _observe_bands(model, episode, period, out)


@part
def _observe_market(model: Model, episode: Episodes, period: int, peak: int, out: Record) -> None:
    rules, today = model.rules, model.market[period]
    tomorrow = model.market[min(period + 1, rules.periods - 1)]
    warranty, per_money = rules.max_age, 1 / rules.money
    out["time"] = period / rules.periods
    out["unsold"] = episode.status["unsold"] / rules.devices
    out["look_ahead"] = _bounded((today["look_ahead"] - period) / warranty)
    out["cost"], out["price"] = today["cost"] * per_money, today["price"] * per_money
    out["cost_drop"] = _bounded((today["cost"] - tomorrow["cost"]) * warranty * per_money)
    out["price_drop"] = _bounded((today["price"] - tomorrow["price"]) * warranty * per_money)
    fee = today["price"] * (1 - rules.loss) if rules.scrap else rules.fee
    out["exposure"] = _bounded(fee * episode.fleet.hazard[1, warranty // 2] * warranty * per_money)
    out["loss"], out["lead_time"] = rules.loss, _root(rules.max_lead, warranty)
    out["grain"] = 1 / math.sqrt(rules.unit)
    out["peak"] = _bounded((peak - period) / warranty)
    then = model.market[min(max(peak, period + 1), today["look_ahead"])]
    out["critical_ratio"] = (then["cost"] - today["price"]) / max(
        then["cost"] - then["price"], 1e-9
    )
    out["uncertainty"] = _bounded(episode.status["uncertainty"])


@part
def _observe_totals(
    model: Model, episode: Episodes, forecast: Forecast, period: int, out: Record
) -> None:
    rules, status, unit = model.rules, episode.status, model.rules.unit
    claims = episode.journal[period]["claims"]
    spare = status["stock"] - claims
    out["stock"], out["claims"] = _root(status["stock"], unit), _root(claims, unit)
    out["spare"] = _root(spare, unit)
    in_repair = _total(episode.fleet.pipeline, max(period - rules.max_lead, 0), period + 1)
    out["in_repair"] = _root(in_repair, unit)
    net_demand = forecast.net_demand[period + 1 :]
    near, total = _sum(net_demand[: rules.max_lead]), _sum(net_demand)
    out["next_claims"] = _root(forecast.claims[period + 1] if len(net_demand) else 0.0, unit)
    out["near_demand"], out["total_demand"] = _root(near, unit), _root(total, unit)
    out["level"], out["spread"] = _root(status["level"], unit), _root(status["spread"], unit)
    out["surplus"] = _root(spare - status["level"], status["spread"])


@part
def _observe_bands(model: Model, episode: Episodes, period: int, out: Record) -> None:
    depot, unit = episode.depot, model.rules.unit
    first, stop = customer_range(model, period)
    upper, cover = max(period + model.rules.oem_warranty + 1, stop), 0
    for band in range(BANDS, -2, -1):  # from the fresh devices down to the expiring ones
        lower = band_start(first, stop, band) if band >= 0 else 0
        stock = _total(depot.stock, max(lower, episode.status["oldest"]), upper)
        out["stock_bands"][band + 1] = _root(stock, unit)
        out["repairing_bands"][band + 1] = _root(_total(depot.repairing, lower, upper), unit)
        cover += stock
        if 0 <= band < BANDS:
            claims = _total(depot.claims, lower, upper)
            cover -= claims
            out["claims_bands"][band] = _root(claims, unit)
            out["cover_bands"][band] = _root(cover, unit)
        upper = lower
