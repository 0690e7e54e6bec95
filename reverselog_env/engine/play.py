"""The engine's two entry points: start some episodes, and play one period of some."""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.actions import Control, read_slack, read_trade, whole_units
from reverselog_env.engine.customers import Draft
from reverselog_env.engine.forecast import Forecast, Renewal, forecast_arrivals, forecast_claims
from reverselog_env.engine.inflow import open_period
from reverselog_env.engine.model import Model, World
from reverselog_env.engine.observation import observe
from reverselog_env.engine.past import Past
from reverselog_env.engine.plan import make_plan, plan_order_spread
from reverselog_env.engine.prefetching import prefetch_ages, prefetch_events, prefetch_shipments
from reverselog_env.engine.rewards import open_accounts, reward
from reverselog_env.engine.settlement import Decision, Desk, settle
from reverselog_env.engine.signals import note_surprises, observe_signals
from reverselog_env.engine.state import NO_TAPE, NOT_STARTED, Episodes, Tape, arrays_at, clear
from reverselog_env.engine.tape import Fates, draw_tape
from reverselog_env.forecasting import Prior, update_posterior
from reverselog_env.support.arrays import Array, Floats, Ints, Record
from reverselog_env.support.jit import kernel, part

ADVANCE, LOOK = 1, 2  # separate, so that an estimator written in Python can run between them
# After each step: the periods left to play, and the money so far.
STANDING = np.dtype([("left", "i8"), ("profit", "f8"), ("bound", "f8")])


class Workspace(NamedTuple):
    """One thread's room for playing."""

    desk: Desk
    renewal: Renewal
    forecast: Forecast
    posterior: Floats
    rungs: Array  # for a ladder


class Exchange(NamedTuple):
    """What goes in and out of a step, by episode."""

    actions: Floats
    observations: Array
    rewards: Floats
    closed: Array  # the journal entry of the period just played
    standing: Array
    # For compiled policies, and by the episodes of one batch; otherwise these have no rows.
    forecasts: Floats  # [episode, field of Forecast, period]
    wanted: Ints  # [episode, warranty end]: the devices to ship, in place of the slacks


Setup = tuple[Model, Episodes, Workspace, Control, Prior, Exchange, int]


@kernel
def start(
    setup: tuple[Model, World, Past, Episodes, Draft, Array], fates: Fates, rows: Ints
) -> None:
    """Draw the tapes of some rows of ``fates``, or mark an episode that has no room for its own.

    If there is a past, each episode already has the state that it led to.
    """
    model, world, past, batch, draft, rungs = setup
    drawn = -1
    for row in rows:
        index = fates.episodes[row]
        episode = Episodes(batch.status[index], *arrays_at(batch, index))
        if past.period == NOT_STARTED:
            _clear(model, episode)
        same = drawn >= 0 and batch.status[drawn]["key"] == fates.keys[row]
        if same:
            _copy_tape(batch.tape, drawn, episode.tape)
        if same or draw_tape(model, world, past, draft, episode.tape, (fates, row)):
            drawn = index
            open_accounts(model, episode, rungs)
            episode.status["key"] = fates.keys[row]
        else:
            episode.status["period"] = NO_TAPE


