"""The certainty-equivalent plan: what would be best if the forecast came true."""

from reverselog_env.engine import ladder as steps
from reverselog_env.engine.clairvoyant import peak_net_demand
from reverselog_env.engine.forecast import Forecast, net_demand_spread
from reverselog_env.engine.ladder import Ladder
from reverselog_env.engine.model import Model
from reverselog_env.engine.prices import expect_prices
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Array, Ints, Record
from reverselog_env.support.jit import part, shared_part

_LEAST_SPREAD = 0.5
_A_LITTLE = 1e-9


@part
def make_plan(model: Model, episode: Episodes, forecast: Forecast, rungs: Array) -> None:
    """Fill in the status's levels, its need, and the spreads behind them."""
    status, rules, period = episode.status, model.rules, episode.status["period"]
    spare = max(status["stock"] - episode.journal[period]["claims"], 0)
    status["look_ahead"] = model.market[period]["look_ahead"]
    if not rules.thesis_market:
        expect_prices(model, episode.tape.schedule[period], period, forecast.price)
        _plan_on_the_ladder(model, status, episode.depot.on_order, forecast, rungs, spare)
    level, status["peak"] = peak_net_demand(forecast.net_demand, period, status["look_ahead"])
    if rules.thesis_market:  # Algorithm 1 is the same plan, and quicker
        status["level"], status["salvage_level"], status["need"] = level, level, -spare
    until = max(status["peak"], period + rules.max_lead)
    status["spread"] = _spread(model, episode, forecast, until)


@part
def plan_order_spread(model: Model, episode: Episodes, forecast: Forecast) -> None:
    """Fill in the spread of the demand that today's order has to meet: at the last, all of it."""
    rules, period = model.rules, episode.status["period"]
    until = period + max(rules.order_lead, 1)
    if period == rules.last_order:
        until = max(until, peak_net_demand(forecast.net_demand, period, rules.periods - 1)[1])
    episode.status["order_spread"] = _spread(model, episode, forecast, until)


@part
def _spread(model: Model, episode: Episodes, forecast: Forecast, until: int) -> float:
    period, doubt = episode.status["period"], episode.status["uncertainty"]
    until = min(until, model.rules.periods - 1)
    spread = net_demand_spread(model, episode.fleet, forecast, period, until, doubt)
    return max(spread, _LEAST_SPREAD)


@shared_part
def _plan_on_the_ladder(
    model: Model, status: Record, on_order: Ints, forecast: Forecast, rungs: Array, spare: int
) -> None:
    rules, market, now = model.rules, model.market, status["period"]
    price = forecast.price[now]
    status["need"], status["repair_worth"], status["look_ahead"] = 0.0, 0.0, now
    ladder = steps.at_the_end(rungs)
    for period in range(rules.periods - 1, now, -1):
        claims, placed = forecast.claims[period], period - rules.order_lead
        ladder = steps.hold(ladder, rules.holding)
        ladder = steps.allow_sales(
            ladder, forecast.price[period], rules.quota, market[period]["salvage"]
        )
        ladder = steps.allow_shortage(ladder, claims, market[period]["shortage_cost"])
        if now <= placed <= rules.last_order:
            ladder, wanted = steps.allow_orders(ladder, market[placed]["cost"])
            if placed == now:
                ahead = _net_stock(forecast, on_order, spare, now, period)
                status["need"] = wanted - claims - ahead
        if period == min(now + rules.max_lead, rules.periods - 1) >= now + rules.min_lead:
            ahead = _net_stock(forecast, on_order, spare, now, period)
            back = 1 - model.repair[period - now]["pending"]
            status["repair_worth"] = back * steps.worth_after(ladder, claims + ahead)
        ladder = steps.receive(ladder, claims - forecast.net_demand[period] + on_order[period])
        if status["look_ahead"] == now and _replacement_cost(model, now, period) >= price:
            status["look_ahead"] = period
    ladder = steps.hold(ladder, rules.holding)
    status["repair_worth"] += rules.scrap_charge
    status["level"] = _worth_keeping(ladder, price, spare)
    status["salvage_level"] = _worth_keeping(ladder, market[now]["salvage"], spare)
    if rules.order_lead == 0 and now <= rules.last_order:
        status["need"] = steps.units_worth(ladder, market[now]["cost"] + _A_LITTLE) - spare


@part
def _worth_keeping(ladder: Ladder, price: float, spare: int) -> float:
    """Where any unit will fetch more later, that is all that there is."""
    units = steps.units_worth(ladder, price)
    return max(units, float(spare)) if ladder.floor > price else units


@part
def _net_stock(forecast: Forecast, on_order: Ints, spare: int, now: int, then: int) -> float:
    """Return stock less claims in period ``then``, if no more is ordered and nothing is sold."""
    stock = float(spare)
    for period in range(now + 1, then + 1):
        stock = max(stock, 0.0) + on_order[period] - forecast.net_demand[period]
    return stock


@part
def _replacement_cost(model: Model, now: int, then: int) -> float:
    """Return what a device for period ``then`` costs, from the latest order or in a shortage."""
    placed = min(then - model.rules.order_lead, model.rules.last_order)
    cost = model.market[then]["shortage_cost"]
    return min(cost, model.market[placed]["cost"]) if placed >= now else cost
