"""The bound, and the rewards that are measured against it."""

import math

import numpy as np

from reverselog_env.engine import ladder as steps
from reverselog_env.engine.clairvoyant import stock_value
from reverselog_env.engine.ladder import Ladder
from reverselog_env.engine.model import Model
from reverselog_env.engine.state import NOT_STARTED, Episodes
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.jit import part, shared_part

PROFIT, REGRET, SMOOTH_REGRET = range(3)


@part
def open_accounts(model: Model, episode: Episodes, rungs: Array) -> None:
    """Count profit and the bound from now: the start, or the decision at which a fork is made."""
    status = episode.status
    period, stock = max(status["period"], 0), model.rules.initial_stock
    if status["period"] != NOT_STARTED:  # the period's net demand counts what has just come in
        entry = episode.tape.schedule[period]
        claims = entry["first_return"] - entry["first_claim"]
        come_in = min(int(claims - entry["net_demand"]), status["stock"])  # a depot may lack some
        stock, entry["net_demand"] = status["stock"] - come_in, claims - come_in
    episode.tape.landing[0]["period"] = NOT_STARTED
    status["bound"] = status["stock_value"] = _best_profit(model, episode, rungs, period, stock)
    status["profit"], status["booked"] = 0.0, 0
    status["first_booked"] = episode.tape.schedule[period]["first_claim"]


@part
def reward(model: Model, episode: Episodes, rungs: Array, kind: int) -> float:
    """Return the reward for the period that has just been settled."""
    status, period = episode.status, episode.status["period"]
    money = episode.journal[period]["cash"]
    if kind != PROFIT:
        value = _best_profit(model, episode, rungs, period + 1, status["stock"])
        money += value - status["stock_value"]
        status["stock_value"] = value
        # A replacement's fee was booked when it was shipped, so it is given back when it is due.
        money += model.rules.fee * status["booked"]
        money -= model.rules.fee * _failures_shipped(model, episode, expected=kind != REGRET)
    return money / model.rules.reward_scale


@part
def _best_profit(model: Model, episode: Episodes, rungs: Array, start: int, stock: int) -> float:
    """Return the most that can be earned from ``start`` on, with no fees and no scrapping."""
    if model.rules.thesis_market:
        return stock_value(model.market, episode.tape.schedule, start, stock)
    rules, tape, on_order = model.rules, episode.tape, episode.depot.on_order
    # No order placed so far comes in after `settled`, so the ladder there holds for some steps.
    landing, settled = tape.landing[0], min(start + rules.order_lead, rules.periods)
    if landing["period"] < settled:
        landing["period"] = min(settled + int(math.sqrt(rules.periods)), rules.periods)
        periods = (start, landing["period"], rules.periods)
        kept = _climb_back(model, tape.schedule, on_order, steps.at_the_end(tape.rungs), periods)
        _, landing["bottom"], landing["top"], landing["floor"], landing["value"] = kept
    kept = Ladder(tape.rungs, landing["bottom"], landing["top"], landing["floor"], landing["value"])
    periods = (start, start, landing["period"])
    ladder = _climb_back(model, tape.schedule, on_order, steps.copied(kept, rungs), periods)
    return steps.receive(ladder, float(stock)).value


@shared_part
def _climb_back(
    model: Model, schedule: Array, on_order: Ints, ladder: Ladder, periods: tuple[int, int, int]
) -> Ladder:
    """``periods`` are the first in which to order, the first to climb to, and the ladder's own."""
    rules, market, (start, first, stop) = model.rules, model.market, periods
    for period in range(stop - 1, first - 1, -1):
        entry, placed = schedule[period], period - rules.order_lead
        claims = float(entry["first_return"] - entry["first_claim"])
        ladder = steps.hold(ladder, rules.holding)
        ladder = steps.allow_sales(ladder, entry["price"], rules.quota, market[period]["salvage"])
        ladder = steps.allow_shortage(ladder, claims, market[period]["shortage_cost"])
        if start <= placed <= rules.last_order:
            ladder, _ = steps.allow_orders(ladder, market[placed]["cost"])
        ladder = steps.receive(ladder, claims - entry["net_demand"] + on_order[period])
    return ladder


@part
def _failures_shipped(model: Model, episode: Episodes, expected: bool) -> float:
    """Return how many of this period's replacements will fail out of warranty."""
    period, cdf = episode.status["period"], episode.tape.replacement_cdf
    entry, failures = episode.tape.schedule[period], 0.0
    if episode.journal[period]["uncovered"] == 0:
        return failures
    for index in range(np.uint64(entry["first_claim"]), np.uint64(entry["first_return"])):
        event, end = episode.tape.events[index], episode.shipped_end[index]
        if expected:
            last_age = min(model.cohorts[event["cohort"]]["end"], model.rules.periods - 1) - period
            failures += cdf[last_age] - cdf[min(max(end - period, 0), last_age)]
        else:
            failures += event["next_claim"] > end
    return failures
