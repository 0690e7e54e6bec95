"""The censored Weibull fit, which needs no basis."""

import numpy as np

from reverselog_env.forecasting.level import too_few_failures
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable
from reverselog_env.support.arrays import Floats

_LOG_SHAPES = (np.log(0.02), np.log(20.0))


def weibull(table: LifeTable, basis: Basis | None) -> Estimate:
    """Maximum likelihood for a Weibull life, where failing at age t means within (t - 1, t]."""
    from scipy.optimize import minimize

    failures, seen = table.failures.sum(), np.flatnonzero(table.at_risk)
    # One failure, or one age, cannot settle both a level and a shape.
    if failures < 2 or len(seen) < 2:
        if basis is not None:
            return too_few_failures("weibull", table, basis)
        level = failures / table.at_risk.sum() if len(seen) else 0.0
        warning = "There are too few failures or ages to fit a Weibull shape, so it is held at 1."
        return Estimate(np.full(table.max_age, level), warnings=(warning,))

    # Measuring age against the oldest seen leaves level and shape nearly uncorrelated.
    edges = np.arange(table.max_age + 1) / (seen[-1] + 1)
    survivors = table.at_risk - table.failures

    def rates(parameters: Floats) -> Floats:
        level, shape = np.exp(parameters)
        return np.maximum(level * np.diff(edges**shape), 1e-300)

    def cost(parameters: Floats) -> float:
        rate = rates(parameters)
        return float(survivors @ rate - table.failures @ np.log(-np.expm1(-rate))) / failures

    start = [np.log(failures / table.at_risk.sum() * len(seen)), 0.0]
    bounds = [(-40.0, 10.0), _LOG_SHAPES]
    fitted = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-13})
    return Estimate(-np.expm1(-rates(fitted.x)))
