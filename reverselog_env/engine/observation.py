"""The vector that the Box modes observe."""

import math

import numpy as np

from reverselog_env.engine.forecast import Forecast
from reverselog_env.engine.model import Model
from reverselog_env.engine.scaling import bounded, root, total
from reverselog_env.engine.settlement import BANDS, band_start, customer_range
from reverselog_env.engine.signals import SIGNALS
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Ints, Record
from reverselog_env.support.jit import part

# A "count" is the signed square root of devices over `unit`, the claims of an average period.
# "Money" is over the cost of a new device at launch.
ENTRIES = {
    "time": "Share of the episode that has passed",
    "unsold": "Share of devices not yet sold to customers",
    "look_ahead": "Periods until a replacement costs less than today's price, over the warranty",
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
    + [(name, "f4") for name in SIGNALS]
)
_DEVICE_BANDS = ("expiring", *map(str, range(BANDS)), "fresh")
_FIRST_NAMES = (
    *ENTRIES,
    *(
        f"{name}_{band}"
        for name, (_, bands) in BANDED.items()
        for band in (range(BANDS) if bands == BANDS else _DEVICE_BANDS)
    ),
)
NAMES = (_FIRST_NAMES, (*_FIRST_NAMES, *SIGNALS))  # by version


@part
def _count(counts: Ints, first: int, stop: int) -> int:
    total = 0
    for end in range(np.uint64(first), np.uint64(stop)):
        total += counts[end]
    return total


@part
def observe(model: Model, episode: Episodes, forecast: Forecast, out: Record) -> None:
    """Fill in the entries of ``out``, one record of ``LAYOUT``, that every version has."""
    period = episode.status["period"]
    _observe_market(model, episode, period, out)
    _observe_totals(model, episode, forecast, period, out)
    _observe_bands(model, episode, period, out)


@part
def _observe_market(model: Model, episode: Episodes, period: int, out: Record) -> None:
    rules, today = model.rules, model.market[period]
    tomorrow = model.market[min(period + 1, rules.periods - 1)]
    warranty, per_money, price = rules.max_age, 1 / rules.money, episode.journal[period]["price"]
    look_ahead, peak = episode.status["look_ahead"], episode.status["peak"]
    out["time"] = period / rules.periods
    out["unsold"] = episode.status["unsold"] / rules.devices
    out["look_ahead"] = bounded((look_ahead - period) / warranty)
    out["cost"], out["price"] = bounded(today["cost"] * per_money), bounded(price * per_money)
    out["cost_drop"] = bounded((today["cost"] - tomorrow["cost"]) * warranty * per_money)
    out["price_drop"] = bounded((today["price"] - tomorrow["price"]) * warranty * per_money)
    fee = price * (1 - rules.loss) if rules.scrap else rules.fee
    out["exposure"] = bounded(fee * episode.fleet.hazard[1, warranty // 2] * warranty * per_money)
    out["loss"], out["lead_time"] = rules.loss, root(rules.max_lead, warranty)
    out["grain"] = 1 / math.sqrt(rules.unit)
    out["peak"] = bounded((peak - period) / warranty)
    then = model.market[min(max(peak, period + 1), look_ahead)]
    margin = max(then["shortage_cost"] - then["price"], 1e-9)
    out["critical_ratio"] = bounded((then["shortage_cost"] - price) / margin)
    out["uncertainty"] = bounded(episode.status["uncertainty"])


@part
def _observe_totals(
    model: Model, episode: Episodes, forecast: Forecast, period: int, out: Record
) -> None:
    rules, status, unit = model.rules, episode.status, model.rules.unit
    claims = episode.journal[period]["claims"]
    spare = status["stock"] - claims
    out["stock"], out["claims"] = root(status["stock"], unit), root(claims, unit)
    out["spare"] = root(spare, unit)
    in_repair = _count(episode.fleet.pipeline, max(period - rules.max_lead, 0), period + 1)
    out["in_repair"] = root(in_repair, unit)
    net_demand = forecast.net_demand[period + 1 :]
    near, whole = total(net_demand[: rules.max_lead]), total(net_demand)
    out["next_claims"] = root(forecast.claims[period + 1] if len(net_demand) else 0.0, unit)
    out["near_demand"], out["total_demand"] = root(near, unit), root(whole, unit)
    out["level"], out["spread"] = root(status["level"], unit), root(status["spread"], unit)
    out["surplus"] = root(spare - status["level"], status["spread"])


@part
def _observe_bands(model: Model, episode: Episodes, period: int, out: Record) -> None:
    depot, unit = episode.depot, model.rules.unit
    first, stop = customer_range(model, period)
    upper, cover = max(period + model.rules.oem_warranty + 1, stop), 0
    for band in range(BANDS, -2, -1):  # from the fresh devices down to the expiring ones
        lower = band_start(first, stop, band) if band >= 0 else 0
        stock = _count(depot.stock, max(lower, episode.status["oldest"]), upper)
        out["stock_bands"][band + 1] = root(stock, unit)
        out["repairing_bands"][band + 1] = root(_count(depot.repairing, lower, upper), unit)
        cover += stock
        if 0 <= band < BANDS:
            claims = _count(depot.claims, lower, upper)
            cover -= claims
            out["claims_bands"][band] = root(claims, unit)
            out["cover_bands"][band] = root(cover, unit)
        upper = lower
