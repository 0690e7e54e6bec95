"""Splitting one product's units by when they were sold, and testing whether that matters."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import chi2

from reverselog_env.forecasting import LifeTable
from reverselog_env.records import Cohorts


def sold_in(cohorts: Cohorts, first: int, stop: float = np.inf) -> Cohorts:
    """Return the units sold from period ``first`` until before ``stop``, with their exact ages."""
    history = cohorts.history
    period = (history.sold - history.launch) // history.clock.period
    return Cohorts.of(history.where((first <= period) & (period < stop)))


def by_sales_date(cohorts: Cohorts, span: int, max_age: int, least: int) -> dict[int, Cohorts]:
    """Return the units of each ``span`` periods of sales, by the first of those periods.

    A group is left out unless the fate at ``max_age`` is known for at least ``least`` of its
    units, and for most of them.
    """
    groups = {}
    for start in np.unique(cohorts.sold // span * span).tolist():
        group = sold_in(cohorts, start, start + span)
        known = group.units @ ((group.failed > 0) | (group.age >= max_age))
        if known >= least and 2 * known > group.units.sum():
            groups[start] = group
    return groups


def log_rank(tables: Sequence[LifeTable]) -> float:
    """Return the log-rank test's p-value: the chance of such differences under one hazard.

    >>> log_rank([LifeTable([5, 2], [100, 95]), LifeTable([10, 4], [200, 190])])
    1.0
    """
    failures = np.array([table.failures for table in tables])
    at_risk = np.array([table.at_risk for table in tables])
    all_failures, all_at_risk = failures.sum(axis=0), at_risk.sum(axis=0)
    shares = at_risk / np.maximum(all_at_risk, 1)
    excess = (failures - shares * all_failures).sum(axis=1)
    spread = shares * all_failures * (all_at_risk - all_failures) / np.maximum(all_at_risk - 1, 1)
    covariance = np.diag(spread.sum(axis=1)) - spread @ shares.T
    statistic = excess[1:] @ np.linalg.pinv(covariance[1:, 1:]) @ excess[1:]
    return float(chi2.sf(statistic, len(tables) - 1))
