"""The compiled update behind ``bayes``.

The model: a product fails at the rates of one *candidate* curve, times a factor for each band of
ages. The factors' logarithms are jointly normal, so failures at early ages move the later ages as
far as the basis says that they should. Bands are taken in one at a time. A band's factor is
treated as a gamma variable, which Poisson counts update in closed form, even a count of zero, and
the change is passed to the other bands by regression (West, Harrison and Migon's linear Bayes
update). The covariance then depends on the counts alone, so all candidates share it.

A *rate* is failures per period spent working, where a unit that fails works for half the period.
Unlike a hazard, it can be multiplied freely.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.elementary import exp_in_place, log_in_place
from reverselog_env.support.jit import kernel, part, shared_part, sum_part

# An age's own record outweighs the fitted curve once it should hold this many failures, so that
# with enough units the estimate becomes Kaplan-Meier's whatever the basis.
CREDIBLE_FAILURES = 200.0
_NEGLIGIBLE_WEIGHT = 1e-6
_LANES = 4  # what goes to the quick exp and log is padded to whole vectors


class Prior(NamedTuple):
    """What a basis says about a product before its first claim. Made by ``fit_prior``."""

    rates: Floats  # (candidates, ages)
    log_weights: Floats  # (candidates,)
    covariance: Floats  # (bands, bands), of the log factors
    band_edges: Ints  # (bands + 1,), as indices of ages


class Belief(NamedTuple):
    """The posterior, as flat views of a scratch array."""

    log_weights: Floats  # (candidates,), not normalised
    log_factors: Floats  # (candidates x bands,)
    covariance: Floats  # (bands x bands,)
    gains: Floats  # (bands,): each band's regression on the band being taken in
    band_totals: Floats  # (bands,): the mean rate, summed over each band's ages
    room: Floats  # for exponentials and logarithms in bulk


def scratch_size(prior: Prior) -> int:
    """Return the length of the float64 array that ``update_posterior`` works in."""
    candidates, bands = len(prior.log_weights), len(prior.covariance)
    return candidates + (candidates + bands + 2) * bands + (bands + 1) * (candidates + _LANES)


@part
def belief_in(prior: Prior, scratch: Floats) -> Belief:
    """Name the pieces of ``scratch``."""
    candidates, bands = prior.log_weights.shape[0], prior.covariance.shape[0]
    factors_end = candidates + candidates * bands
    covariance_end = factors_end + bands * bands
    return Belief(
        scratch[0:candidates],
        scratch[candidates:factors_end],
        scratch[factors_end:covariance_end],
        scratch[covariance_end : covariance_end + bands],
        scratch[covariance_end + bands : covariance_end + 2 * bands],
        scratch[covariance_end + 2 * bands :],
    )


@kernel
def update_posterior(
    prior: Prior, failures: Floats, at_risk: Floats, hazard: Floats, scratch: Floats
) -> float:
    """Write the posterior mean hazard into ``hazard``, given a whole life table.

    Returns the coefficient of variation of the overall level: the rate summed over all ages.
    """
    return update_belief(prior, (failures, at_risk), hazard, scratch, False)


@shared_part
def update_belief(
    prior: Prior, table: tuple[Floats, Floats], hazard: Floats, scratch: Floats, quick: bool
) -> float:
    """As ``update_posterior``, with the ``quick`` exp and log if the last bits do not matter.

    They do in a replay's scenario, which holds the prior's hazard and is known by its hash.
    """
    (failures, at_risk), belief = table, belief_in(prior, scratch)
    bands = prior.covariance.shape[0]
    for index in range(scratch.shape[0]):
        scratch[index] = 0.0
    for candidate in range(prior.log_weights.shape[0]):
        belief.log_weights[candidate] = prior.log_weights[candidate]
    for band in range(bands):
        for other in range(bands):
            belief.covariance[_at(band, bands, other)] = prior.covariance[band, other]
    for age in range(hazard.shape[0]):  # until the rates are known, it holds the periods worked
        hazard[age] = at_risk[age] - 0.5 * failures[age]
    for band in range(bands):
        _take_in_band(prior, belief, (failures, hazard), band, quick)
    variation = _write_mean_rates(prior, belief, hazard, quick)
    for age in range(hazard.shape[0]):
        worked = at_risk[age] - 0.5 * failures[age]
        rate = credible_rate(hazard[age], failures[age], worked)
        hazard[age] = min(rate_to_hazard(rate), 1.0)
    return variation


@part
def credible_rate(rate, failures, worked):  # type: ignore[no-untyped-def]
    """Move a fitted rate, or an array of them, towards the record of that very age."""
    return rate * (CREDIBLE_FAILURES + failures) / (CREDIBLE_FAILURES + rate * worked)


@part
def rate_to_hazard(rate):  # type: ignore[no-untyped-def]
    """Return the chance of failing within a period, which passes 1 where the rate passes 2."""
    return rate / (1.0 + 0.5 * rate)


@part
def _at(row: int, width: int, column: int) -> np.uint64:
    """Unsigned indices spare the compiled loops a test for negative ones."""
    return np.uint64(row * width + column)


@part
def _padded(count: int, quick: bool) -> int:
    return (count + _LANES - 1) & -_LANES if quick else count


@part
def _take_in_band(
    prior: Prior, belief: Belief, record: tuple[Floats, Floats], band: int, quick: bool
) -> None:
    (failures, worked), candidates, bands = record, len(prior.log_weights), len(prior.covariance)
    start, stop = np.uint64(prior.band_edges[band]), np.uint64(prior.band_edges[band + 1])
    count = periods = 0.0
    for age in range(start, stop):
        count += failures[age]
        periods += worked[age]
    if periods <= 0.0:
        return
    variance = belief.covariance[band * bands + band]
    for other in range(bands):
        belief.gains[other] = belief.covariance[_at(band, bands, other)] / variance
    odds, falls = belief.room[:candidates], belief.room[candidates:]
    for candidate in range(candidates):
        odds[candidate] = belief.log_factors[_at(candidate, bands, band)]
    exp_in_place(belief.room[: _padded(candidates, quick)], quick)
    for candidate in range(candidates):
        expected = 0.0
        for age in range(start, stop):
            expected += prior.rates[candidate, age] * worked[age]
        odds[candidate] *= variance * expected
        falls[candidate] = 1.0 + odds[candidate]
    log_in_place(belief.room[: _padded(2 * candidates, quick)], quick)
    gamma_shape, rise = 1.0 / variance + 0.5, math.log(1.0 + variance * count)
    for candidate in range(candidates):
        # The count's negative binomial likelihood, less the terms that all candidates share.
        log_odds, fall = odds[candidate], falls[candidate]
        belief.log_weights[candidate] += count * log_odds - (gamma_shape + count) * fall
        for other in range(bands):
            belief.log_factors[_at(candidate, bands, other)] += belief.gains[other] * (rise - fall)
    explained = variance - variance / (1.0 + variance * count)
    for row in range(bands):
        share = explained * belief.gains[row]
        for other in range(bands):
            belief.covariance[_at(row, bands, other)] -= share * belief.gains[other]


@part
def _write_mean_rates(prior: Prior, belief: Belief, rates: Floats, quick: bool) -> float:
    candidates, bands = prior.log_weights.shape[0], prior.covariance.shape[0]
    heaviest = belief.log_weights[0]
    for candidate in range(candidates):
        heaviest = max(heaviest, belief.log_weights[candidate])
    factors = belief.room[candidates:]
    for candidate in range(candidates):
        belief.room[candidate] = belief.log_weights[candidate] - heaviest
        for band in range(bands):
            place, variance = _at(candidate, bands, band), belief.covariance[_at(band, bands, band)]
            factors[place] = belief.log_factors[place] + 0.5 * variance
    exp_in_place(belief.room[: _padded(candidates * (bands + 1), quick)], quick)
    for age in range(rates.shape[0]):
        rates[age] = 0.0
    weights = levels = squares = 0.0
    for candidate in range(candidates):
        weight = belief.room[candidate]
        if weight < _NEGLIGIBLE_WEIGHT:
            continue
        level = 0.0
        for band in range(bands):
            factor = factors[_at(candidate, bands, band)]
            total = _add_band(prior, (candidate, band), weight * factor, rates)
            belief.band_totals[band] += weight * factor * total
            level += factor * total
        weights += weight
        levels += weight * level
        squares += weight * level * level
    for age in range(rates.shape[0]):
        rates[age] /= weights
    within = 0.0
    for band in range(bands):
        for other in range(bands):
            covariance = belief.covariance[band * bands + other]
            within += belief.band_totals[band] * belief.band_totals[other] * covariance
    second_moment = squares * weights / (levels * levels) * math.exp(within / (levels * levels))
    return math.sqrt(max(second_moment - 1.0, 0.0))


@sum_part
def _add_band(prior: Prior, where: tuple[int, int], scale: float, rates: Floats) -> float:
    """Add a multiple of one candidate's rates in one band, and return their plain sum."""
    (candidate, band), total = where, 0.0
    for age in range(np.uint64(prior.band_edges[band]), np.uint64(prior.band_edges[band + 1])):
        rate = prior.rates[candidate, age]
        rates[age] += scale * rate
        total += rate
    return total
