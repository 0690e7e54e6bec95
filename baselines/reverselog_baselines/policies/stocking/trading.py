"""What `base-stock` orders, keeps and repairs, given its constants."""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.stocking.worth import (
    Demand,
    Terms,
    expect_demand,
    units_worth_more,
    worth,
)
from reverselog_baselines.policies.view import View
from reverselog_env.kit import EVERYTHING, NO_QUOTA, Model, Record, part, total, whole_units

# Each is 0 where the rule follows its model without a correction.
CONSTANTS = {
    "selling_caution": "Logarithm of the factor on the spread, in selling",
    "selling_margin": "More devices to keep, in square roots of next period's claims",
    "buffer": "Spare devices to buy for the matching's choice, in the same unit",
    "cover": "Logarithm of the factor on the fees that a device bought for today's claims saves",
    "buffer_safety": "Standard deviations by which a bought buffer must be sure of use",
    "ordering_caution": "Logarithm of the factor on the spread, in an order",
    "unforeseen": "Share of later needs that later orders will not meet in time",
    "holding": "What a period on the shelf costs, in thousandths of a new device",
    "last_caution": "Logarithm of the factor on the spread, in the last order",
    "patience": "How far above a device's worth a random price must be, in hundredths",
    "quota_use": "Logarithm of the factor on the quota, in planning sales",
    "repair_margin": "Logarithm of the factor on the fee, in choosing to repair",
    "alarm": "Share of the recent excess of claims that is expected to last",
    "outage_cover": "Share of an outage's arrivals to hold in reserve, while one can start",
    "batch_doubt": "Relative spread added to claims, while a bad batch can still be unseen",
    "catch_up": "Share of the recent shortfall of arrivals that is expected to come",
}
# These stay at 0 in `base-stock`. `watchful` tunes them, and steering turns them.
THRIFT = ("thrift", "thrift_tilt", "thrift_base")  # as in the matching's `Outlook`
SIGHTS = ("batch_sight", "outage_sight")  # see `watching.py`
FURTHER = ("selling_shift", "ordering_shift", *THRIFT, *SIGHTS, "skew")
CONSTANT_SET = np.dtype([(name, "f8") for name in (*CONSTANTS, *FURTHER)])
_STEADYING = 30.0  # claims added to both sides of the recent ratio
_MOST_SPREADS = 8.0
_FINEST = 16  # past this many, devices for cover are weighed several at a time


class Signs(NamedTuple):
    """How far the forecast can be trusted."""

    doubt: float  # the hazard's coefficient of variation
    claims_seen: float  # these four are the observation's `recent`
    claims_foreseen: float
    arrivals_seen: float
    arrivals_foreseen: float


@part
def foresee(model: Model, view: View, signs: Signs, constants: Record, demand: Demand) -> None:
    """Fill in ``demand`` from the forecast, corrected by the signs of a shock."""
    excess = (signs.claims_seen + _STEADYING) / (signs.claims_foreseen + _STEADYING) - 1
    shortfall = signs.arrivals_foreseen - signs.arrivals_seen
    late = constants["catch_up"] * max(shortfall - 2 * math.sqrt(signs.arrivals_foreseen), 0.0)
    rules, market, now = model.rules, model.market, view.period
    unseen = total(market["bad_batch"][first_unseen(model, now) :])
    doubt = math.hypot(signs.doubt, constants["batch_doubt"] * math.sqrt(unseen))
    expect_demand(model, view, doubt, constants["alarm"] * excess, late, demand)
    for period in range(now + 1, rules.periods if rules.outage_periods else 0):
        first = max(period + 1 - rules.outage_periods, now + 1)
        if total(market["outage"][first : period + 1]) > 0:
            at_stake = total(view.expected_arrivals[first : period + 1])
            demand.mean[period] += (
                constants["outage_cover"] * at_stake * (period < rules.periods - 1)
            )


