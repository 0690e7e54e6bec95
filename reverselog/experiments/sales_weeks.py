"""Forecasting the units sold in one week from those of earlier weeks (§2.5.4, Figure 2-7)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pydantic import Field

from reverselog.experiments.base import Options, TooFewRecords, Work
from reverselog.experiments.data import OnRecords
from reverselog.experiments.estimators import EstimatorComparison, Repeated, errors, reported
from reverselog.experiments.mail_in import WEEKS_IN_A_MONTH, MailIn
from reverselog.experiments.results import Measure, Results
from reverselog.experiments.sales_dates import by_sales_date
from reverselog.forecasts.backtest import cut_short
from reverselog_env.forecasting import Basis, estimate
from reverselog_env.records import Cohorts
from reverselog_env.scenarios.base import Duration

_WORST = (Measure("ks", "Largest KS distance"), Measure("products_used", "Most basis weeks used"))


class Split(NamedTuple):
    """Earlier weeks as a basis, and the later ones that are to be forecast."""

    basis: Basis
    later: list[Cohorts]


class _SalesWeeks(EstimatorComparison):
    """The first ``basis_weeks`` forecast the first week of each of the next ``later_months``.

    The thesis's claims are about all of its later weeks, so a sample is the worst of them.
    """

    max_age: Duration
    basis_weeks: Duration
    later_months: Duration

    def _split(self, cohorts: Cohorts, least: int) -> Split:
        weeks = list(by_sales_date(cohorts, 1, self.max_age, least).items())
        later: dict[int, Cohorts] = {}
        for week, group in weeks[self.basis_weeks :]:
            later.setdefault(week // WEEKS_IN_A_MONTH, group)
        if len(later) < self.later_months:
            raise TooFewRecords(
                f"the basis needs {self.basis_weeks} weeks of sales with {least} units followed to "
                f"age {self.max_age}, and {self.later_months} later months need one each. Such "
                f"weeks in all: {len(weeks)}."
            )
        tables = {
            f"week {week}": group.life_table(self.max_age)
            for week, group in weeks[: self.basis_weeks]
        }
        return Split(Basis.from_tables(tables), list(later.values())[: self.later_months])

    def _score(self, split: Split, method: str, seen: int) -> list[float]:
        scores = []
        for group in split.later:
            forecast = estimate(method, cut_short(group, "age", seen, self.max_age), split.basis)
            _, distance = errors(forecast, estimate("km", group.life_table(self.max_age)))
            scores.append((distance, len(forecast.weights)))
        return list(np.max(scores, axis=0))

    def _results(self, splits: Iterable[Split]) -> Results:
        return Results(self.cells("Weeks seen", _WORST, splits, self._score), "cases")


class RecordedWeeks(_SalesWeeks, OnRecords):
    """The weeks in which ``least_units`` or more of a real ``product`` were sold."""

    product: str
    least_units: int = Field(100, ge=1)

    def prepare(self, options: Options) -> Work:
        records = self.weekly_records(options)
        product = records.resolve(options.product or self.product)
        try:
            split = self._split(records.cohorts(product), self.least_units)
        except TooFewRecords as error:
            raise TooFewRecords(f"{options.records}: {product!r}: {error}") from None
        return lambda _: self._results([split])


class MailInWeeks(_SalesWeeks, Repeated):
    """Simulated orders, drawn afresh for each case."""

    mail_in: MailIn

    def prepare(self, options: Options) -> Work:
        weeks = self.basis_weeks + WEEKS_IN_A_MONTH * self.later_months
        cases = self.count(options)

        def draw(case: int) -> Split:
            rng = np.random.default_rng([options.seed, case])
            return self._split(self.mail_in.draw(weeks, self.max_age, rng), least=1)

        return lambda progress: self._results(reported(map(draw, range(cases)), cases, progress))
