"""Working out the features, and those that describe the time, the stock and the market."""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.steering.layout import soft
from reverselog_baselines.policies.steering.surprises import note_batches, note_flows, note_watched
from reverselog_baselines.policies.steering.warranties import note_warranties
from reverselog_baselines.policies.stocking.trading import Signs, foresee
from reverselog_baselines.policies.stocking.watching import Lookout, corrected, empty_lookout, watch
from reverselog_baselines.policies.stocking.worth import Demand, empty_demand
from reverselog_baselines.policies.view import View
from reverselog_env import kit
from reverselog_env.kit import Array, Floats, Model, Record, part, shared_part, total

_LEAST_MONEY = 0.01
_LEAST_HOLDING = 5e-4  # of a new device, for a period on the shelf


class Room(NamedTuple):
    """What working the features out needs besides the episode."""

    timetable: Array  # [period]: the constants to forecast with
    lookout: Lookout
    demand: Demand
    customers: Floats  # [warranty end]
    by_sale: Floats  # [2, period of sale]


def empty_room(blueprint: kit.Blueprint, timetable: Array) -> Room:
    """Return room for one episode at a time."""
    model = blueprint.model
    by_sale = np.zeros((2, model.rules.sales_periods))
    customers = np.zeros(kit.warranty_ends(model))
    return Room(timetable, empty_lookout(blueprint), empty_demand(model), customers, by_sale)


@shared_part
def sense(model: Model, view: View, signs: Signs, room: Room, past: Record, out: Record) -> None:
    """Fill in ``out``, one record of ``FEATURE_SET``, and add the period to ``past``."""
    lookout = room.lookout
    watch(model, view, signs, room.timetable[view.period], past["watch"], lookout)
    foresee(model, corrected(view, lookout), signs, lookout.constants[0], room.demand)
    spare = total(view.stock) - total(view.claims)
    claims = total(view.expected_claims[view.period + 1 : view.period + 2])
    peak = _note_positions(model, view.period, room.demand, max(spare, 0.0), out)
    _note_setting(model, view, peak, claims, out)
    _note_market(model, view, room.demand, max(spare, 0.0), out)
    note_flows(model, view, signs, past, out)
    _note_odds(model, view, out)
    note_batches(model, view, room.by_sale, out)
    note_watched(model, view, lookout, past["watch"], out)
    note_warranties(model, view, room.customers, spare, out)


@part
def _note_positions(model: Model, now: int, demand: Demand, spare: float, out: Record) -> int:
    """Set the stock against net demand at each horizon, and return when that demand peaks."""
    rules, last = model.rules, model.rules.periods - 1
    peak = min(now + 1, last)
    for period in range(peak, rules.periods):
        if demand.mean[period] > demand.mean[peak]:
            peak = period
    order = now + rules.order_lead + 1
    horizons = (now + 1, now + rules.max_lead + 1, order, order + rules.max_age // 8, peak, last)
    for place in range(len(horizons)):
        period = min(horizons[place], last)
        mean, spread, usual = 0.0, 1.0, 1.0
        if now < last:
            mean, spread = demand.mean[period], demand.spread[period]
            usual = math.sqrt(1 + demand.claims[now + 1])
        out["position"][place] = soft((spare - mean) / spread)
        out["drift"][place] = soft(mean / spread)
        out["spread"][place] = math.log(spread / usual)
    return peak


@part
def _note_setting(model: Model, view: View, peak: int, claims: float, out: Record) -> None:
    """``claims`` are those expected next period."""
    rules, now = model.rules, view.period
    to_last, eighth = rules.last_order - now, rules.max_age / 8
    out["passed"], out["unsold"] = now / rules.periods, view.unsold / rules.devices
    out["left"], out["to_peak"] = 1 / math.sqrt(rules.periods - now), soft((peak - now) / eighth)
    out["to_last_order"] = soft(to_last / eighth)
    out["near_last_order"] = 1 / (1 + to_last) if to_last >= 0 else 0.0
    out["last_order"], out["can_order"] = to_last == 0, to_last >= 0
    out["grain"], out["activity"] = 1 / math.sqrt(1 + claims), soft(claims / rules.unit)
    later = total(view.expected_claims[now + 1 + rules.max_lead : now + 2 + rules.max_lead])
    out["growth"] = soft(4 * math.log((later + 0.1) / (claims + 0.1)))
    out["loss"], out["repair_time"] = rules.loss, math.sqrt(rules.max_lead / rules.max_age)
    out["order_time"] = math.sqrt(rules.order_lead / rules.max_age)
    on_order = total(view.on_order[now + 1 : now + 1 + rules.order_lead])
    out["on_order"] = soft(on_order / (1 + claims))


@part
def _note_market(model: Model, view: View, demand: Demand, spare: float, out: Record) -> None:
    rules, now, last = model.rules, view.period, model.rules.periods - 1
    today, eighth = model.market[now], max(rules.max_age // 8, 1)
    cost, price = max(today["cost"], _LEAST_MONEY), max(view.price[now], _LEAST_MONEY)
    following, later, has_quota = (
        min(now + 1, last),
        min(now + eighth, last),
        rules.quota != kit.NO_QUOTA,
    )
    out["cost"], out["price"] = soft(cost / rules.money), soft(price / cost)
    out["shortage"] = soft(today["shortage_cost"] / cost - 1)
    out["salvage"] = today["salvage"] / price if has_quota else 1.0
    out["price_fall"] = soft(20 * (price - view.price[later]) / cost)
    out["price_step"] = soft(20 * eighth * (price - view.price[following]) / cost)
    out["cost_fall"] = soft(20 * (cost - model.market[later]["cost"]) / cost)
    out["price_gap"] = soft(10 * math.log(price / max(today["price"], _LEAST_MONEY)))
    out["price_spread"], out["successor"] = 10 * rules.price_spread, math.sqrt(today["successor"])
    fee = price * (1 - rules.loss) if rules.scrap else rules.fee
    out["fee"], out["scrap"] = soft(fee / price), rules.scrap - rules.choose
    out["exposure"] = soft(5 * fee * view.hazard * rules.max_age / cost)
    out["glut"] = out["backlog"] = 0.0
    if has_quota and now < last:  # how much of the quota the surplus needs, in all and soon
        out["glut"] = soft((spare - demand.mean[last]) / (1 + rules.quota * (last - now)))
        out["backlog"] = soft(spare / (1 + rules.quota * eighth))


@part
def _note_odds(model: Model, view: View, out: Record) -> None:
    """Set the cost of a device too few against that of one too many, as a newsvendor does."""
    rules, now, last = model.rules, view.period, model.rules.periods - 1
    today, later = model.market[now], min(now + max(rules.max_age // 8, 1), last)
    least = _LEAST_HOLDING * rules.money
    shortage, cost, price = today["shortage_cost"], today["cost"], view.price[now]
    premium, ahead = max(shortage - cost, 0.0), max(later - now, 1)
    ordering = max(cost - model.market[later]["cost"], 0.0) / ahead + least
    keeping = max(price - view.price[later], 0.0) / ahead + least
    leftover = max(cost - view.price[(now + last) // 2], 0.0) + least
    out["ordering_odds"] = soft(premium / ordering)
    out["keeping_odds"] = soft(max(shortage - price, 0.0) / keeping)
    out["last_odds"] = soft(premium / leftover)
    starting = model.market[min(now + 1 + rules.order_lead, last)]["outage"]
    out["outage_odds"] = soft(2 * starting * premium / ordering) * (out["worst_gap"] < 0.5)
