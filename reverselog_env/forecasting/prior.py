"""Fitting the prior of ``bayes`` to a basis.

The basis products' log rates by age band are taken as draws from one normal population, whose
mean and covariance are fitted by EM. That smooths each product as far as its own counts call for.
Each then becomes a candidate, pulled part of the way to the mean, and the rest of the population's
covariance becomes the room that a new product has around a candidate. So a basis whose products
differ tenfold gives a wide prior, and one of near twins a narrow one.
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

_BANDS = 8
_EM_STEPS = 20
# How much of its distance from the population's mean a candidate keeps.
_KEPT = 0.8
# A few products cannot settle a covariance, so a stock one counts as this many more. Its log
# variances: of the whole level, of drift over each e-fold of age, and of each band on its own.
_STOCK_PRODUCTS = 3.0
_STOCK_LEVEL, _STOCK_DRIFT, _STOCK_BAND = 0.4, 0.1, 0.05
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
    log_rates, covariance = _fit_population(failures, at_risk, edges, centres)

    curves = np.exp([np.interp(log_ages, centres, row) for row in log_rates])
    curves *= np.repeat(
        np.exp(log_rates) * widths / np.add.reduceat(curves, edges[:-1], axis=1), widths, axis=1
    )
    curves = credible_rate(curves, failures, at_risk - failures / 2)
    log_curves = np.log(np.maximum(curves, _LEAST_RATE))

    mean = log_rates.mean(axis=0)
    spread = log_rates - mean
    log_curves -= np.repeat((1 - _KEPT) * spread, widths, axis=1)
    room = _capped(covariance - _KEPT**2 * _share(len(spread)) * _moments(spread))
    outliers = log_curves.mean(axis=0) + np.log(_OUTLIER_LEVELS)[:, None]
    rates = np.exp(np.vstack([log_curves, outliers]))
    weights = np.full(len(rates), _OUTLIER_WEIGHT)
    weights[: len(spread)] = (1 - _OUTLIER_WEIGHT * len(outliers)) / len(spread)

    # Widening a lognormal raises its mean. Undo that, so that the prior's mean is the basis's.
    doubt = np.maximum(
        np.diag(covariance - _stock_covariance(centres) * (1 - _share(len(spread))))
        - _share(len(spread)) * np.diag(_moments(spread)),
        0,
    ) / _share(len(spread))
    wanted = curves.mean(axis=0) * np.repeat(np.exp(doubt / 2), widths)
    rates *= np.maximum(wanted, _LEAST_RATE) / (
        weights @ rates * np.repeat(np.exp(np.diag(room) / 2), widths)
    )
    return Prior(np.ascontiguousarray(rates), np.log(weights), np.ascontiguousarray(room), edges)


def _band_edges(max_age: int) -> Ints:
    """Return bands that widen with age, since hazards change fastest just after the sale."""
    bands = min(_BANDS, max_age)
    ends = np.maximum(np.geomspace(max_age, 1, bands)[::-1].round(), np.arange(1, bands + 1))
    return np.append(0, ends).astype(np.int64)


def _stock_covariance(centres: Floats) -> Floats:
    apart = np.abs(centres[:, None] - centres)
    drift = 3 * _STOCK_DRIFT * np.exp(-apart / 6)
    return _STOCK_LEVEL + drift + _STOCK_BAND * np.eye(len(centres))


def _share(products: int) -> float:
    return products / (products + _STOCK_PRODUCTS)


def _moments(spread: Floats) -> Floats:
    return spread.T @ spread / len(spread)


def _capped(covariance: Floats) -> Floats:
    shrink = np.sqrt(np.minimum(1.0, _MAX_VARIANCE / np.diag(covariance)))
    return covariance * np.outer(shrink, shrink)


def _fit_population(
    failures: Floats, at_risk: Floats, edges: Ints, centres: Floats
) -> tuple[Floats, Floats]:
    """Return each product's smoothed log rate by band, and the population's covariance."""
    products, bands = len(failures), len(centres)
    counts = np.add.reduceat(failures.sum(axis=0), edges[:-1])
    worked = np.add.reduceat((at_risk - failures / 2).sum(axis=0), edges[:-1])
    overall = (counts.sum() + 0.5) / worked.sum()
    mean = np.log((counts + 1) / (worked + 1 / overall))
    stock = covariance = _stock_covariance(centres)
    log_rates, hazard = np.empty((products, bands)), np.empty(failures.shape[1])
    for _ in range(_EM_STEPS):
        mean = np.interp(centres, centres[worked > 0], mean[worked > 0])
        rates = np.repeat(np.exp(mean), np.diff(edges))[None]
        population = Prior(rates, np.zeros(1), covariance, edges)
        scratch = np.empty(scratch_size(population))
        belief = belief_in(population, scratch)
        doubt = np.zeros(bands * bands)
        for product in range(products):
            update_posterior(population, failures[product], at_risk[product], hazard, scratch)
            log_rates[product] = mean + belief.log_factors
            doubt += belief.covariance / products
        mean = log_rates.mean(axis=0)
        measured = _moments(log_rates - mean) + doubt.reshape(bands, bands)
        covariance = _share(products) * measured + (1 - _share(products)) * stock
    return log_rates, covariance
