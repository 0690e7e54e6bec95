"""From a hazard to claims by period (§2.5.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.forecasting.types import Estimate
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError

_PATHS = 2000


class ClaimsForecast(NamedTuple):
    """Claims in each coming period and in all of them, each with an interval."""

    expected: Floats
    low: Floats
    high: Floats
    total: float
    total_low: float
    total_high: float


def expected_claims(hazard: ArrayLike, working: ArrayLike = (), sales: ArrayLike = ()) -> Floats:
    """Return the expected claims in each coming period, until none is covered: equation (2.10).

    ``working[a]`` units have survived ``a`` ages and face the next one in the first period.
    ``sales[p]`` units are sold in period ``p`` and face age 1 in the period after it. As in the
    thesis, replacements do not fail. ``hazard`` may hold several curves, one a row.

    >>> expected_claims([0.5, 0.25], working=[80, 40]).tolist()
    [50.0, 10.0]
    """
    hazards = np.asarray(hazard, dtype=np.float64)
    stock, arrivals = _population(working, sales, hazards.shape[-1])
    units = np.broadcast_to(stock, hazards.shape).copy()
    claims = np.empty((*hazards.shape[:-1], len(arrivals)))
    for period, sold in enumerate(arrivals):
        failing = units * hazards
        claims[..., period] = failing.sum(axis=-1)
        units[..., 1:] = (units - failing)[..., :-1]
        units[..., 0] = sold
    return claims


def forecast_claims(
    estimate: Estimate,
    working: ArrayLike = (),
    sales: ArrayLike = (),
    *,
    level: float = 0.9,
    draws: int = 1000,
    seed: int = 0,
) -> ClaimsForecast:
    """Return ``expected_claims`` with intervals for both the unknown hazard and plain chance."""
    if not 0 < level < 1:
        raise InputError(f"An interval's level must lie between 0 and 1, not {level}.")
    rng = np.random.default_rng(seed)
    expected = expected_claims(estimate.hazard, working, sales)
    means = expected_claims(estimate.draws(draws, rng), working, sales)
    means = np.tile(means, (-(-_PATHS // draws), 1))
    # A unit claims at most once, so no count can pass the number of units that are covered.
    covered = sum(np.ceil(part).sum() for part in _population(working, sales, len(estimate.hazard)))
    tails = [(1 - level) / 2, (1 + level) / 2]

    def interval(mean: Floats) -> Floats:
        counts = rng.binomial(int(covered), np.minimum(mean / max(covered, 1), 1.0))
        return np.quantile(counts, tails, axis=0, method="inverted_cdf").astype(np.float64)

    low, high = interval(means)
    total_low, total_high = interval(means.sum(axis=1)).tolist()
    return ClaimsForecast(expected, low, high, float(expected.sum()), total_low, total_high)


def _population(working: ArrayLike, sales: ArrayLike, max_age: int) -> tuple[Floats, Floats]:
    """Return the covered units by age, and the sales in every period that can have a claim."""
    stock, sold = np.asarray(working, np.float64), np.asarray(sales, np.float64)
    for name, counts in (("working", stock), ("sales", sold)):
        if counts.ndim != 1 or not ((counts >= 0) & (counts < np.inf)).all():
            raise InputError(f"{name} must be a list of counts, none of them negative.")
    return np.pad(stock, (0, max_age))[:max_age], np.pad(sold, (0, max_age))
