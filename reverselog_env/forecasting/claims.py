"""From a hazard to claims by period (§2.5.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reverselog_env.forecasting.curves import hazard_to_rate
from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.errors import InputError


class ClaimsForecast(NamedTuple):
    """Claims in each coming period and in all of them, each with an interval."""

    expected: Floats
    low: Floats
    high: Floats
    total: float
    total_low: float
    total_high: float


class Fleet(NamedTuple):
    """Groups of working units. Time is counted in the steps of the hazard."""

    age: Ints  # the steps survived, which is negative for units not yet sold
    units: Floats
    stop: Ints  # the age after which a failure is not a claim

    def merged(self, keep: Array) -> "Fleet":
        """Return the groups to ``keep``, with like ones as one."""
        pairs, group = np.unique([self.age[keep], self.stop[keep]], axis=1, return_inverse=True)
        return Fleet(pairs[0], np.bincount(group.ravel(), self.units[keep]) * 1.0, pairs[1])


def expected_claims(hazard: ArrayLike, working: ArrayLike = (), sales: ArrayLike = ()) -> Floats:
    """Return the expected claims in each coming period, until none is covered: equation (2.10).

    ``working[a]`` units have survived ``a`` ages and face the next one in the first period.
    ``sales[p]`` units are sold in period ``p`` and face age 1 in the period after it. As in the
    thesis, replacements do not fail. ``hazard`` may hold several curves, one a row.

    >>> expected_claims([0.5, 0.25], working=[80, 40]).round(9).tolist()
    [50.0, 10.0]
    """
    hazards = np.asarray(hazard, dtype=np.float64)
    return fleet_claims(hazard_to_rate(hazards), *_population(working, sales, hazards.shape[-1]))


def fleet_claims(rates: Floats, fleet: Fleet, ends: Ints) -> Floats:
    """Return the expected claims in periods that end after these numbers of steps."""
    # Ages go first, so that picking some of them copies whole rows.
    by_age = np.moveaxis(rates, -1, 0)
    worn = np.concatenate([np.zeros_like(by_age[:1]), np.cumsum(by_age, axis=0)])
    claims = np.zeros((*rates.shape[:-1], len(ends)))
    age, units, stop = (part[(fleet.units > 0) & (fleet.age < fleet.stop)] for part in fleet)
    now = before = worn[np.maximum(age, 0)]
    for period, end in enumerate(ends):
        after = worn[np.clip(age + end, 0, stop)]
        claims[..., period] = np.tensordot(
            units, np.exp(now - before) * -np.expm1(before - after), 1
        )
        covered = age + end < stop
        age, units, stop, now, before = (part[covered] for part in (age, units, stop, now, after))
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
    fleet, _ = _population(working, sales, np.shape(hazard)[-1])
    means = expected_claims(np.atleast_2d(draws), working, sales)
    return with_intervals(expected_claims(hazard, working, sales), means, fleet, level)


def with_intervals(expected: Floats, means: Floats, fleet: Fleet, level: float) -> ClaimsForecast:
    """Add plain chance to plausible values of the ``expected`` claims, one a row of ``means``."""
    if not 0 < level < 1:
        raise InputError(f"An interval's level must lie between 0 and 1, not {level}.")
    covered = float(np.ceil(fleet.units[fleet.age < fleet.stop].sum()))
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


def _population(working: ArrayLike, sales: ArrayLike, max_age: int) -> tuple[Fleet, Ints]:
    """Return the units, and the end of every period that can have a claim."""
    stock, sold = np.asarray(working, np.float64), np.asarray(sales, np.float64)
    for name, counts in (("working", stock), ("sales", sold)):
        if counts.ndim != 1 or not ((counts >= 0) & (counts < np.inf)).all():
            raise InputError(f"{name} must be a list of counts, none of them negative.")
    age = np.arange(-len(sold), len(stock))
    fleet = Fleet(age, np.append(sold[::-1], stock), np.full(len(age), max_age))
    return fleet, np.arange(len(sold) + max_age) + 1
