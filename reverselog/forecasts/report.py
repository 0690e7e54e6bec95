"""One product's forecast, assembled from records."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reverselog.forecasts.evidence import LEVEL, Evidence, Units, plausible_hazards
from reverselog_env.forecasting import ClaimsForecast, Estimate, LifeTable, hazard_to_cdf
from reverselog_env.forecasting.claims import Fleet
from reverselog_env.forecasting.drift import mean_spread
from reverselog_env.forecasting.registry import converted
from reverselog_env.records import Records
from reverselog_env.records.clock import DAY, Clock
from reverselog_env.records.history import History
from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.errors import InputError
from reverselog_env.support.periods import period_name

FORMAT = 1
NEEDS_DATES = (
    "These records have no dates, so they do not say which units are still in service. A claims "
    "forecast needs each unit's date of sale (--columns sold=HEADER), or the units that are still "
    "to be sold (--sales)."
)
_REFITS = 200


@dataclass(frozen=True)
class Report:
    """A fitted product. Each band is a row of low ends and a row of high ends, by age."""

    product: str
    method: str
    clock: Clock
    warranty: float  # in the clock's unit
    sales: Floats  # by period from the first sale, planned sales included
    units: int
    in_service: int
    table: LifeTable
    estimate: Estimate
    hazard_band: Floats
    cdf_band: Floats
    claims: ClaimsForecast | None  # None where there are no dates
    drift: float
    cost_per_claim: float | None
    warnings: tuple[str, ...]

    @property
    def period(self) -> str:
        """What to call a period."""
        if self.clock.unit == DAY:
            return period_name(self.clock.length)
        return self.clock.unit if self.clock.length == 1 else "period"

    @property
    def ages(self) -> str:
        """What ages are counted in."""
        if self.period != "period":
            return f"{self.period}s"
        return f"periods of {self.clock.length:,} {self.clock.unit}s"

    @property
    def cost(self) -> ClaimsForecast | None:
        """The claims and their intervals, as money."""
        if self.claims is None or self.cost_per_claim is None:
            return None
        parts: list[Any] = [np.multiply(part, self.cost_per_claim) for part in self.claims]
        return ClaimsForecast(*parts)

    def to_json(self) -> dict[str, Any]:
        """Return the document that ``--json`` prints."""
        return {
            "format": FORMAT,
            "product": self.product,
            "method": self.method,
            "period_days": self.clock.length if self.clock.unit == DAY else None,
            "unit": self.clock.unit,
            "period_length": self.clock.length,
            "warranty_length": self.warranty,
            "max_age": self.table.max_age,
            "units": self.units,
            "failures": int(self.table.failures.sum()),
            "in_service": self.in_service if self.clock.dated else None,
            "at_risk": self.table.at_risk.round().astype(int).tolist(),
            "interval_level": LEVEL,
            "hazard": self.estimate.hazard.tolist(),
            "hazard_low": self.hazard_band[0].tolist(),
            "hazard_high": self.hazard_band[1].tolist(),
            "cdf": self.estimate.cdf.tolist(),
            "cdf_low": self.cdf_band[0].tolist(),
            "cdf_high": self.cdf_band[1].tolist(),
            "parameters": {name: ends._asdict() for name, ends in self.estimate.parameters.items()},
            "claims": _as_json(self.claims),
            "drift": self.drift if self.claims else None,
            "cost_per_claim": self.cost_per_claim,
            "cost": _as_json(self.cost),
            "weights": self.estimate.weights,
            "warnings": list(self.warnings),
        }


def _as_json(forecast: ClaimsForecast | None) -> dict[str, Any] | None:
    if forecast is None:
        return None
    return {name: np.asarray(part).tolist() for name, part in forecast._asdict().items()}


def build_report(
    records: Records,
    product: str | None,
    method: str | None,
    max_age: int | None,
    planned_sales: Floats | None = None,
    seed: int = 0,
    *,
    cost_per_claim: float | None = None,
    basis_at_launch: bool = False,
) -> Report:
    """Forecast ``product`` from the others, by ``bayes`` or, if there are none, ``weibull``."""
    product, steps = records.resolve(product), records.steps_to(max_age)
    history, planned = records.history(product), _checked_sales(planned_sales, records.clock)
    has_claims = history.clock.dated or bool(len(planned))
    if cost_per_claim is not None and not has_claims:
        raise InputError(f"--cost-per-claim has no claims to price. {NEEDS_DATES}")
    evidence = Evidence(
        records.other_histories(product, basis_at_launch) | {product: history}, steps
    )
    alone, warnings = evidence.basis(product) is None, list(records.warnings)
    if alone and not evidence.tables[product].at_risk.any():
        raise InputError(
            f"No unit of {product!r} was watched within the warranty, and no other product was. "
            "If the units entered the records later in life, raise --max-age."
        )
    if method is None and alone:
        warnings.append("There is no other product to learn from, so the method is weibull.")
    method = method or ("weibull" if alone or history.clock.inspected else "bayes")
    fitted, table = evidence.fit(product, method), history.by_period(steps)
    warnings += [*fitted.warnings, *_doubts(history, table, method, alone, steps)]

    rng = np.random.default_rng(seed)
    draws = plausible_hazards(fitted, method, _REFITS, rng)
    working, claims = history.in_service() & (history.age < steps), None
    if has_claims:
        units = _coming_units(history, working, planned, steps)
        ends = _period_ends(history.clock, units.fleet, table.max_age + len(planned))
        claims = evidence.claims(product, fitted.hazard, draws, units, ends, rng)
    if not history.clock.dated:
        warnings.append(
            "The claims are those of the planned sales alone." if claims else NEEDS_DATES
        )
    tails, pooled = [(1 - LEVEL) / 2, (1 + LEVEL) / 2], table.pool(draws)
    return Report(
        product=product,
        method=method,
        clock=history.clock,
        warranty=round((steps - history.clock.lead) * history.clock.step_length, 6),
        sales=_sales(records, product, planned),
        units=int(history.units.sum()),
        in_service=int(history.units[working].sum()),
        table=table,
        estimate=converted(fitted, table.pool),
        hazard_band=np.quantile(pooled, tails, axis=0),
        cdf_band=np.quantile(hazard_to_cdf(pooled), tails, axis=0),
        claims=claims,
        drift=mean_spread(evidence.drift),
        cost_per_claim=cost_per_claim,
        warnings=tuple(warnings),
    )


def _checked_sales(planned: Floats | None, clock: Clock) -> Floats:
    if planned is None:
        return np.zeros(0)
    if not ((planned >= 0) & (planned < np.inf)).all():
        raise InputError("sales must be a list of counts, none of them negative.")
    if clock.unit != DAY:
        raise InputError(
            f"--sales goes by the calendar, and these durations are in {clock.unit}s. If they are "
            "days, weeks, months or years, say so with --duration-unit."
        )
    return planned


def _doubts(history: History, table: LifeTable, method: str, alone: bool, steps: int) -> list[str]:
    doubts = []
    if alone and not table.failures.any():
        doubts.append("With no failure and no basis, a forecast of zero says very little.")
    if method != "bayes" and not table.at_risk.all():
        doubts.append(
            f"The intervals of {method} take its curve on trust at ages not yet seen, so they "
            "are too narrow there."
        )
    lost = ~history.failed & ~history.in_service() & (history.age < steps)
    if history.clock.dated and lost.any():
        doubts.append(
            f"{history.units[lost].sum():,} working units under warranty were last seen before "
            "this product's records end. They count towards the hazard, but no claims are forecast "
            "for them."
        )
    return doubts


def _coming_units(history: History, working: Array, planned: Floats, steps: int) -> Units:
    """Return the units in service, and the planned sales spread evenly over their periods."""
    period = history.clock.period
    waits = np.arange(len(planned) * period)
    age = np.append(history.age[working], -waits)
    units: Array = np.append(history.units[working], np.repeat(planned / period, period))
    sold = np.append(history.sold[working], history.ended.max() + 1 + waits)
    return Units(Fleet(age, units, np.full(len(age), steps)), sold)


def _period_ends(clock: Clock, fleet: Fleet, at_least: int) -> Ints:
    longest = (fleet.stop - fleet.age).max(initial=0)
    return clock.period * np.arange(1, max(-(-longest // clock.period), at_least) + 1)


def _sales(records: Records, product: str, planned: Floats) -> Floats:
    if not records.clock.dated:
        return planned
    cohorts = records.cohorts(product)
    periods_recorded = int((cohorts.sold + cohorts.age).max()) if len(planned) else 0
    return np.append(np.bincount(cohorts.sold, cohorts.units, periods_recorded), planned)
