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
from reverselog_env.support.jit import kernel, part, sum_part

# An age's own record outweighs the fitted curve once it should hold this many failures, so that
# with enough units the estimate becomes Kaplan-Meier's whatever the basis.
CREDIBLE_FAILURES = 200.0
_NEGLIGIBLE_WEIGHT = 1e-6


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


def scratch_size(prior: Prior) -> int:
    """Return the length of the float64 array that ``update_posterior`` works in."""
    candidates, bands = len(prior.log_weights), len(prior.covariance)
    return candidates + (candidates + bands + 2) * bands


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
    )


@kernel
def update_posterior(
    prior: Prior, failures: Floats, at_risk: Floats, hazard: Floats, scratch: Floats
) -> float:
    """Write the posterior mean hazard into ``hazard``, given a whole life table.

    Returns the coefficient of variation of the overall level: the rate summed over all ages.
    """
    belief = belief_in(prior, scratch)
    bands = prior.covariance.shape[0]
    for index in range(scratch.shape[0]):
        scratch[index] = 0.0
    for candidate in range(prior.log_weights.shape[0]):
        belief.log_weights[candidate] = prior.log_weights[candidate]
    for band in range(bands):
        for other in range(bands):
            belief.covariance[band * bands + other] = prior.covariance[band, other]
    for age in range(hazard.shape[0]):  # until the rates are known, it holds the periods worked
        hazard[age] = at_risk[age] - 0.5 * failures[age]
    for band in range(bands):
        _take_in_band(prior, belief, failures, hazard, band)
    variation = _write_mean_rates(prior, belief, hazard)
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
def _take_in_band(
    prior: Prior, belief: Belief, failures: Floats, worked: Floats, band: int
) -> None:
    bands = prior.covariance.shape[0]
    # Unsigned ages spare the compiled loops a test for negative indices.
    start, stop = np.uint64(prior.band_edges[band]), np.uint64(prior.band_edges[band + 1])
    count = periods = 0.0
    for age in range(start, stop):
        count += failures[age]
        periods += worked[age]
    if periods <= 0.0:
        return
    variance = belief.covariance[band * bands + band]
    for other in range(bands):
        belief.gains[other] = belief.covariance[band * bands + other] / variance
    gamma_shape = 1.0 / variance + 0.5
    rise = math.log(1.0 + variance * count)
    for candidate in range(prior.log_weights.shape[0]):
        expected = 0.0
        for age in range(start, stop):
            expected += prior.rates[candidate, age] * worked[age]
        log_factors = belief.log_factors[np.uint64(candidate * bands) :]
        odds = variance * expected * math.exp(log_factors[band])
        fall = math.log(1.0 + odds)
        # The count's negative binomial likelihood, less the terms that all candidates share.
        belief.log_weights[candidate] += count * math.log(odds) - (gamma_shape + count) * fall
        for other in range(bands):
            log_factors[other] += belief.gains[other] * (rise - fall)
    explained = variance - variance / (1.0 + variance * count)
    for row in range(bands):
        share = explained * belief.gains[row]
        for other in range(bands):
            belief.covariance[np.uint64(row * bands + other)] -= share * belief.gains[other]


@part
def _write_mean_rates(prior: Prior, belief: Belief, rates: Floats) -> float:
    candidates, bands = prior.log_weights.shape[0], prior.covariance.shape[0]
    heaviest = belief.log_weights[0]
    for candidate in range(candidates):
        heaviest = max(heaviest, belief.log_weights[candidate])
    for age in range(rates.shape[0]):
        rates[age] = 0.0
    weights = levels = squares = 0.0
    for candidate in range(candidates):
        weight = math.exp(belief.log_weights[candidate] - heaviest)
        if weight < _NEGLIGIBLE_WEIGHT:
            continue
        level = 0.0
        for band in range(bands):
            log_factor = belief.log_factors[candidate * bands + band]
            factor = math.exp(log_factor + 0.5 * belief.covariance[band * bands + band])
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