@kernel
def play(setup: Setup, rows: tuple[Ints, Ints], which: Ints, stages: int) -> None:
    """Settle the period of each episode in ``which``, open the next one, and observe that.

    ``setup`` ends with the exchange, and the place of the batch's first episode in it. ``rows``
    assign and sell, in a batch of one.
    """
    model, batch, work, control, prior, exchange, offset = setup
    looked_at = -1
    for index in which:
        episode = Episodes(batch.status[index], *arrays_at(batch, index))
        status, following = episode.status, min(index + 1, len(batch.status) - 1)
        if stages & ADVANCE and not NOT_STARTED <= status["period"] < model.rules.periods:
            continue
        place = offset + index
        if stages & ADVANCE and status["period"] != NOT_STARTED:
            action = exchange.actions[place]
            trade = read_trade(model, episode, control, action)
            read_slack(model, control.matching, action, work.desk.slack)
            wanted = exchange.wanted[index] if len(exchange.wanted) else work.desk.wanted[:0]
            settle(model, episode, work.desk, Decision(trade, work.desk.slack, wanted, *rows))
            exchange.rewards[place] = reward(model, episode, work.rungs, control.reward)
            exchange.closed[place] = episode.journal[status["period"]]
        prefetch_events(model, batch, following)
        if stages & ADVANCE:
            status["period"] += 1
            if status["period"] < model.rules.periods:
                open_period(model, episode)
                note_surprises(episode)
        standing = exchange.standing[place]
        standing["left"] = model.rules.periods - status["period"]
        standing["profit"], standing["bound"] = status["profit"], status["bound"]
        prefetch_shipments(batch, following)
        if stages & LOOK and status["period"] == model.rules.periods:
            _observe_end(exchange.observations, place)
        elif stages & LOOK:
            # Claims do not depend on decisions, so episodes on one tape share their forecast.
            shared = looked_at >= 0 and _same_moment(status, batch.status[looked_at])
            if len(prior.log_weights) and shared:
                _copy_estimate(batch, looked_at, episode)
            elif len(prior.log_weights):
                _learn(model, episode, prior, work.posterior)
            if not shared:
                prefetch_ages(model, batch, following, status["period"])
                forecast_claims(
                    model,
                    episode.fleet,
                    status["period"],
                    status["unsold"],
                    work.renewal,
                    work.forecast,
                )
            _look(model, episode, work, control.version, exchange.observations[place])
            if len(exchange.forecasts):
                _copy_forecast(work.forecast, exchange.forecasts[index])
            looked_at = index


@part
def _clear(model: Model, episode: Episodes) -> None:
    fleet, status = episode.fleet, episode.status
    for counts in episode.depot:
        clear(counts)
    for counts in (fleet.owners, fleet.pipeline, fleet.holding):
        clear(counts)
    for cohort in range(len(fleet.holders)):
        clear(fleet.holders[cohort])
    clear(episode.evidence.failures)
    clear(episode.evidence.at_risk)
    status["period"], status["unsold"] = NOT_STARTED, model.rules.devices
    status["stock"], status["oldest"] = 0, len(episode.depot.stock)
    status["claims_due"] = status["claims_seen"] = status["claims_foreseen"] = 0.0
    status["arrivals_due"] = status["arrivals_seen"] = status["arrivals_foreseen"] = 0.0


@part
def _learn(model: Model, episode: Episodes, prior: Prior, scratch: Floats) -> None:
    evidence, hazard = episode.evidence, episode.fleet.hazard
    episode.status["uncertainty"] = update_posterior(
        prior, evidence.failures, evidence.at_risk, hazard[0], scratch
    )
    if model.rules.learns_replacements:
        _copy(hazard[0], hazard[1])


@part
def _same_moment(status: Record, other: Record) -> bool:
    return status["key"] == other["key"] and status["period"] == other["period"]


@part
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@part
def _copy_tape(tapes: Tape, source: int, tape: Tape) -> None:
    _copy(tapes.schedule[source], tape.schedule)
    _copy(tapes.events[source, : tape.schedule[-1]["stop"]], tape.events)
    _copy(tapes.cohort_sizes[source], tape.cohort_sizes)
    _copy(tapes.replacement_cdf[source], tape.replacement_cdf)


@part
def _copy_estimate(batch: Episodes, source: int, episode: Episodes) -> None:
    episode.status["uncertainty"] = batch.status[source]["uncertainty"]
    for kind in range(2):
        _copy(batch.fleet.hazard[source, kind], episode.fleet.hazard[kind])


@part
def _copy_forecast(forecast: Forecast, out: Floats) -> None:
    for field, values in enumerate(forecast):
        _copy(values, out[field])


@part
def _look(model: Model, episode: Episodes, work: Workspace, version: int, out: Record) -> None:
    status, period, forecast = episode.status, episode.status["period"], work.forecast
    forecast_arrivals(model, episode.fleet, period, forecast)
    make_plan(model, episode, forecast, work.rungs)
    episode.journal[period]["level"] = whole_units(status["level"])
    observe(model, episode, forecast, out)
    if version:
        plan_order_spread(model, episode, forecast)
        observe_signals(model, episode, forecast, out)


@part
def _observe_end(observations: Array, index: int) -> None:
    """After the last period, time is 1 and nothing else is left."""
    clear(observations[index : index + 1].view(np.float32))
    observations[index]["time"] = 1.0
