"""The engine's two entry points: start some episodes, and play one period of some."""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.actions import (
    PROFIT,
    REGRET,
    Control,
    read_inventory,
    read_slack,
    whole_units,
)
from reverselog_env.engine.clairvoyant import peak_net_demand, stock_value
from reverselog_env.engine.forecast import Forecast, Renewal, forecast_flows, net_demand_spread
from reverselog_env.engine.inflow import open_period
from reverselog_env.engine.model import Model, World
from reverselog_env.engine.observation import observe
from reverselog_env.engine.past import Past
from reverselog_env.engine.prefetching import prefetch_counts, prefetch_events, prefetch_shipments
from reverselog_env.engine.settlement import Decision, Desk, settle
from reverselog_env.engine.state import NO_TAPE, NOT_STARTED, Episodes, arrays_at, clear
from reverselog_env.engine.tape import Draft, Fates, draw_tape
from reverselog_env.forecasting import Prior, update_posterior
from reverselog_env.support.arrays import Array, Floats, Ints, Record
from reverselog_env.support.jit import kernel, part

ADVANCE, LOOK = 1, 2  # separate, so that an estimator written in Python can run between them
_LEAST_SPREAD = 0.5


class Workspace(NamedTuple):
    """One thread's room for playing."""

    desk: Desk
    renewal: Renewal
    forecast: Forecast
    posterior: Floats


class Exchange(NamedTuple):
    """What goes in and out of a step, by episode."""

    actions: Floats
    observations: Array
    rewards: Floats
    closed: Array  # the journal entry of the period just played


@kernel
def start(
    model: Model, world: World, past: Past, batch: Episodes, draft: Draft, fates: Fates, rows: Ints
) -> None:
    """Draw the tapes of some rows of ``fates``, or mark an episode that has no room for its own.

    If there is a past, each episode already has the state that it led to.
    """
    for row in rows:
        index = fates.episodes[row]
        episode = Episodes(batch.status[index], *arrays_at(batch, index))
        if past.period == NOT_STARTED:
            _clear(model, episode)
        if draw_tape(model, world, past, draft, episode.tape, (fates, row)):
            _open_accounts(model, episode)
        else:
            episode.status["period"] = NO_TAPE


@kernel
def play(
    setup: tuple[Model, Episodes, Workspace, Control, Exchange, Prior],
    rows: tuple[Ints, Ints],
    which: Ints,
    stages: int,
) -> None:
    """Settle the period of each episode in ``which``, open the next one, and observe that.

    ``rows`` assign and sell, in a batch of one.
    """
    model, batch, work, control, exchange, prior = setup
    for index in which:
        episode = Episodes(batch.status[index], *arrays_at(batch, index))
        status, following = episode.status, min(index + 1, len(batch.status) - 1)
        if stages & ADVANCE and not NOT_STARTED <= status["period"] < model.rules.periods:
            continue
        prefetch_counts(model, batch, following, status["period"])
        if stages & ADVANCE and status["period"] != NOT_STARTED:
            action = exchange.actions[index]
            extra, keep = read_inventory(model, episode, control.inventory, action)
            read_slack(model, control.matching, action, work.desk.slack)
            settle(model, episode, work.desk, Decision(extra, keep, work.desk.slack, *rows))
            exchange.rewards[index] = _reward(model, episode, control.reward)
            exchange.closed[index] = episode.journal[status["period"]]
        prefetch_events(model, batch, following)
        if stages & ADVANCE:
            status["period"] += 1
            if status["period"] < model.rules.periods:
                open_period(model, episode)
        prefetch_shipments(model, batch, following)
        if stages & LOOK and status["period"] == model.rules.periods:
            _observe_end(exchange.observations, index)
        elif stages & LOOK:
            if len(prior.log_weights):
                _learn(model, episode, prior, work.posterior)
            _look(model, episode, work, exchange.observations[index])


@part
def _clear(model: Model, episode: Episodes) -> None:
    fleet, status = episode.fleet, episode.status
    for counts in episode.depot:
        clear(counts)
    for counts in (fleet.owners, fleet.pipeline, episode.evidence.holding):
        clear(counts)
    for cohort in range(len(fleet.holders)):
        clear(fleet.holders[cohort])
    clear(episode.evidence.failures)
    clear(episode.evidence.at_risk)
    status["period"], status["unsold"] = NOT_STARTED, model.rules.devices
    status["stock"], status["oldest"] = 0, len(episode.depot.stock)


@part
def _open_accounts(model: Model, episode: Episodes) -> None:
    """Count profit and the bound from now: the start, or the decision at which a fork is made."""
    status, schedule = episode.status, episode.tape.schedule
    period, stock = max(status["period"], 0), model.rules.initial_stock
    if status["period"] != NOT_STARTED:  # the period's net demand counts what has just come in
        entry = episode.journal[period]
        stock = status["stock"] - entry["arrivals"] - entry["seed_stock"]
    status["bound"] = status["stock_value"] = stock_value(model.market, schedule, period, stock)
    status["profit"], status["booked"] = 0.0, 0
    status["first_booked"] = schedule[period]["first_claim"]


@part
def _reward(model: Model, episode: Episodes, kind: int) -> float:
    status, period = episode.status, episode.status["period"]
    reward = episode.journal[period]["cash"]
    if kind != PROFIT:
        value = stock_value(model.market, episode.tape.schedule, period + 1, status["stock"])
        reward += value - status["stock_value"]
        status["stock_value"] = value
        # A replacement's fee was charged when it was shipped; a sold device's is charged now.
        reward += model.rules.fee * status["booked"]
        reward -= model.rules.fee * _failures_shipped(model, episode, expected=kind != REGRET)
    return reward / model.rules.reward_scale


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


@part
def _learn(model: Model, episode: Episodes, prior: Prior, scratch: Floats) -> None:
    evidence, hazard = episode.evidence, episode.fleet.hazard
    episode.status["uncertainty"] = update_posterior(
        prior, evidence.failures, evidence.at_risk, hazard[0], scratch
    )
    for age in range(hazard.shape[1] if model.rules.learns_replacements else 0):
        hazard[1, age] = hazard[0, age]


@part
def _look(model: Model, episode: Episodes, work: Workspace, observation: Record) -> None:
    status, period, forecast = episode.status, episode.status["period"], work.forecast
    forecast_flows(model, episode.fleet, period, status["unsold"], work.renewal, forecast)
    level, peak = peak_net_demand(forecast.net_demand, period, model.market[period]["look_ahead"])
    until = min(max(peak, period + model.rules.max_lead), model.rules.periods - 1)
    spread = net_demand_spread(model, episode.fleet, forecast, period, until, status["uncertainty"])
    status["level"], status["spread"] = level, max(spread, _LEAST_SPREAD)
    episode.journal[period]["level"] = whole_units(level)
    observe(model, episode, forecast, peak, observation)


@part
def _observe_end(observations: Array, index: int) -> None:
    """After the last period, time is 1 and nothing else is left."""
    clear(observations[index : index + 1].view(np.float32))
    observations[index]["time"] = 1.0
