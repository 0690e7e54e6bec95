"""What version 1 adds to the observed vector: supply, the market, and signs of a shock."""

import math

from reverselog_env.engine.forecast import Forecast
from reverselog_env.engine.model import NO_QUOTA, Model
from reverselog_env.engine.prices import price_gap
from reverselog_env.engine.scaling import bounded, root, total
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Record
from reverselog_env.support.jit import part

SIGNALS = {
    "on_order": "Count: devices ordered and not yet in",
    "next_delivery": "Count: those that come in next period",
    "need": "Count: the certainty-equivalent order, negative if there is more than enough",
    "order_spread": "Count: the standard deviation of the net demand that this order has to meet",
    "order_lead_time": "Square root of an order's lead time over the warranty",
    "to_last_order": "Signed square root of the periods until the last order, over the warranty",
    "can_order": "1 if an order can be placed now, else 0",
    "last_order": "1 if this is the last chance to order, else 0",
    "shortage_cost": "Money: a claim that finds no stock",
    "quota": "One over 1 plus the count that can be sold at the price; 0 if there is no quota",
    "salvage_price": "Money: a spare device beyond the quota",
    "salvage_level": "Count: the certainty-equivalent stock that is worth more than that",
    "price_gap": "Ten times the logarithm of the price over its path",
    "price_spread": "Ten times the standard deviation of that logarithm",
    "price_outlook": "Ten times the expected change in the price over an eighth of the warranty",
    "repair_choice": "1 if out-of-warranty devices are repaired, -1 if scrapped, 0 if it is chosen",
    "expired": "Count: this period's claims whose device is out of warranty",
    "fee": "Money: repairing one",
    "repair_worth": "Money: what one is expected to be worth once repaired, where that is chosen",
    "claims_surprise": "This period's claims less their forecast, in standard deviations",
    "claims_drift": "Logarithm of recent claims over their forecast",
    "arrivals_surprise": "This period's arrivals less their forecast, in standard deviations",
    "arrivals_drift": "Logarithm of recent arrivals over their forecast",
    "batch_risk": "The chance of a bad batch, times the logarithm of its factor",
    "outage_risk": "Square root of an outage's expected length over the warranty",
    "failure_rate": "Common logarithm of the hazard summed over the warranty, as now estimated",
    "warranty": "Logarithm of the warranty in years",
    "warranty_periods": "Common logarithm of the warranty in periods",
    "oem_cover": "A sold device's OEM warranty over the warranty",
    "duration": "The episode's length over the warranty",
    "fleet": "Common logarithm of the devices, in thousands",
}
FADING = 0.8  # the weight that a period's claims or arrivals keep in the next one
_STEADYING = 2.0  # devices added to both sides of a ratio of small counts


@part
def note_surprises(episode: Episodes) -> None:
    """Add the period that has just opened to the recent flows and their forecasts."""
    status, entry = episode.status, episode.journal[episode.status["period"]]
    status["claims_seen"] = FADING * status["claims_seen"] + entry["claims"]
    status["claims_foreseen"] = FADING * status["claims_foreseen"] + status["claims_due"]
    status["arrivals_seen"] = FADING * status["arrivals_seen"] + entry["arrivals"]
    status["arrivals_foreseen"] = FADING * status["arrivals_foreseen"] + status["arrivals_due"]
    status["claims_surprise"] = _surprise(entry["claims"], status["claims_due"])
    status["arrivals_surprise"] = _surprise(entry["arrivals"], status["arrivals_due"])


@part
def _surprise(seen: int, due: float) -> float:
    return bounded((seen - due) / math.sqrt(due + 1))


@part
def _drift(seen: float, foreseen: float) -> float:
    return bounded(math.log((seen + _STEADYING) / (foreseen + _STEADYING)))


@part
def observe_signals(model: Model, episode: Episodes, forecast: Forecast, out: Record) -> None:
    """Fill in the entries of ``SIGNALS``, and keep next period's forecast to compare with."""
    _observe_supply(model, episode, out)
    _observe_prices(model, episode, forecast, out)
    _observe_risks(model, episode, out)
    status, following = episode.status, episode.status["period"] + 1
    if following < model.rules.periods:
        status["claims_due"] = forecast.claims[following]
        status["arrivals_due"] = forecast.arrivals[following]


@part
def _observe_supply(model: Model, episode: Episodes, out: Record) -> None:
    rules, status, unit = model.rules, episode.status, model.rules.unit
    period, on_order = status["period"], episode.depot.on_order
    due = on_order[period + 1 : period + 1 + rules.order_lead]
    out["on_order"] = root(total(due), unit)
    out["next_delivery"] = root(total(due[:1]), unit)
    out["need"] = root(status["need"], unit)
    out["order_spread"] = root(status["order_spread"], unit)
    out["to_last_order"] = root(rules.last_order - period, rules.max_age)
    out["can_order"], out["last_order"] = period <= rules.last_order, period == rules.last_order
    out["expired"] = root(episode.journal[period]["out_of_warranty"], unit)
    out["repair_worth"] = bounded(status["repair_worth"] / rules.money) * rules.choose


@part
def _observe_prices(model: Model, episode: Episodes, forecast: Forecast, out: Record) -> None:
    rules, period = model.rules, episode.status["period"]
    today, market = episode.tape.schedule[period], model.market[period]
    later = forecast.price[min(period + max(rules.max_age // 8, 1), rules.periods - 1)]
    out["shortage_cost"] = bounded(market["shortage_cost"] / rules.money)
    out["salvage_price"] = bounded(market["salvage"] / rules.money)
    out["salvage_level"] = root(episode.status["salvage_level"], rules.unit)
    out["price_gap"] = bounded(10 * price_gap(model, today, period)) if rules.noisy else 0.0
    out["price_outlook"] = bounded(10 * (later - today["price"]) / rules.money)


@part
def _observe_risks(model: Model, episode: Episodes, out: Record) -> None:
    status = episode.status
    out["claims_surprise"] = status["claims_surprise"]
    out["arrivals_surprise"] = status["arrivals_surprise"]
    out["claims_drift"] = _drift(status["claims_seen"], status["claims_foreseen"])
    out["arrivals_drift"] = _drift(status["arrivals_seen"], status["arrivals_foreseen"])
    if model.rules.learning or status["period"] == model.rules.start:
        status["failure_rate"] = bounded(math.log10(total(episode.fleet.hazard[0]) + 1e-9))
    out["failure_rate"] = status["failure_rate"]


def fixed_signals(model: Model, period_days: int) -> dict[str, float]:
    """Return the entries that hold for a whole episode."""
    rules, market = model.rules, model.market
    warranty, has_quota = rules.max_age, rules.quota != NO_QUOTA
    entries = {
        "order_lead_time": math.sqrt(rules.order_lead / warranty),
        "quota": has_quota / (1 + math.sqrt(rules.quota / rules.unit)),
        "price_spread": 10 * rules.price_spread,
        "repair_choice": 0 if rules.choose else 1 - 2 * rules.scrap,
        "fee": rules.fee / rules.money,
        "batch_risk": market["bad_batch"].sum() * math.log(rules.batch_factor),
        "outage_risk": math.sqrt(market["outage"].sum() * rules.outage_periods / warranty),
        "warranty": math.log(warranty * period_days / 365),
        "warranty_periods": math.log10(warranty),
        "oem_cover": (rules.oem_warranty - rules.oem_head_start) / warranty,
        "duration": rules.periods / warranty,
        "fleet": math.log10(rules.devices / 1000),
    }
    return {name: bounded(value) for name, value in entries.items()}
