"""Weighing a bad batch's cohorts apart from the others.

This is the inference of ``engine/shocks.py``, made quick enough for every period by treating counts
as Poisson.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.view import View
from reverselog_env.forecasting import Prior, scratch_size, update_posterior
from reverselog_env.kit import Blueprint, Floats, Model, clear, part, shared_part, total

_STEADYING = 10.0  # claims that the estimate of a hidden hazard counts for, before any are seen
_NEGLIGIBLE = 1e-3


class Suspicion(NamedTuple):
    """What the claims so far say of a bad batch, and room to work that out."""

    starts: Floats  # [period]: the chance that one starts then
    hazard: Floats  # [age - 1]: of usual devices
    added: Floats  # [period]: claims beyond the engine's forecast, if one has been sold
    sums: Floats  # [2, period]
    at_risk: Floats  # [age - 1]: with each bad device counted as several
    prior: Prior
    scratch: Floats


def empty_suspicion(blueprint: Blueprint) -> Suspicion:
    """Return room for one episode at a time."""
    rules, prior = blueprint.model.rules, blueprint.prior
    starts, added = np.zeros((2, rules.periods))
    hazard, at_risk = np.zeros((2, rules.max_age))
    scratch = np.zeros(scratch_size(prior))
    return Suspicion(starts, hazard, added, np.zeros((2, rules.periods)), at_risk, prior, scratch)


@shared_part
def weigh_batch(model: Model, view: View, out: Suspicion) -> None:
    """Fill in ``starts``, ``hazard`` and ``added``."""
    _weigh_starts(model, view, out)
    clear(out.added)
    for age in range(len(out.hazard)):
        out.hazard[age] = view.first_hazard[age]
    if total(out.starts[: view.period + 1]) < _NEGLIGIBLE:
        return
    if model.rules.learning:
        _count_bad_devices_apart(model, view, out)
        update_posterior(out.prior, view.failures, out.at_risk, out.hazard, out.scratch)
        _lower_usual_claims(model, view, out)
    _add_bad_claims(model, view, out)


@part
def _weigh_starts(model: Model, view: View, out: Suspicion) -> None:
    rules, before, starts = model.rules, model.market["bad_batch"], out.starts
    claimed, due = out.sums[0], out.sums[1]
    _count_first_claims(model, view, claimed, due)
    all_claimed, all_due = total(claimed) + _STEADYING, total(due) + _STEADYING
    no_batch = highest = math.log(max(1 - total(before), 1e-300))
    for start in range(len(starts)):
        if before[start] > 0:
            run = slice(start, start + rules.batch_periods)
            more = (rules.batch_factor - 1) * total(due[run])
            if rules.learning:  # a higher hazard in all devices could explain the same claims
                more = all_claimed * math.log1p(more / all_due)
            gain = total(claimed[run]) * math.log(rules.batch_factor) - more
            starts[start] = math.log(before[start]) + gain
            highest = max(highest, starts[start])
    for start in range(len(starts)):
        starts[start] = math.exp(starts[start] - highest) if before[start] > 0 else 0.0
    whole = total(starts) + math.exp(no_batch - highest)
    for start in range(len(starts)):
        starts[start] /= whole


@part
def _count_first_claims(model: Model, view: View, claimed: Floats, due: Floats) -> None:
    """Count them by period of sale, beside those expected of usual devices."""
    clear(claimed)
    clear(due)
    for cohort in range(len(model.cohorts)):
        sold, end = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        if sold < view.period <= end:
            replaced = total(view.holders[cohort])
            exposure = total(view.first_hazard[: view.period - sold])
            claimed[sold] += replaced
            due[sold] += (view.owners[cohort] + replaced / 2) * exposure


@part
def _chance_of_being_bad(model: Model, now: int, starts: Floats, sold: int) -> float:
    """A batch that has not begun is left out: a margin guards against it, not the forecast."""
    chance = total(starts[max(sold + 1 - model.rules.batch_periods, 0) : min(sold, now) + 1])
    return chance if chance > _NEGLIGIBLE else 0.0


@part
def _count_bad_devices_apart(model: Model, view: View, out: Suspicion) -> None:
    """A bad device is evidence on the usual hazard as several devices would be."""
    for age in range(len(out.at_risk)):
        out.at_risk[age] = view.at_risk[age]
    for cohort in range(len(model.cohorts)):
        sold, end = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        chance = _chance_of_being_bad(model, view.period, out.starts, sold)
        if chance > 0 and sold < view.period <= end:
            replaced, ages = total(view.holders[cohort]), view.period - sold
            in_use = view.owners[cohort] + replaced
            per_hazard = replaced / max(total(view.first_hazard[:ages]), 1e-300)
            for age in range(ages):
                out.at_risk[age] += (model.rules.batch_factor - 1) * chance * in_use
                in_use -= per_hazard * view.first_hazard[age]


@part
def _owners(model: Model, view: View, cohort: int) -> float:
    entry = model.cohorts[cohort]
    if entry["sold"] <= view.period:
        return float(view.owners[cohort])
    return view.unsold * entry["share"] / max(model.market[view.period]["sales_to_come"], 1e-300)


@part
def _lower_usual_claims(model: Model, view: View, out: Suspicion) -> None:
    """Scale each period's forecast as the owners' hazards change, now that the batch is apart."""
    before, after = out.sums[0], out.sums[1]
    clear(before)
    clear(after)
    for cohort in range(len(model.cohorts)):
        sold, end = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        owners = _owners(model, view, cohort)
        for period in range(max(view.period, sold) + 1, min(end + 1, len(before))):
            before[period] += owners * view.first_hazard[period - sold - 1]
            after[period] += owners * out.hazard[period - sold - 1]
    for period in range(view.period + 1, len(before)):
        if before[period] > 0:
            out.added[period] = view.expected_claims[period] * (after[period] / before[period] - 1)


@part
def _add_bad_claims(model: Model, view: View, out: Suspicion) -> None:
    """A bad device that fails is replaced by a usual one, so only those still in use add any."""
    rules, now = model.rules, view.period
    for cohort in range(len(model.cohorts)):
        sold, end = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        bad = _chance_of_being_bad(model, now, out.starts, sold) * _owners(model, view, cohort)
        for period in range(max(now, sold) + 1, min(end + 1, rules.periods) if bad > 0 else 0):
            usual = out.hazard[period - sold - 1]
            hazard = min(rules.batch_factor * usual, 1.0)
            out.added[period] += bad * (hazard - usual)
            bad *= 1 - hazard
