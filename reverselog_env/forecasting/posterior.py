"""``bayes``: a posterior over the basis's shapes and their scale, with intervals and draws."""

import functools

import numpy as np

from reverselog_env.forecasting.filtering import (
    CREDIBLE_FAILURES,
    Belief,
    Prior,
    belief_in,
    credible_rate,
    rate_to_hazard,
    scratch_size,
    update_posterior,
)
from reverselog_env.forecasting.prior import fit_prior
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable, named_weights, normalised
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError

# A product is forecast again and again from one basis, and fitting costs far more than updating.
_remembered_prior = functools.lru_cache(maxsize=8)(fit_prior)


def bayes(table: LifeTable, basis: Basis) -> Estimate:
    """The posterior mean hazard, under a prior fitted to the basis."""
    prior = _remembered_prior(basis)
    hazard, belief = _update(prior, table)
    weights = normalised(belief.log_weights[: len(basis.names)])
    sampler = functools.partial(draw_hazards, prior, table)
    return Estimate(hazard, named_weights(basis, weights), _sampler=sampler)


def prior_hazard(basis: Basis) -> Floats:
    """Return the hazard that ``bayes`` expects before any unit has been seen."""
    return bayes(LifeTable(np.zeros(basis.max_age), np.zeros(basis.max_age)), basis).hazard


def draw_hazards(prior: Prior, table: LifeTable, count: int, rng: np.random.Generator) -> Floats:
    """Return ``count`` hazards drawn from the posterior, one a row."""
    _, belief = _update(prior, table)
    bands = len(prior.covariance)
    cumulative = np.cumsum(normalised(belief.log_weights))
    candidates = np.searchsorted(cumulative[:-1], rng.random(count))
    root = np.linalg.cholesky(belief.covariance.reshape(bands, bands) + 1e-12 * np.eye(bands))
    log_factors = belief.log_factors.reshape(-1, bands)[candidates]
    log_factors += rng.standard_normal((count, bands)) @ root.T
    rates = np.repeat(np.exp(log_factors), np.diff(prior.band_edges), axis=1)
    rates *= prior.rates[candidates]
    rates = credible_rate(rates, table.failures, table.at_risk - table.failures / 2)
    # Each age's own scatter is so small that only its variance matters, and uniforms are cheap.
    rates *= 1 + (rng.random(rates.shape) - 0.5) * np.sqrt(
        12 / (CREDIBLE_FAILURES + table.failures)
    )
    return np.minimum(rate_to_hazard(rates), 1.0)


def _update(prior: Prior, table: LifeTable) -> tuple[Floats, Belief]:
    if table.max_age != prior.rates.shape[1]:
        raise InputError(
            f"The life table has {table.max_age} ages and the prior {prior.rates.shape[1]}."
        )
    hazard, scratch = np.empty(table.max_age), np.empty(scratch_size(prior))
    update_posterior(prior, table.failures, table.at_risk, hazard, scratch)
    return hazard, belief_in(prior, scratch)
