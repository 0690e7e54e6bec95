"""Comparing the estimators on what users act on: the next quarter's claims, from rolling dates."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from reverselog.forecasts.backtest import LEAST_UNITS
from reverselog.forecasts.evidence import Evidence, Units, plausible_hazards
from reverselog_env.forecasting import ESTIMATORS
from reverselog_env.forecasting.claims import Fleet, fleet_claims
from reverselog_env.forecasting.curves import hazard_to_rate
from reverselog_env.forecasting.registry import WITHOUT_BASIS
from reverselog_env.records import Records
from reverselog_env.records.clock import QUARTER_DAYS
from reverselog_env.records.history import History
from reverselog_env.records.records import known_by

_REFITS = 50
# Refitting these at every date takes minutes, so their intervals are scored only on request.
_SLOW = ("em", "em-corrected")


class ClaimsScore(NamedTuple):
    """One method's forecast of one product's claims in one quarter, and what came."""

    quarters_back: int  # from the end of the records to the date of the forecast
    product: str
    method: str
    units: int
    expected: float
    low: float | None
    high: float | None
    actual: int


def rolling_backtest(
    records: Records,
    max_age: int | None,
    methods: Sequence[str] = (),
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[ClaimsScore]:
    """Go back a quarter at a time, and forecast the next from what was known then of all products.

    The claims are those of the units then under warranty, for as long as each was followed.
    """
    if not records.clock.dated:
        return []
    histories = {name: records.history(name) for name in records.products}
    steps, quarter = records.steps_to(max_age), records.clock.steps_in(QUARTER_DAYS)
    close = max(int(history.ended.max()) for history in histories.values())
    start = min(int((history.sold + history.entered).min()) for history in histories.values())
    dates = range(close - quarter, start - 1, -quarter)
    scores = []
    for back, date in enumerate(dates, 1):
        evidence = Evidence(known_by(histories, date), steps)
        for name in evidence.histories:
            units, actual = _next_quarter(histories[name], date, steps, quarter)
            if (count := int(units.fleet.units.sum())) < LEAST_UNITS:
                continue
            for method, expected, low, high in _forecasts(
                evidence, name, methods, units, quarter, seed
            ):
                scores.append(ClaimsScore(back, name, method, count, expected, low, high, actual))
        progress(back, len(dates))
    return scores


def _next_quarter(history: History, date: int, steps: int, quarter: int) -> tuple[Units, int]:
    """Return the units under warranty after ``date``, and their claims within a ``quarter``."""
    lived = date - history.sold + 1
    covered = history.where((history.entered < lived) & (lived < np.minimum(history.age, steps)))
    claimed = covered.failed & (covered.age <= steps) & (covered.ended <= date + quarter)
    stop = np.where(covered.failed, steps, np.minimum(covered.age, steps))
    fleet = Fleet(date - covered.sold + 1, covered.units.astype(np.float64), stop)
    return Units(fleet, covered.sold), int(covered.units[claimed].sum())


def _forecasts(
    evidence: Evidence, name: str, methods: Sequence[str], units: Units, quarter: int, seed: int
) -> Iterator[tuple[str, float, float | None, float | None]]:
    ends = np.array([quarter])
    for method in methods or ESTIMATORS:
        if method not in WITHOUT_BASIS and evidence.basis(name) is None:
            continue
        fitted, rng = evidence.fit(name, method), np.random.default_rng(seed)
        if method in _SLOW and not methods:
            (expected,) = fleet_claims(hazard_to_rate(fitted.hazard), units.fleet, ends)
            yield method, expected, None, None
        else:
            draws = plausible_hazards(fitted, method, _REFITS, rng)
            claims = evidence.claims(name, fitted.hazard, draws, units, ends, rng)
            yield method, claims.total, claims.total_low, claims.total_high


def totals(scores: Sequence[ClaimsScore]) -> list[dict[str, Any]]:
    """Return each method's claims, its summed errors over the actual claims, and its coverage."""
    rows = []
    for method in (name for name in ESTIMATORS if any(s.method == name for s in scores)):
        own = [score for score in scores if score.method == method]
        actual = sum(score.actual for score in own)
        missed = sum(abs(score.expected - score.actual) for score in own)
        held = [
            s.low <= s.actual <= s.high for s in own if s.low is not None and s.high is not None
        ]
        rows.append(
            {
                "method": method,
                "forecasts": len(own),
                "expected": sum(score.expected for score in own),
                "actual": actual,
                "error": missed / actual if actual else None,
                "coverage": sum(held) / len(held) if held else None,
            }
        )
    return rows
