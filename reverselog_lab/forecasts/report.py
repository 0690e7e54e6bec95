"""One product's forecast, assembled from records."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reverselog_env.forecasting import (
    ClaimsForecast,
    Estimate,
    LifeTable,
    estimate,
    forecast_claims,
    hazard_to_cdf,
)
from reverselog_env.records import Records
from reverselog_env.support.arrays import Floats

FORMAT = 1
LEVEL = 0.9
_POSTERIOR_DRAWS, _REFITS = 1000, 200


@dataclass(frozen=True)
class Report:
    """A fitted product. Each band is a row of low ends and a row of high ends, by age."""

    product: str
    method: str
    period_days: int
    sales: Floats  # by period from the first sale, planned sales included
    units: int
    in_service: int
    table: LifeTable
    estimate: Estimate
    hazard_band: Floats
    cdf_band: Floats
    claims: ClaimsForecast
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """Return the document that ``--json`` prints."""
        return {
            "format": FORMAT,
            "product": self.product,
            "method": self.method,
            "period_days": self.period_days,
            "max_age": self.table.max_age,
            "units": self.units,
            "failures": int(self.table.failures.sum()),
            "in_service": self.in_service,
            "at_risk": self.table.at_risk.astype(int).tolist(),
            "interval_level": LEVEL,
            "hazard": self.estimate.hazard.tolist(),
            "hazard_low": self.hazard_band[0].tolist(),
            "hazard_high": self.hazard_band[1].tolist(),
            "cdf": self.estimate.cdf.tolist(),
            "cdf_low": self.cdf_band[0].tolist(),
            "cdf_high": self.cdf_band[1].tolist(),
            "claims": {
                name: np.asarray(part).tolist() for name, part in self.claims._asdict().items()
            },
            "weights": self.estimate.weights,
            "warnings": list(self.warnings),
        }


def build_report(
    records: Records,
    product: str | None,
    method: str | None,
    max_age: int,
    planned_sales: Floats | None = None,
    seed: int = 0,
) -> Report:
    """Forecast ``product`` from the others, by ``bayes`` or, if there are none, ``weibull``."""
    product = records.resolve(product)
    cohorts = records.cohorts(product)
    table = cohorts.life_table(max_age)
    basis = records.basis(product, max_age) if records.others(product) else None
    warnings = []
    if method is None and basis is None:
        warnings.append("There is no other product to learn from, so the method is weibull.")
    method = method or ("weibull" if basis is None else "bayes")
    fitted = estimate(method, table, basis)
    warnings += fitted.warnings
    if basis is None and not table.failures.any():
        warnings.append("With no failure and no basis, a forecast of zero says very little.")
    if method != "bayes" and not table.at_risk.all():
        warnings.append(
            f"The intervals of {method} take its curve on trust at ages not yet seen, so they "
            "are too narrow there."
        )

    working = cohorts.in_service()
    if lost := int(cohorts.units @ (1 - cohorts.failed) - working.sum()):
        warnings.append(
            f"{lost:,} working units were last seen before this product's records end. They count "
            "towards the hazard, but no claims are forecast for them."
        )
    rng = np.random.default_rng(seed)
    draws = fitted.draws(_POSTERIOR_DRAWS if method == "bayes" else _REFITS, rng)
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    planned = np.zeros(0) if planned_sales is None else planned_sales
    claims = forecast_claims(fitted.hazard, draws, working, planned, level=LEVEL)
    periods_recorded = int((cohorts.sold + cohorts.age).max()) if len(planned) else 0
    return Report(
        product=product,
        method=method,
        period_days=records.period_days,
        sales=np.append(np.bincount(cohorts.sold, cohorts.units, periods_recorded), planned),
        units=int(cohorts.units.sum()),
        in_service=int(working[:max_age].sum()),
        table=table,
        estimate=fitted,
        hazard_band=np.quantile(draws, tails, axis=0),
        cdf_band=np.quantile(hazard_to_cdf(draws), tails, axis=0),
        claims=claims,
        warnings=tuple(warnings),
    )
