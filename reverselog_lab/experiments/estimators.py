"""Experiments that compare hazard estimators as more periods are seen (§2.5.2, §2.5.3)."""

import itertools

import numpy as np
from pydantic import Field, field_validator

from reverselog_env.forecasting import ESTIMATORS, estimate, ks_distance, synthetic_experiment
from reverselog_env.records import read_records
from reverselog_env.scenarios.base import Duration
from reverselog_env.support.errors import InputError, unknown_name
from reverselog_lab.experiments.base import (
    Cell,
    Experiment,
    Measure,
    Options,
    Progress,
    Results,
    Work,
)
from reverselog_lab.forecasts.backtest import backtest, cut_short

_KS = Measure("ks", "KS distance to the true law")
_PRODUCTS_USED = Measure("products_used", "Basis products used")
_ERROR = Measure("error", "Error in total failures", share=True)


class _EstimatorExperiment(Experiment):
    methods: tuple[str, ...] = Field(min_length=1)
    periods_seen: tuple[Duration, ...] = Field(min_length=1)

    @field_validator("methods")
    @classmethod
    def _check_methods(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in ESTIMATORS:
                raise unknown_name("method", name, ESTIMATORS)
        return names

    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.methods))


class SyntheticProducts(_EstimatorExperiment):
    """Random failure laws and bases, as in §2.5.3."""

    cases: int = Field(ge=2)
    quick_cases: int = Field(ge=2)

    def prepare(self, options: Options) -> Work:
        cases = self.quick_cases if options.quick else self.cases

        def work(progress: Progress) -> Results:
            cells = []
            for done, seen in enumerate(self.periods_seen, 1):
                trials = synthetic_experiment(self.series(), [seen], cases, options.seed)
                for method in self.series():
                    scores = [(t.ks, t.products_used) for t in trials if t.method == method]
                    ks, used = np.array(scores).T
                    samples = {_KS.name: ks, _PRODUCTS_USED.name: used}
                    cells.append(Cell({"Periods seen": seen}, method, samples))
                progress(done, len(self.periods_seen))
            return Results([_KS, _PRODUCTS_USED], cells, "cases")

        return work


class RecordedProducts(_EstimatorExperiment):
    """Real products, each forecast from its first weeks on sale and from all the others.

    The products are those that a backtest can score, and the truth is each one's whole record.
    """

    max_age: Duration

    def files_needed(self) -> frozenset[str]:
        return frozenset({"records"})

    def prepare(self, options: Options) -> Work:
        assert options.records is not None
        records = read_records(options.records, period_days=7)
        products = list(dict.fromkeys(s.product for s in backtest(records, self.max_age, ["km"])))
        if options.product is not None:
            if (chosen := records.resolve(options.product)) not in products:
                raise InputError(
                    f"{options.records}: too little is known of {chosen!r} at age {self.max_age} "
                    f"to score a forecast. Choose one of {', '.join(map(repr, products))}."
                )
            products = [chosen]

        def work(progress: Progress) -> Results:
            keys = list(itertools.product(self.periods_seen, self.series()))
            scores = np.zeros((len(keys), 2, len(products)))
            for column, product in enumerate(products):
                basis = records.basis(product, self.max_age)
                truth = estimate("km", records.life_table(product, self.max_age)).cdf
                for row, (seen, method) in enumerate(keys):
                    table = cut_short(records.cohorts(product), "launch", seen, self.max_age)
                    cdf = estimate(method, table, basis).cdf
                    scores[row, :, column] = abs(cdf[-1] / truth[-1] - 1), ks_distance(cdf, truth)
                progress(column + 1, len(products))
            cells = [
                Cell({"Weeks since launch": seen}, method, {_ERROR.name: error, _KS.name: ks})
                for (seen, method), (error, ks) in zip(keys, scores, strict=True)
            ]
            return Results([_ERROR, _KS], cells, "products")

        return work