@part
def first_unseen(model: Model, now: int) -> int:
    """Return the first period whose bad batch would be too young to show."""
    return max(now + 1 - model.rules.batch_periods // 2, 0)


@part
def trade(
    model: Model, view: View, spare: int, constants: Record, demand: Demand
) -> tuple[int, int, int]:
    """Return the devices to order beyond the shortage, the most to keep, and the most to repair."""
    rules, now = model.rules, view.period
    if now == rules.periods - 1:
        return 0, 0, 0
    root = math.sqrt(view.expected_claims[now + 1])
    extra = _order(model, view, spare, constants, demand) if now <= rules.last_order else 0
    terms = _terms(
        model, constants, now + 1, now + rules.order_lead, constants["selling_caution"], -1.0
    )
    margin = whole_units(constants["selling_margin"] * root)
    price = view.price[now] * (1 - constants["patience"] / 100)
    keep = _level(model, view, demand, terms, (price, spare, margin))
    if spare - keep > rules.quota:
        salvage = model.market[now]["salvage"]
        keep = min(
            spare - rules.quota, _level(model, view, demand, terms, (salvage, spare, margin))
        )
    if rules.order_lead == 0 and now <= rules.last_order:
        extra = max(extra, _buffer(model, view, constants, demand, root) - spare)
        extra = _cover(model, view, demand, terms, (spare, extra), constants["cover"])
        keep = max(keep, spare + extra if extra and keep == spare else 0)
    held = keep + extra * (rules.order_lead > 0)
    repair = EVERYTHING * (rules.choose and _repair_pays(model, view, held, constants, demand))
    return extra, keep, repair


@part
def _terms(
    model: Model, constants: Record, start: int, delivery: int, caution: float, spare: float
) -> Terms:
    holding = max(constants["holding"], 0.0) * model.rules.money / 1000
    quota = model.rules.quota * math.exp(constants["quota_use"])
    shift, unforeseen = constants["selling_shift"], constants["unforeseen"]
    if spare >= 0:
        shift = constants["ordering_shift"]
    return Terms(start, delivery, math.exp(caution), shift, unforeseen, holding, spare, quota)


@part
def _level(
    model: Model, view: View, demand: Demand, terms: Terms, ask: tuple[float, int, int]
) -> int:
    """Return how many spare devices to keep at a price, with a margin of some more."""
    price, spare, margin = ask
    most = max(spare - margin, 0)
    level = units_worth_more(model, view.price, view.period, demand, terms, (price, 0.0, most))
    return min(max(level + margin, 0), spare)


@part
def _order(model: Model, view: View, spare: int, constants: Record, demand: Demand) -> int:
    rules, now = model.rules, view.period
    due, last = now + rules.order_lead, now == rules.last_order
    caution = constants["last_caution"] if last else constants["ordering_caution"]
    terms = _terms(model, constants, max(due, now + 1), due + 1, caution, float(spare))
    held, most = float(spare), 0.0
    for period in range(terms.start, rules.periods):
        reach = demand.mean[period] + _MOST_SPREADS * terms.caution * demand.spread[period]
        most = max(most, reach - held)
    cost = model.market[now]["cost"] * (1 + 1e-9)
    return units_worth_more(model, view.price, now, demand, terms, (cost, held, int(most)))


@part
def _buffer(model: Model, view: View, constants: Record, demand: Demand, root: float) -> int:
    """Return the spare stock that gives the matching a choice, as far as it is sure to be used."""
    sure, now = 0.0, view.period
    for period in range(now + 1, model.market[now]["look_ahead"] + 1):
        sure = max(sure, demand.mean[period] - constants["buffer_safety"] * demand.spread[period])
    return whole_units(min(constants["buffer"] * root, sure))


@part
def _cover(
    model: Model, view: View, demand: Demand, terms: Terms, held: tuple[int, int], factor: float
) -> int:
    """Return the devices to buy, with those that today's claims need for their cover.

    One more new device saves an uncovered period at each date past which the claims outnumber the
    devices. It is bought if those fees come to more than the loss on the device that it frees.
    """
    rules, now, (spare, extra) = model.rules, view.period, held
    fee = view.price[now] * (1 - rules.loss) if rules.scrap else rules.fee
    exposure, newest = fee * view.hazard * math.exp(factor), now + rules.oem_warranty
    short = max(total(view.claims) - total(view.stock), 0.0)
    while exposure > 0:
        lacking, dates = total(view.claims[newest + 1 :]) - short - extra, 0
        for end in range(newest, now, -1):
            lacking += view.claims[end] - view.stock[end]
            dates += lacking > 0 and end < rules.periods
        freed = worth(model, view.price, now, demand, terms, float(spare + extra)) if dates else 0.0
        if dates * exposure <= model.market[now]["cost"] - freed or not dates:
            break
        extra += 1 + extra // _FINEST
    return extra


@part
def _repair_pays(model: Model, view: View, held: int, constants: Record, demand: Demand) -> bool:
    rules, now = model.rules, view.period
    back = min(now + rules.max_lead, rules.periods - 1)
    terms = _terms(
        model, constants, back, now + rules.order_lead, constants["selling_caution"], -1.0
    )
    value = worth(model, view.price, now, demand, terms, float(held))
    value *= 1 - model.repair[back - now]["pending"]
    return value + rules.scrap_charge >= rules.fee * math.exp(constants["repair_margin"])


def constants_that_matter(model: Model, matching_matters: bool) -> list[str]:
    """Return the constants that can change a decision in this scenario."""
    rules, market = model.rules, model.market
    orders, ends = rules.last_order >= 0, rules.last_order + rules.order_lead < rules.periods - 1
    ahead = orders and (rules.order_lead > 0 or (np.diff(market["cost"]) > 0).any())
    buffer = orders and rules.order_lead == 0 and matching_matters
    matters = {
        "buffer": buffer,
        "buffer_safety": buffer,
        "cover": buffer,
        "outage_cover": market["outage"].any(),
        "batch_doubt": market["bad_batch"].any(),
        "ordering_caution": ahead,
        "ordering_shift": ahead or (orders and ends),
        **dict.fromkeys(THRIFT, matching_matters),
        "holding": ahead,
        "unforeseen": orders and rules.order_lead > 0,
        "last_caution": orders and ends,
        "patience": rules.noisy,
        "quota_use": rules.quota != NO_QUOTA,
        "repair_margin": rules.choose,
        "alarm": market["bad_batch"].any(),
        "catch_up": market["outage"].any(),
        "skew": rules.learning,
        "batch_sight": market["bad_batch"].any(),
        "outage_sight": market["outage"].any(),
    }
    return [name for name in (*CONSTANTS, *FURTHER) if matters.get(name, True)]
