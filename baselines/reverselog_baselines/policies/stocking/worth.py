"""What one more spare device is worth, if net demand is normal about its forecast.

A device that is held until some period either is needed by then, which saves buying one, or is
sold then. Its worth is the expected result with the best such period. The newsvendor's rules for
selling, for an order and for the last order all come from comparing this worth with a price.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.view import View
from reverselog_env.forecasting import Prior, scratch_size, update_posterior
from reverselog_env.kit import NO_QUOTA, Floats, Model, call_bound, part, shared_part

_FAR = 6.0  # standard deviations, beyond which a chance counts as 0 or 1
LEAST_SPREAD = 0.3
_BLUR = 0.45


class Demand(NamedTuple):
    """Net demand less deliveries, summed from next period up to each later one."""

    mean: Floats
    spread: Floats
    claims: Floats  # expected claims alone, summed likewise
    strays: Floats  # [period, future]: from the mean. With no futures, demand is taken as normal
    room: Floats  # [2, future]


class Terms(NamedTuple):
    """How a device is valued."""

    start: int  # the first period in which it can serve a claim
    next_delivery: int  # the first period for which another could be ordered instead
    caution: float  # multiplies the spread
    shift: float  # added to demand, in those spreads
    unforeseen: float  # the share of later needs that later orders will not meet in time
    holding: float  # money a period, for the warranty that it loses on the shelf
    spare: float  # for an order: the stock that meets claims until it comes; else negative
    quota: float  # the devices a period that are expected to sell at the price


def empty_demand(model: Model) -> Demand:
    """Return room for an episode's periods."""
    mean, spread, claims = np.zeros((3, model.rules.periods))
    return Demand(mean, spread, claims, np.zeros((0, 0)), np.zeros((2, 0)))


def hazard_doubt(prior: Prior, failures: Floats, at_risk: Floats) -> float:
    """Return the coefficient of variation of a hidden hazard, given a life table."""
    room = (np.zeros(len(failures)), np.zeros(scratch_size(prior)))
    return call_bound(update_posterior, prior, failures, at_risk, *room)


@part
def expect_demand(
    model: Model, view: View, doubt: float, boost: float, late: float, demand: Demand
) -> None:
    """Fill in ``demand``, with the spread that the engine gives at a single period.

    ``doubt`` is the hazard's coefficient of variation. Claims are taken to exceed their forecast by
    the share ``boost``, and ``late`` overdue devices to come back within an outage's length.
    """
    rules, now = model.rules, view.period
    net, claims, settled = 0.0, 0.0, 0.0
    for period in range(now + 1, rules.periods):
        claims += view.expected_claims[period]
        demand.claims[period] = unreturned = claims
        for lead in range(rules.min_lead, min(rules.max_lead + 1, period - now)):
            unreturned -= model.repair[lead]["chance"] * demand.claims[period - lead]
        if period <= now + rules.max_lead:
            settled = 0.0
            for sent in range(max(now + 1 - rules.max_lead, 0), now + 1):
                waiting = max(model.repair[now - sent]["pending"], 1e-12)
                missing = model.repair[period - sent]["pending"] / waiting
                settled += view.pipeline[sent] * missing * (1 - missing)
        net += view.expected_claims[period] - view.expected_arrivals[period]
        net -= view.expected_seed_stock[period] + view.on_order[period]
        caught_up = min((period - now) / max(rules.outage_periods, 1), 1.0)
        demand.mean[period] = net + boost * unreturned - late * caught_up
        variance = max(unreturned, 0.0) + (doubt * unreturned) ** 2 + settled
        demand.spread[period] = max(math.sqrt(variance), LEAST_SPREAD)


