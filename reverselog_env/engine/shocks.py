"""What the past says of a bad batch and of an outage, neither of which is ever announced."""

import numpy as np

from reverselog_env.engine.blueprint import Blueprint
from reverselog_env.engine.model import Model
from reverselog_env.engine.past import Past, event_periods
from reverselog_env.engine.state import LOST
from reverselog_env.forecasting import LifeTable, scratch_size, update_posterior
from reverselog_env.support.arrays import Floats

_TINY = 1e-300


def batch_chances(blueprint: Blueprint, past: Past, table: LifeTable) -> Floats:
    """Return the chance that a bad batch starts in each period, given the claims so far.

    With a known law this is exact. With a hidden one, the hazard is taken to have its estimated
    shape, and a gamma-distributed level with the prior's mean and spread.
    """
    model, before = blueprint.model, blueprint.model.market["bad_batch"]
    if not before.any() or past.period < 0:
        return before
    factor, (failures, at_risk) = model.rules.batch_factor, _owners_by_age(model, past)
    starts = np.flatnonzero(before)
    inside = np.array([_in_batch(model, start) for start in starts.tolist()])
    if blueprint.basis is None:
        usual = blueprint.hazards[0]
        bad, survivors = np.minimum(factor * usual, 1), at_risk - failures
        gains = failures @ _log_ratio(bad, usual) + survivors @ _log_ratio(1 - bad, 1 - usual)
        return _updated(before, starts, inside @ gains)
    expected, now = np.zeros((2, model.rules.max_age))
    scratch, nothing = np.zeros(scratch_size(blueprint.prior)), np.zeros(len(now))
    variation = update_posterior(blueprint.prior, nothing, nothing, expected, scratch)
    update_posterior(blueprint.prior, table.failures, table.at_risk, now, scratch)
    hazard, shape = now * expected.sum() / now.sum(), 1 / max(variation, 1e-3) ** 2
    more = (factor - 1) * (inside @ at_risk @ hazard) / (shape + table.at_risk @ hazard)
    gains = inside @ failures.sum(axis=1) * np.log(factor)
    return _updated(before, starts, gains - (shape + table.failures.sum()) * np.log1p(more))


def batch_exposure(model: Model, past: Past, start: int) -> Floats:
    """Return the units by age that a bad batch from ``start`` adds to those at risk."""
    if start > past.period:
        return np.zeros(model.rules.max_age)
    at_risk = _owners_by_age(model, past)[1]
    return (model.rules.batch_factor - 1) * (_in_batch(model, start) @ at_risk)


def outage_chances(model: Model, past: Past) -> Floats:
    """Return the chance that an outage starts in each period, given the arrivals so far."""
    rules, before = model.rules, model.market["outage"]
    if not before.any() or past.period < 0:
        return before
    sent, _ = event_periods(past.schedule)
    leads, back = past.events["lead"], past.events["lead"] > LOST
    width = min(rules.max_lead + rules.outage_periods, rules.periods) + 1
    arrived = np.zeros((past.period + 1, width))
    np.add.at(arrived, (sent[back], leads[back]), 1)
    away = np.bincount(sent[past.away], minlength=len(arrived))
    due = np.arange(len(arrived))[:, None] + np.arange(width)
    usual, maker = model.repair["chance"][:width], model.repair["maker"][:width]

    def likelihood(start: int) -> float:
        stop = start + rules.outage_periods
        held = maker * ((start <= due) & (due < stop))
        chances = (usual - held + (due == stop) * held.sum(axis=1)[:, None]) * (due <= past.period)
        missing = np.maximum(1 - chances.sum(axis=1), _TINY)
        return float((arrived * np.log(np.maximum(chances, _TINY))).sum() + away @ np.log(missing))

    starts = np.flatnonzero(before[: past.period + 1])
    gains = np.array([likelihood(start) for start in starts.tolist()])
    return _updated(before, starts, gains - likelihood(rules.periods))


def _updated(before: Floats, starts: np.ndarray, gains: Floats) -> Floats:
    """Apply Bayes' rule. ``gains`` are the log likelihoods of ``starts``, less that of no shock."""
    with np.errstate(divide="ignore"):
        logs = np.log(np.append(before, max(1 - before.sum(), 0)))
    logs[starts] += gains
    weights = np.exp(logs - logs.max())
    return weights[:-1] / weights.sum()


def _log_ratio(one: Floats, other: Floats) -> Floats:
    return np.log(np.maximum(one, _TINY)) - np.log(np.maximum(other, _TINY))


def _in_batch(model: Model, start: int) -> Floats:
    sold = model.cohorts["sold"]
    return ((start <= sold) & (sold < start + model.rules.batch_periods)).astype(float)


def _owners_by_age(model: Model, past: Past) -> tuple[Floats, Floats]:
    """Return the failures of sold devices, and those at risk, by cohort and by age from 1."""
    periods, claims = event_periods(past.schedule)
    first = past.events["previous"] == np.arange(len(past.events))
    events, ages = past.events[first], np.arange(1, model.rules.max_age + 1)
    left = np.zeros((2, len(model.cohorts), len(ages)))
    np.add.at(
        left, (claims[first] * 1, events["cohort"], periods[first] - events["installed"] - 1), 1
    )
    returns, failures = left
    at_risk = past.cohort_sizes[:, None] - np.cumsum(returns + failures, axis=1) + failures
    reached = np.minimum(model.cohorts["end"], past.period) - model.cohorts["sold"]
    return failures, at_risk * (ages <= reached[:, None])
