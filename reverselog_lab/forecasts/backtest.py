"""Comparing the estimators on real records, leaving one product out at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.forecasting import ESTIMATORS, LifeTable, estimate, ks_distance
from reverselog_env.records import Cohorts, Records
from reverselog_env.support.errors import InputError
from reverselog_lab.forecasts.report import FORMAT

# With fewer, a product's own Kaplan-Meier curve is too rough to stand for the truth.
_LEAST_FAILURES, _LEAST_AT_RISK = 10, 100
_SHARES_SEEN = (8 / 52, 13 / 52, 26 / 52)

CUTS = {
    "age": "every unit is seen up to that age",
    "launch": "only that long after the product's first sale is seen",
}


class Score(NamedTuple):
    """One method's forecast of one product, against the product's whole record."""

    cut: str
    periods_seen: int
    method: str
    product: str
    error: float  # |forecast / actual - 1| for the share failed by the last age
    ks: float


def backtest(records: Records, max_age: int, methods: Sequence[str] = ()) -> list[Score]:
    """Score ``methods``, or all, on each product that is known well enough up to ``max_age``.

    The basis is the other products' whole records, later ones included.
    """
    tables = {name: records.life_table(name, max_age) for name in records.products}
    known = [
        name
        for name, table in tables.items()
        if table.failures.sum() >= _LEAST_FAILURES
        and table.at_risk[-1] >= _LEAST_AT_RISK
        and records.others(name)
    ]
    if not known:
        raise InputError(
            f"A backtest needs two products or more, and one with {_LEAST_FAILURES} failures by "
            f"age {max_age} and {_LEAST_AT_RISK} units followed that long. Try a lower --max-age."
        )
    scores = []
    for name in known:
        basis, truth = records.basis(name, max_age), estimate("km", tables[name]).cdf
        for cut in CUTS:
            for seen in sorted({max(round(share * max_age), 1) for share in _SHARES_SEEN}):
                table = cut_short(records.cohorts(name), cut, seen, max_age)
                for method in methods or ESTIMATORS:
                    cdf = estimate(method, table, basis).cdf
                    error = float(abs(cdf[-1] / truth[-1] - 1))
                    scores.append(Score(cut, seen, method, name, error, ks_distance(cdf, truth)))
    return scores


def cut_short(cohorts: Cohorts, cut: str, seen: int, max_age: int) -> LifeTable:
    """Return what a forecaster would know of ``cohorts`` after ``seen`` periods."""
    oldest = seen if cut == "age" else np.maximum(seen - cohorts.sold, 0)
    failed = cohorts.failed * (cohorts.age <= oldest)
    return LifeTable.from_ages(np.minimum(cohorts.age, oldest), failed, max_age, cohorts.units)


def medians(scores: Sequence[Score]) -> list[dict[str, Any]]:
    """Return the median error and KS distance over products."""
    groups: dict[tuple[str, int, str], list[Score]] = {}
    for score in scores:
        groups.setdefault((score.cut, score.periods_seen, score.method), []).append(score)
    return [
        {
            "cut": cut,
            "periods_seen": seen,
            "method": method,
            "error": float(np.median([score.error for score in group])),
            "ks": float(np.median([score.ks for score in group])),
        }
        for (cut, seen, method), group in groups.items()
    ]


def backtest_json(scores: Sequence[Score], max_age: int) -> dict[str, Any]:
    """Return the document that ``--backtest --json`` prints."""
    return {
        "format": FORMAT,
        "max_age": max_age,
        "products": list(dict.fromkeys(score.product for score in scores)),
        "medians": medians(scores),
        "scores": [score._asdict() for score in scores],
    }
