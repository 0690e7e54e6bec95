"""Drift between cohorts: units made at different times do not fail alike.

Each cohort's rates are taken to be the product's, times a lognormal factor. A hazard that is
measured mostly on old cohorts is then a worse guide to the young ones than its counts suggest, and
more units do not help. The *spread* is the standard deviation of the factors' logarithms, and
the *persistence* is their correlation from one cohort to the next.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reverselog_env.forecasting.claims import Fleet, fleet_claims
from reverselog_env.support.arrays import Floats, Ints

_SPREADS = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1.0])
_PERSISTENCES = np.array([0.0, 0.5, 0.8])
# Before any evidence, no drift is as likely as some.
_PRIOR = np.append(0.5, np.full(len(_SPREADS) - 1, 0.5 / (len(_SPREADS) - 1)))
# A contrast between cohorts that holds fewer failures is too far from normal to use.
_LEAST_FAILURES = 2.0


class CohortTable(NamedTuple):
    """One product's life table, with a row for each cohort."""

    failures: Floats
    at_risk: Floats


def spread_chances(products: Iterable[CohortTable]) -> Floats:
    """Return the posterior chance of each persistence and spread, the same for all products.

    The evidence is the log-rank test's: each cohort's failures, less its share of all failures at
    the same ages. Their covariance is V without drift, and about V + VCV with it, where C is that
    of the log factors.
    """
    log_chances = np.tile(np.log(_PRIOR), (len(_PERSISTENCES), 1))
    for failures, at_risk in products:
        shares = at_risk / np.maximum(at_risk.sum(axis=0), 1e-300)
        expected = shares * failures.sum(axis=0)
        sizes, contrasts = np.linalg.eigh(np.diag(expected.sum(axis=1)) - expected @ shares.T)
        usable = sizes >= _LEAST_FAILURES
        contrasts, roots = contrasts[:, usable], np.sqrt(sizes[usable])
        gaps = (failures - expected).sum(axis=1) @ contrasts / roots
        for row, correlations in zip(log_chances, _correlations(len(shares)), strict=True):
            gains, axes = np.linalg.eigh((contrasts * roots).T @ correlations @ (contrasts * roots))
            variances = 1 + np.outer(_SPREADS**2, gains)
            row -= (np.log(variances) + (gaps @ axes) ** 2 / variances).sum(axis=1) / 2
    chances = np.exp(log_chances - log_chances.max())
    return chances / chances.sum()


def _correlations(cohorts: int) -> Floats:
    """Return the correlations between cohorts, for each persistence."""
    apart = np.abs(np.subtract.outer(np.arange(cohorts), np.arange(cohorts)))
    return _PERSISTENCES[:, None, None] ** apart


def mean_spread(chances: Floats) -> float:
    """Return the posterior mean of the spread."""
    return float(chances.sum(axis=0) @ _SPREADS)


def drifting_claims(
    rates: Floats,
    fleets: dict[int, Fleet],
    at_risk: Floats,
    chances: Floats,
    ends: Ints,
    rng: np.random.Generator,
) -> Floats:
    """Return ``fleet_claims`` for each row of ``rates``, with cohort factors drawn for each.

    ``fleets`` holds the units by cohort, and ``at_risk`` has a row for each cohort on record.
    """
    cohorts = max(len(at_risk), max(fleets, default=0) + 1)
    drawn = np.unravel_index(rng.choice(chances.size, len(rates), p=chances.ravel()), chances.shape)
    persistence, spread = _PERSISTENCES[drawn[0]], _SPREADS[drawn[1]]
    walk = rng.standard_normal((cohorts, len(rates)))
    for cohort in range(1, cohorts):
        walk[cohort] = persistence * walk[cohort - 1] + np.sqrt(1 - persistence**2) * walk[cohort]
    factors = np.exp(spread * walk).T
    # An age's rate already holds the factors of the cohorts that it was measured on. An age that
    # none has reached takes its level from them all.
    weights = np.where(at_risk.any(axis=0), at_risk, at_risk.sum(axis=1, keepdims=True) + 1e-9)
    plain = rates / (factors[:, : len(at_risk)] @ (weights / weights.sum(axis=0)))
    claims = np.zeros((len(rates), len(ends)))
    for cohort, fleet in fleets.items():
        claims += fleet_claims(plain * factors[:, cohort, None], fleet, ends)
    return claims