@shared_part
def worth(
    model: Model, prices: Floats, now: int, demand: Demand, terms: Terms, held: float
) -> float:
    """Return the worth of one more device, beside ``held`` others."""
    rules, market = model.rules, model.market
    last_delivery = rules.last_order + rules.order_lead
    cleared = now
    if rules.quota != NO_QUOTA:  # the surplus ahead of this device has to be sold first
        surplus = held - demand.mean[rules.periods - 1]
        cleared += int(min(max(surplus, 0.0) / max(terms.quota, 1e-9), rules.periods))
    needed, nearest, saved, best, ceiling = 0.0, -_FAR, 0.0, 0.0, math.inf
    if len(demand.strays):
        _start_futures(demand, now, terms)
    elif terms.spare >= 0:
        held += _expected_shortage(demand, now, terms.start, terms.spare)
    shelved = terms.start - (terms.spare < 0 or rules.order_lead == 0)  # first charged for holding
    for period in range(terms.start, rules.periods):
        cost, ageing = market[period]["shortage_cost"], terms.holding * (period - terms.start)
        kept = rules.holding * (period - shelved)
        ageing += kept
        if terms.next_delivery <= period <= last_delivery:
            order = market[period - rules.order_lead]["cost"]
            # It is worth no more than the order that it can stand in for.
            ceiling = min(ceiling, max(saved + (1 - needed) * (order - ageing), best))
            if period < last_delivery and order < cost:
                cost = order + terms.unforeseen * (cost - order)
        before = needed
        if demand.claims[period] > 0 and len(demand.strays):
            needed = _needed_in_futures(demand, period, terms.caution, held, needed)
        elif demand.claims[period] > 0:
            distance = (demand.mean[period] - held - 0.5) / (terms.caution * demand.spread[period])
            distance += terms.shift
            if distance > nearest:
                nearest, needed = distance, math.erfc(-distance / math.sqrt(2)) / 2
        saved += (needed - before) * (cost - ageing)
        price = prices[max(period, cleared)] if cleared < rules.periods else 0.0
        price -= rules.holding * max(cleared - period, 0)
        best = max(best, saved + (1 - needed) * (max(price, market[period]["salvage"]) - kept))
        if nearest > _FAR:
            break
    return min(best, ceiling)


@shared_part
def units_worth_more(
    model: Model,
    prices: Floats,
    now: int,
    demand: Demand,
    terms: Terms,
    ask: tuple[float, float, int],
) -> int:
    """Return how many devices are each worth more than some money.

    ``ask`` is that money, the devices held besides, and the most to count.
    """
    money, held, most = ask
    low, high = 0, most
    while low < high:
        # The answer is usually none or all, so those are tried first.
        middle = (
            low
            if high - low == most
            else high - 1
            if low == 1 and high == most
            else (low + high) // 2
        )
        if worth(model, prices, now, demand, terms, held + middle) > money:
            low = middle + 1
        else:
            high = middle
    return low


@part
def _expected_shortage(demand: Demand, now: int, until: int, held: float) -> float:
    """Return roughly the devices that will be bought in a shortage before period ``until``."""
    most = 0.0
    for period in range(now + 1, until):
        distance = (demand.mean[period] - held) / demand.spread[period]
        density = math.exp(-distance * distance / 2) / math.sqrt(2 * math.pi)
        loss = density + distance * math.erfc(-distance / math.sqrt(2)) / 2
        most = max(most, demand.spread[period] * loss)
    return most


@part
def _start_futures(demand: Demand, now: int, terms: Terms) -> None:
    """Note each future's shortage before an order comes, which that order need not meet."""
    short, nearest = demand.room[0], demand.room[1]
    for future in range(len(short)):
        short[future], nearest[future] = 0.0, -_FAR
    for period in range(now + 1, terms.start if terms.spare >= 0 else 0):
        for future in range(len(short)):
            lack = demand.mean[period] + demand.strays[period, future] - terms.spare
            short[future] = max(short[future], lack)


@part
def _needed_in_futures(
    demand: Demand, period: int, caution: float, held: float, before: float
) -> float:
    """Return the share of futures that need the device by ``period``, given that share before it.

    Each future is blurred by a little noise and drawn in to keep the spread, so that the tail does
    not end with the worst one.
    """
    short, nearest, strays = demand.room[0], demand.room[1], demand.strays[period]
    drawn_in, per_blur = (
        caution * math.sqrt(1 - _BLUR**2),
        1 / (_BLUR * caution * demand.spread[period]),
    )
    gap, more = demand.mean[period] - held - 0.5, 0.0
    for future in range(len(short)):
        distance = min((gap + drawn_in * strays[future] - short[future]) * per_blur, _FAR)
        if distance > nearest[future]:
            more += math.erfc(-distance / math.sqrt(2)) - math.erfc(-nearest[future] / math.sqrt(2))
            nearest[future] = distance
    return before + more / (2 * len(short))
