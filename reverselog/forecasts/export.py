"""Turning a forecast into a scenario for the environment."""

from reverselog.forecasts.report import NEEDS_DATES, Report
from reverselog_env.scenarios import Scenario
from reverselog_env.support.errors import InputError


def forecast_scenario(report: Report) -> Scenario:
    """Return ``default`` with this product's sales, forecast hazard and warranty.

    Records say nothing of prices or repairs, so those keep their defaults, in the new period.
    """
    if report.claims is None:
        raise InputError(f"--scenario-out has no sales to write. {NEEDS_DATES}")
    default = Scenario.load("default")
    assert isinstance(default.lead_time, int)
    stretch = default.period_days / report.clock.length
    warranty = report.table.max_age
    return Scenario.load(
        "default",
        name=report.product,
        description=f"Sales as recorded and failures as forecast by {report.method}; "
        "prices and repairs are the defaults",
        period_days=report.clock.length,
        devices=round(report.sales.sum()),
        horizon=max(round(default.horizon * stretch), len(report.sales) + warranty),
        consumer_warranty=warranty,
        oem_warranty=warranty,
        extended_warranty=2 * warranty,
        lead_time=max(round(default.lead_time * stretch), 1),
        sales={"weights": report.sales.tolist()},
        failure={"law": "table", "hazard": report.estimate.hazard.tolist()},
    )
