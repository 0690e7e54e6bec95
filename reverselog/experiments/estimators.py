"""Experiments that compare hazard estimators as more periods are seen (§2.5.2 to §2.5.4)."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from reverselog.experiments.base import Comparison, Method, Options, Work
from reverselog.experiments.launches import Launch, RecordedLaunches, simulated_launches
from reverselog.experiments.results import Cell, Measure, Results
from reverselog_baselines.scoring.evaluation import Progress, scoring_seeds
from reverselog_env import Scenario
from reverselog_env.forecasting import Estimate, ks_distance, synthetic_experiment
from reverselog_env.scenarios.base import Delay
from reverselog_env.support.errors import InputError

KS = Measure("ks", "KS distance to the true law")
PRODUCTS_USED = Measure("products_used", "Basis products used")
ERROR = Measure("error", "Error in total failures", share=True)

Sample = TypeVar("Sample")


def errors(forecast: Estimate, truth: Estimate) -> tuple[float, float]:
    """Return ``ERROR``, which is NaN if nothing fails, and ``KS``."""
    error = abs(forecast.cdf[-1] / truth.cdf[-1] - 1) if truth.cdf[-1] else np.nan
    return error, ks_distance(forecast.cdf, truth.cdf)


class EstimatorComparison(Comparison):
    """Each of ``methods``, after each of ``periods_seen``."""

    methods: tuple[Method, ...] = Field(min_length=1)
    periods_seen: tuple[Delay, ...] = Field(min_length=1)

    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.methods))

    def cells(
        self,
        label: str,
        measures: Sequence[Measure],
        samples: Iterable[Sample],
        score: Callable[[Sample, str, int], Sequence[float]],
    ) -> list[Cell]:
        """Tabulate ``score(sample, method, periods seen)``, which gives each of ``measures``."""
        keys = list(itertools.product(dict.fromkeys(self.periods_seen), self.series()))
        scores = np.array([[score(one, method, seen) for seen, method in keys] for one in samples])
        return [
            Cell({label: seen}, method, dict(zip(measures, scores[:, row].T, strict=True)))
            for row, (seen, method) in enumerate(keys)
        ]


def reported(samples: Iterable[Sample], total: int, progress: Progress) -> Iterable[Sample]:
    """Yield ``samples``, and report each as done when the next is asked for."""
    for done, sample in enumerate(samples, 1):
        yield sample
        progress(done, total)


class Repeated(EstimatorComparison):
    """A comparison on random ``cases``."""

    cases: int = Field(ge=2)
    quick_cases: int = Field(ge=2)

    def count(self, options: Options) -> int:
        """Return the number of cases to draw."""
        return self.quick_cases if options.quick else self.cases


class SyntheticProducts(Repeated):
    """Random failure laws and bases, as in §2.5.3."""

    def prepare(self, options: Options) -> Work:
        def work(progress: Progress) -> Results:
            cells = []
            for seen in reported(self.periods_seen, len(self.periods_seen), progress):
                trials = synthetic_experiment(
                    self.series(), [seen], self.count(options), options.seed
                )
                for method in self.series():
                    scores = [(t.ks, t.products_used) for t in trials if t.method == method]
                    ks, used = np.array(scores).T
                    samples = {KS: ks, PRODUCTS_USED: used}
                    cells.append(Cell({"Periods seen": seen}, method, samples))
            return Results(cells, "cases")

        return work


class _Launches(EstimatorComparison):
    """Forecasts from a product's first periods on sale, against its whole record (§2.5.2)."""

    regularised: bool = True

    def _results(self, launches: Iterable[Launch], period: str, sampled: str) -> Results:
        def score(launch: Launch, method: str, seen: int) -> tuple[float, float]:
            return errors(launch.forecast(method, seen, self.regularised), launch.truth())

        label = f"{period.capitalize()}s since launch"
        return Results(self.cells(label, [ERROR, KS], launches, score), sampled)


class RecordedProducts(_Launches, RecordedLaunches):
    """One real ``product``, or by default each that a backtest can score."""

    product: str | None = None

    def prepare(self, options: Options) -> Work:
        launches = self.launches(options, self.product)
        return lambda progress: self._results(
            reported(launches, len(launches), progress), "week", "products"
        )


class SimulatedProducts(_Launches, Repeated):
    """The product of each episode of ``scenario`` with ``set``, and the scenario's own basis."""

    scenario: str
    set: dict[str, Any] = Field(default_factory=dict)

    def prepare(self, options: Options) -> Work:
        scenario = Scenario.load(self.scenario, **self.set)
        if scenario.learning is None:
            raise InputError(f"{self.scenario} has no learning basis from which to forecast.")
        seeds = scoring_seeds(options.seed, self.count(options))
        return lambda progress: self._results(
            reported(simulated_launches(scenario, seeds), len(seeds), progress),
            scenario.period_name,
            "episodes",
        )
