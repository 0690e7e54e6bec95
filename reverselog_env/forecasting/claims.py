"""From a hazard to claims by period (§2.5.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError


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
    hazard: ArrayLike,
    draws: ArrayLike,
    working: ArrayLike = (),
    sales: ArrayLike = (),
    *,
    level: float = 0.9,
) -> ClaimsForecast:
    """Return ``expected_claims`` with intervals for both the unknown hazard and plain chance.

    ``draws`` are plausible hazards, one a row, as from ``Estimate.draws``.
    """
    if not 0 < level < 1:
        raise InputError(f"An interval's level must lie between 0 and 1, not {level}.")
    expected = expected_claims(hazard, working, sales)
    means = expected_claims(np.atleast_2d(draws), working, sales)
    stock, arrivals = _population(working, sales, np.shape(hazard)[-1])
    covered = float(np.ceil(stock.sum() + arrivals.sum()))
    means = np.column_stack([means, means.sum(axis=1)])
    low, high = (_quantile(means, covered, (1 + side * level) / 2) for side in (-1, 1))
    return ClaimsForecast(
        expected, low[:-1], high[:-1], float(expected.sum()), float(low[-1]), float(high[-1])
    )


def _quantile(means: Floats, units: float, share: float) -> Floats:
    """Bisect for a quantile of each column's mixture of binomial counts, one for each mean.

    A binomial treats all covered units as alike, which errs a little on the wide side.
    """
    from scipy.special import betainc

    chances = np.minimum(means / max(units, 1), 1.0)
    margins = 10 * np.sqrt(means) + 10
    low = np.maximum(np.floor((means - margins).min(axis=0)), 0)
    high = np.minimum(np.ceil((means + margins).max(axis=0)), units)
    while (unsettled := low < high).any():
        middle = (low[unsettled] + high[unsettled]) // 2
        enough = (
            1 - betainc(middle + 1, units - middle, chances[:, unsettled]).mean(axis=0) >= share
        )
        high[unsettled] = np.where(enough, middle, high[unsettled])
        low[unsettled] = np.where(enough, low[unsettled], middle + 1)
    return low


def _population(working: ArrayLike, sales: ArrayLike, max_age: int) -> tuple[Floats, Floats]:
    """Return the covered units by age, and the sales in every period that can have a claim."""
    stock, sold = np.asarray(working, np.float64), np.asarray(sales, np.float64)
    for name, counts in (("working", stock), ("sales", sold)):
        if counts.ndim != 1 or not ((counts >= 0) & (counts < np.inf)).all():
            raise InputError(f"{name} must be a list of counts, none of them negative.")
    return np.pad(stock, (0, max_age))[:max_age], np.pad(sold, (0, max_age))
