"""What a forecaster knows at one moment, and the forecasts that follow from it."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reverselog_env.forecasting import Basis, ClaimsForecast, Estimate
from reverselog_env.forecasting.claims import Fleet, fleet_claims, with_intervals
from reverselog_env.forecasting.curves import hazard_to_rate
from reverselog_env.forecasting.drift import drifting_claims, spread_chances
from reverselog_env.forecasting.registry import estimate_by_step
from reverselog_env.records.history import History
from reverselog_env.records.records import basis_of
from reverselog_env.support.arrays import Floats, Ints

LEVEL = 0.9
_DRAWS = 1000


def plausible_hazards(
    fitted: Estimate, method: str, refits: int, rng: np.random.Generator
) -> Floats:
    """Return the draws behind an interval: only ``refits`` of them where each takes a new fit."""
    return fitted.draws(_DRAWS if method == "bayes" or fitted.parameters else refits, rng)


class Units(NamedTuple):
    """A product's working units, and the calendar step in which each group is sold."""

    fleet: Fleet
    sold: Ints


class Evidence:
    """Every product's history, over a warranty of so many ``steps``.

    Nothing here depends on the period in which results are shown.
    """

    def __init__(self, histories: Mapping[str, History], steps: int) -> None:
        self.histories, self.steps = histories, steps
        self.tables = {name: history.by_grain(steps) for name, history in histories.items()}
        self._bases: dict[str, Basis | None] = {}

    def basis(self, product: str) -> Basis | None:
        """Return the products but ``product``, if there are any."""
        if product not in self._bases:
            others = {name: table for name, table in self.tables.items() if name != product}
            self._bases = {product: basis_of(others)}
        return self._bases[product]

    def fit(self, product: str, method: str) -> Estimate:
        """Return the product's hazard by step."""
        return estimate_by_step(method, self.tables[product], self.basis(product))

    @cached_property
    def drift(self) -> Floats:
        """The chances of each spread between cohorts."""
        return spread_chances(
            history.by_cohort(self.steps)
            for name, history in self.histories.items()
            if self.tables[name].failures.any() and history.clock.dated
        )

    def claims(
        self,
        product: str,
        hazard: Floats,
        draws: Floats,
        units: Units,
        ends: Ints,
        rng: np.random.Generator,
    ) -> ClaimsForecast:
        """Forecast the claims of ``units``, in periods that end after these numbers of steps."""
        history = self.histories[product]
        cohort = np.maximum(history.cohort_of(units.sold), 0)
        fleets = {int(each): units.fleet.merged(cohort == each) for each in np.unique(cohort)}
        at_risk = history.by_cohort(self.steps).at_risk
        means = drifting_claims(hazard_to_rate(draws), fleets, at_risk, self.drift, ends, rng)
        expected = fleet_claims(hazard_to_rate(hazard), units.fleet, ends)
        return with_intervals(expected, means, units.fleet, LEVEL)
