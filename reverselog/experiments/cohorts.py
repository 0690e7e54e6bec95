"""The deterministic example of §4.1.2: each week's claims, by the week of the customer's sale."""

import numpy as np
from pydantic import Field

from reverselog.experiments.base import Comparison, Options, Work
from reverselog.experiments.results import Cell, Measure, Results
from reverselog_env.forecasting import expected_claims
from reverselog_env.scenarios.base import Amount, Duration, Share

_SALES, _CLAIMS = Measure("sales", "Devices sold"), Measure("claims", "Claims")


class Cohorts(Comparison):
    """Weekly ``sales`` of devices that fail at one ``hazard``, at most once each."""

    sales: tuple[Amount, ...] = Field(min_length=1, max_length=52)
    hazard: Share
    weeks: Duration

    def series(self) -> tuple[str, ...]:
        return tuple(f"Sold in week {week + 1}" for week in range(len(self.sales)))

    def prepare(self, options: Options) -> Work:
        sales = np.pad(np.diag(self.sales), ((0, 0), (0, self.weeks)))
        hazards = np.full(self.weeks, self.hazard)
        claims = np.array([expected_claims(hazards, sales=cohort) for cohort in sales])
        cells = [
            Cell({"Week": week + 1}, name, {_SALES: sales[at, [week]], _CLAIMS: claims[at, [week]]})
            for week in range(self.weeks)
            for at, name in enumerate(self.series())
        ]
        return lambda _: Results(cells, "exact values")
