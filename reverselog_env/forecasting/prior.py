"""Fitting the prior of ``bayes`` to a basis.

The basis products' log rates by age band are taken as draws from one normal population, whose
mean and covariance are fitted by EM. That smooths each product as far as its own counts call for.
Each then becomes a candidate, pulled part of the way to the mean, and the rest of the population's
covariance becomes the room that a new product has around a candidate. So a basis whose products
differ tenfold gives a wide prior, and one of near twins a narrow one.

Products count by their units, since those bought in handfuls are often trials that went badly, and
a poor guide to one that is sold in thousands.
"""

import numpy as np

from reverselog_env.forecasting.filtering import (
    Prior,
    belief_in,
    credible_rate,
    scratch_size,
    update_posterior,
)
from reverselog_env.forecasting.types import Basis
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.jit import call_bound

_BANDS = 7
_EM_STEPS = 12
# How much of its distance from the population's mean a candidate keeps.
_KEPT = 0.9
# A few products cannot settle a covariance, so a stock one counts as this many more. It counts
# for less beside exact laws, whose differences no noise hides.
_STOCK_PRODUCTS, _STOCK_PRODUCTS_IF_EXACT = 6.0, 1.0
# Its log variances: of the whole level, of a drift with age, and of each band on its own.
_STOCK_LEVEL, _STOCK_DRIFT, _STOCK_BAND = 0.3, 0.5, 0.1
_DRIFT_REACH = 4.0  # in log age
# A basis with hazards of exactly zero would otherwise make the prior absurdly wide.
_MAX_VARIANCE = 2.0
# Two last candidates stand for a product unlike any before it: the mean curve, times these.
_OUTLIER_LEVELS = (1 / 3, 3.0)
_OUTLIER_WEIGHT = 0.02
_EXACT_UNITS = 1e8
_LEAST_RATE = 1e-12


def fit_prior(basis: Basis) -> Prior:
    """Return the prior whose first candidates are the basis's products, in order."""
    at_risk = np.full_like(basis.hazards, _EXACT_UNITS) if basis.at_risk is None else basis.at_risk
    at_risk = np.ascontiguousarray(at_risk)
    failures = np.ascontiguousarray(basis.hazards * at_risk)
    edges = _band_edges(basis.max_age)
    widths = np.diff(edges)
    log_ages = np.log(np.arange(1, basis.max_age + 1))
    centres = np.add.reduceat(log_ages, edges[:-1]) / widths
    extra = _STOCK_PRODUCTS_IF_EXACT if basis.at_risk is None else _STOCK_PRODUCTS
    sizes = basis.sizes
    # A basis that one product dominates counts as few products.
    stock_share = extra / (extra + sizes.sum() ** 2 / (sizes @ sizes))
    log_rates, doubt = _fit_population(failures, at_risk, sizes, edges, centres, stock_share)

    # Join each product's bands by a smooth curve, then restore the detail that its counts bear out.
    curves = np.exp([np.interp(log_ages, centres, row) for row in log_rates])
    band_means = np.add.reduceat(curves, edges[:-1], axis=1) / widths
    curves *= np.repeat(np.exp(log_rates) / band_means, widths, axis=1)
    curves = np.maximum(credible_rate(curves, failures, at_risk - failures / 2), _LEAST_RATE)

    spread = log_rates - _mean(log_rates, sizes)
    measured = doubt + (1 - _KEPT**2) * _moments(spread, sizes)
    room = _capped((1 - stock_share) * measured + stock_share * _stock_covariance(centres))
    log_curves = np.log(curves) - np.repeat((1 - _KEPT) * spread, widths, axis=1)
    outliers = _mean(log_curves, sizes) + np.log(_OUTLIER_LEVELS)[:, None]
    rates = np.exp(np.vstack([log_curves, outliers]))
    weights = np.full(len(rates), _OUTLIER_WEIGHT)
    weights[: len(spread)] = (1 - _OUTLIER_WEIGHT * len(outliers)) * sizes / sizes.sum()

    # Widening a lognormal raises its mean. Undo that, so that the prior's mean is the basis's.
    widening = np.repeat(np.exp(np.diag(room) / 2), widths)
    rates *= _mean(curves, sizes) / (weights @ rates * widening)
    return Prior(np.ascontiguousarray(rates), np.log(weights), np.ascontiguousarray(room), edges)


def _band_edges(max_age: int) -> Ints:
    """Return bands that widen with age, since hazards change fastest just after the sale."""
    bands = min(_BANDS, max_age)
    ends = np.maximum(np.geomspace(max_age, 1, bands)[::-1].round(), np.arange(1, bands + 1))
    return np.append(0, ends).astype(np.int64)


def _stock_covariance(centres: Floats) -> Floats:
    drift = _STOCK_DRIFT * np.exp(-np.abs(centres[:, None] - centres) / _DRIFT_REACH)
    return _STOCK_LEVEL + drift + _STOCK_BAND * np.eye(len(centres))


def _mean(rows: Floats, sizes: Floats) -> Floats:
    return (rows * sizes[:, None]).sum(axis=0) / sizes.sum()


def _moments(spread: Floats, sizes: Floats) -> Floats:
    weighted = spread * np.sqrt(sizes)[:, None]
    return weighted.T @ weighted / sizes.sum()


def _capped(covariance: Floats) -> Floats:
    shrink = np.sqrt(np.minimum(1.0, _MAX_VARIANCE / np.diag(covariance)))
    return covariance * np.outer(shrink, shrink)


def _fit_population(
    failures: Floats,
    at_risk: Floats,
    sizes: Floats,
    edges: Ints,
    centres: Floats,
    stock_share: float,
) -> tuple[Floats, Floats]:
    """Return each product's smoothed log rate by band, and the mean covariance of their errors."""
    products, bands = len(failures), len(centres)
    counts = np.add.reduceat(failures.sum(axis=0), edges[:-1])
    worked = np.add.reduceat((at_risk - failures / 2).sum(axis=0), edges[:-1])
    overall = (counts.sum() + 0.5) / worked.sum()
    mean = np.log((counts + 1) / (worked + 1 / overall))
    stock = _stock_covariance(centres)
    log_rates, hazard = np.empty((products, bands)), np.empty(failures.shape[1])
    population = Prior(np.empty((1, len(hazard))), np.zeros(1), stock.copy(), edges)
    scratch, widths, seen = np.empty(scratch_size(population)), np.diff(edges), worked > 0
    belief, doubts = belief_in(population, scratch), np.empty((products, bands * bands))
    for _ in range(_EM_STEPS):
        mean = mean if seen.all() else np.interp(centres, centres[seen], mean[seen])
        population.rates[0] = np.exp(mean).repeat(widths)
        for row in range(products):
            call_bound(update_posterior, population, failures[row], at_risk[row], hazard, scratch)
            log_rates[row], doubts[row] = belief.log_factors, belief.covariance
        log_rates += mean
        doubt = (doubts * sizes[:, None] / sizes.sum()).sum(axis=0).reshape(bands, bands)
        mean = _mean(log_rates, sizes)
        measured = _moments(log_rates - mean, sizes) + doubt
        population.covariance[:] = (1 - stock_share) * measured + stock_share * stock
    return log_rates, doubt
