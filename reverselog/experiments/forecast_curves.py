"""One product's forecasts, drawn against what happened (Figures 2-8 to 2-11)."""

import numpy as np
from pydantic import Field

from reverselog.experiments.base import Method, Options, Work
from reverselog.experiments.launches import Launch, RecordedLaunches
from reverselog.experiments.results import Cell, Curve, Measure, Plot, Results
from reverselog_env.forecasting import expected_claims
from reverselog_env.scenarios.base import Duration

_SALES = Measure("sales", "Units sold")
_HAZARD = Measure("hazard", "Chance of failing in a week", share=True)
_FAILURES = Measure("failures", "Failures in a week")
_TOTAL = Measure("total", "Failures so far")
_WEEK = "Weeks since launch"


class ProductForecast(RecordedLaunches):
    """What ``method`` forecasts for ``product`` after each of ``periods_seen``.

    Failures follow from the hazard and the recorded sales by (2.10). They are shown for the first
    ``weeks``, or until the records end.
    """

    product: str
    method: Method
    regularised: bool = True
    periods_seen: tuple[Duration, ...] = Field(min_length=1, max_length=5)
    weeks: Duration

    def prepare(self, options: Options) -> Work:
        (launch,) = self.launches(options, self.product)
        return lambda _: self._results(launch)

    def _results(self, launch: Launch) -> Results:
        cohorts, ages = launch.cohorts, np.arange(1, self.max_age + 1)
        ended = cohorts.sold + cohorts.age
        # Sales and ages are each rounded to weeks, so the last two are known only in part.
        last = min(self.weeks, ended.max() - 2, cohorts.sold.max() + self.max_age)
        weeks = np.arange(max(last, 1) + 1)
        sales = np.bincount(cohorts.sold, cohorts.units, len(weeks))[weeks].astype(np.float64)
        covered = cohorts.units * cohorts.failed * (cohorts.age <= self.max_age)
        hazards = [Curve("Recorded", ages, launch.truth().hazard, reference=True)]
        recorded = np.bincount(ended, covered, len(weeks))[weeks].astype(np.float64)
        failures = [Curve("Recorded", weeks, recorded, reference=True)]
        cells, total = [], _TOTAL._replace(label=f"Failures of {launch.name} by week {weeks[-1]}")
        for seen in dict.fromkeys(self.periods_seen):
            hazard = launch.forecast(self.method, seen, self.regularised).hazard
            expected = expected_claims(hazard, sales=sales)[weeks]
            hazards.append(Curve(f"Forecast after {seen} weeks", ages, hazard))
            failures.append(Curve(hazards[-1].name, weeks, expected))
            cells += [
                Cell({_WEEK: seen}, name, {total: values.sum(keepdims=True)})
                for name, values in ((self.method, expected), ("recorded", recorded))
            ]
        totals = [curve._replace(y=np.cumsum(curve.y)) for curve in failures]
        plots = (
            Plot(f"Sales of {launch.name}", _WEEK, _SALES, [Curve("Recorded", weeks, sales, True)]),
            Plot("Hazard", "Age in weeks", _HAZARD, hazards),
            Plot("Failures per week", _WEEK, _FAILURES, failures),
            Plot("Cumulative failures", _WEEK, _TOTAL, totals),
        )
        return Results(cells, "products", plots)
