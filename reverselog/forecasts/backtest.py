"""Comparing the estimators on real records: the share failed, forecast from a record cut short."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from reverselog_env.forecasting import ESTIMATORS, LifeTable, hazard_to_cdf, ks_distance
from reverselog_env.forecasting.curves import observed_hazard
from reverselog_env.forecasting.registry import estimate_by_step
from reverselog_env.records import Cohorts, Records
from reverselog_env.records.history import History
from reverselog_env.records.records import basis_of
from reverselog_env.support.errors import InputError

# With fewer, a product's own Kaplan-Meier curve is too rough to stand for the truth.
_LEAST_FAILURES, LEAST_UNITS = 10, 100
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


class TooLittleKnownError(InputError):
    """No product's record is full enough to score a forecast against."""


def backtest(
    records: Records, max_age: int | None, methods: Sequence[str] = (), *, at_launch: bool = False
) -> list[Score]:
    """Score ``methods``, or all, on each product that is known well enough up to ``max_age``.

    The basis is the other products' whole records, later ones included, or ``at_launch`` those
    records as they stood when the product was first sold.
    """
    steps, scores = records.steps_to(max_age), []
    cuts = list(CUTS) if records.clock.dated else ["age"]
    for name in records.products:
        history = records.history(name)
        whole = history.by_period(steps)
        if whole.failures.sum() < _LEAST_FAILURES or whole.steps.at_risk[-1] < LEAST_UNITS:
            continue
        others = records.other_histories(name, at_launch)
        if not (basis := basis_of({other: each.by_grain(steps) for other, each in others.items()})):
            continue
        truth = hazard_to_cdf(
            whole.pool(observed_hazard(whole.steps.failures, whole.steps.at_risk))
        )
        for cut in cuts:
            for seen in sorted({max(round(share * whole.max_age), 1) for share in _SHARES_SEEN}):
                table = _cut(history, cut, seen).by_grain(steps)
                for method in methods or ESTIMATORS:
                    cdf = hazard_to_cdf(whole.pool(estimate_by_step(method, table, basis).hazard))
                    error = float(abs(cdf[-1] / truth[-1] - 1))
                    scores.append(Score(cut, seen, method, name, error, ks_distance(cdf, truth)))
    if not scores:
        raise TooLittleKnownError(
            "A backtest of the share failed needs two products or more, and one with "
            f"{_LEAST_FAILURES} failures by age {whole.max_age} and {LEAST_UNITS} units followed "
            "that long. Try a lower --max-age."
        )
    return scores


def cut_short(cohorts: Cohorts, cut: str, seen: int, max_age: int) -> LifeTable:
    """Return what a forecaster would know of ``cohorts`` after ``seen`` periods."""
    history = cohorts.history
    return _cut(history, cut, seen).by_period(history.clock.end_of(max_age))


def _cut(history: History, cut: str, seen: int) -> History:
    steps = history.clock.end_of(seen)
    return history.up_to_age(steps) if cut == "age" else history.until(history.launch + steps - 1)


def medians(scores: Sequence[Score]) -> list[dict[str, Any]]:
    """Return the median error and KS distance over products."""
    groups = pd.DataFrame(scores, columns=Score._fields).groupby(
        ["cut", "periods_seen", "method"], sort=False
    )
    return groups[["error", "ks"]].median().reset_index().to_dict("records")
