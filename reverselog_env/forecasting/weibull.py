"""The censored Weibull fit, which needs no basis."""

import functools
from dataclasses import dataclass

import numpy as np

from reverselog_env.forecasting.level import too_few_failures
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable, Lives, Parameter
from reverselog_env.support.arrays import Array, Floats

_LOWEST, _HIGHEST = np.array([-40.0, np.log(0.02)]), np.array([10.0, np.log(20.0)])
_DEVIATIONS = 1.6448536269514722  # either side of a 90% interval
_LARGEST_LOG = 700.0
# The fit is called poor if, in one of this many stretches of age with equal expected failures,
# the count is off by this share and by this many standard deviations.
_STRETCHES, _POOR_SHARE, _POOR_DEVIATIONS = 5, 0.1, 3.5


@dataclass(frozen=True)
class _Law:
    """A Weibull law in a table's ages. A *point* is its log level and log shape.

    The level is the rate summed up to the oldest age seen, which leaves it nearly uncorrelated
    with the shape.
    """

    spans: Floats  # a row of the ages' starts and one of their ends, as shares of the oldest seen
    oldest: float

    def rates(self, points: Floats) -> Floats:
        level, shape = np.exp(points[..., :1]), np.exp(points[..., 1:])
        return np.maximum(level * (self.spans[1] ** shape - self.spans[0] ** shape), 1e-300)

    def slopes(self, point: Floats) -> Floats:
        """Return the derivatives of each age's rate, one row for each coordinate."""
        level, shape = np.exp(point)
        start, end = self.spans**shape * np.log(np.where(self.spans > 0, self.spans, 1.0))
        return np.array([self.rates(point), level * shape * (end - start)])

    def draws(
        self, point: Floats, covariance: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        points = rng.multivariate_normal(point, covariance, count, method="cholesky")
        return -np.expm1(-self.rates(np.clip(points, _LOWEST, _HIGHEST)))

    def parameters(self, point: Floats, covariance: Floats) -> dict[str, Parameter]:
        """Return the shape and the scale, with intervals that are normal in their logarithms."""
        level_per_shape = point[0] / np.exp(point[1])
        logs = {
            "shape": (point[1], np.array([0.0, 1.0])),
            "scale": (
                np.log(self.oldest) - level_per_shape,
                np.array([-np.exp(-point[1]), level_per_shape]),
            ),
        }
        found = {}
        for name, (middle, slope) in logs.items():
            ends = middle + _DEVIATIONS * np.sqrt(slope @ covariance @ slope) * np.array([0, -1, 1])
            found[name] = Parameter(*np.exp(np.clip(ends, -_LARGEST_LOG, _LARGEST_LOG)).tolist())
        return found


def weibull(table: LifeTable, basis: Basis | None) -> Estimate:
    """Maximum likelihood for a Weibull life, by the table's exact lives if it has them.

    Otherwise failing at age t means within (t - 1, t].
    """
    from scipy.optimize import minimize

    exposure = table.at_risk * table.widths
    failures, seen = table.failures.sum(), np.flatnonzero(exposure)
    # One failure, or one age, cannot settle both a level and a shape.
    if failures < 2 or len(seen) < 2:
        if basis is not None:
            return too_few_failures("weibull", table, basis)
        level = failures / exposure.sum() if len(seen) else 0.0
        warning = "There are too few failures or ages to fit a Weibull shape, so it is held at 1."
        return Estimate(np.minimum(level * table.widths, 1.0), warnings=(warning,))

    edges = np.append(0.0, np.cumsum(table.widths))
    ages, oldest = np.array([edges[:-1], edges[1:]]), edges[seen[-1] + 1]
    spans, survivors, failed = ages, table.at_risk - table.failures, table.failures
    if table.lives is not None:
        spans, survivors, failed = _spans(table.lives(), oldest)
    law, fitted = _Law(ages / oldest, oldest), _Law(spans / oldest, oldest)

    def cost(point: Floats) -> tuple[float, Floats]:
        """Return the negative log likelihood per failure, and its gradient."""
        slopes = fitted.slopes(point)
        rates, hazard = slopes[0], -np.expm1(-slopes[0])
        gradient = slopes @ survivors - (slopes / hazard) @ (failed * (1 - hazard))
        return (survivors @ rates - failed @ np.log(hazard)) / failures, gradient / failures

    start = [np.log(failures / exposure.sum() * law.oldest), 0.0]
    bounds = list(zip(_LOWEST, _HIGHEST, strict=True))
    options = {"ftol": 1e-13, "gtol": 1e-8}
    point = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    hazard = -np.expm1(-law.rates(point))
    bends = np.array([cost(point + step)[1] - cost(point - step)[1] for step in 1e-5 * np.eye(2)])
    information = failures * (bends + bends.T) / 4e-5
    inside = ((point > _LOWEST) & (point < _HIGHEST)).all()
    if not inside or np.linalg.eigvalsh(information)[0] < 1e-3:
        warning = "The failures so far do not settle a Weibull shape, so none is given."
        return Estimate(hazard, warnings=(warning,))
    covariance = np.linalg.inv(information)
    return Estimate(
        hazard,
        warnings=() if table.inspected else _poor_fit(table, hazard),
        _sampler=functools.partial(law.draws, point, covariance),
        parameters=law.parameters(point, covariance),
    )


def _spans(lives: Lives, oldest: float) -> tuple[Array, Array, Array]:
    """Return stretches of age, the units that outlived each, and those that failed within it."""
    entered, working, failed, units = lives
    lived = np.array([entered, working]).clip(max=oldest)
    ended = (working < oldest) & (failed < np.inf)
    # As complex numbers, like stretches are merged many times faster than as rows.
    keys = np.append(lived[0] + 1j * lived[1], working[ended] + 1j * failed[ended])
    spans, group = np.unique(keys, return_inverse=True)
    survivors = np.bincount(group[: len(units)], units, len(spans))
    failures = np.bincount(group[len(units) :], units[ended], len(spans))
    return np.array([spans.real, spans.imag]), survivors, failures


def _poor_fit(table: LifeTable, hazard: Floats) -> tuple[str, ...]:
    expected = hazard * table.at_risk
    middles = (np.cumsum(expected) - expected / 2) / expected.sum()
    stretch = np.minimum((middles * _STRETCHES).astype(int), _STRETCHES - 1)
    seen, due = np.bincount(stretch, table.failures), np.bincount(stretch, expected)
    # The square root of a Poisson count has a standard deviation of a half.
    deviations = 2 * abs(np.sqrt(seen) - np.sqrt(due)) * (abs(seen - due) > _POOR_SHARE * due)
    if deviations[worst := deviations.argmax()] < _POOR_DEVIATIONS:
        return ()
    ages = table.labels[(stretch == worst) & (table.at_risk > 0)]
    return (
        f"A Weibull curve fits these records poorly: it expects {due[worst]:,.0f} failures from "
        f"age {ages[0]} to {ages[-1]}, where there are {seen[worst]:,.0f}. Compare it with km.",
    )
