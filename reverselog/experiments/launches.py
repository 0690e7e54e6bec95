"""A product to be forecast, with its basis: from records, or from a scenario's episode (§2.5.2)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from reverselog.experiments.base import Options
from reverselog.experiments.data import OnRecords
from reverselog.experiments.sales_dates import sold_in
from reverselog.forecasts.backtest import backtest, cut_short
from reverselog_env import Scenario
from reverselog_env.envs.single import ReverseLogEnv
from reverselog_env.forecasting import Basis, Estimate, estimate
from reverselog_env.records import Cohorts, Records
from reverselog_env.records.records import basis_of
from reverselog_env.scenarios.base import Duration, Share
from reverselog_env.support.errors import InputError


class Launch(NamedTuple):
    """A product's whole record, and the other products from which it is forecast."""

    name: str
    cohorts: Cohorts
    basis: Basis

    def truth(self) -> Estimate:
        """Return the Kaplan-Meier estimate from the whole record."""
        return estimate("km", self.cohorts.life_table(self.basis.max_age))

    def forecast(self, method: str, seen: int, regularised: bool) -> Estimate:
        """Return what ``method`` makes of the first ``seen`` periods on sale."""
        table = cut_short(self.cohorts, "launch", seen, self.basis.max_age)
        options = {"tolerance": None} if method == "regression" and not regularised else {}
        return estimate(method, table, self.basis, **options)


class RecordedLaunches(OnRecords):
    """An experiment that forecasts products of ``--records`` up to ``max_age`` weeks.

    Attributes:
        basis_products: The basis is this many of the other products, those with the most units
            followed to ``max_age``. By default it is all of them.
        trial_share: The launch is the week in which sales pass this share of their total. The few
            units of earlier weeks are left out.
    """

    max_age: Duration
    basis_products: int | None = Field(None, ge=1)
    trial_share: Share = 0

    def launches(self, options: Options, product: str | None) -> list[Launch]:
        """Return ``--product``, or else ``product``, or else all that a backtest can score."""
        records = self.weekly_records(options)
        names = list(dict.fromkeys(s.product for s in backtest(records, self.max_age, ["km"])))
        if (wanted := options.product or product) is not None:
            if (chosen := records.resolve(wanted)) not in names:
                raise InputError(
                    f"{options.records}: too little is known of {chosen!r} at age {self.max_age} "
                    f"to score a forecast. Choose one of {', '.join(map(repr, names))}."
                )
            names = [chosen]
        return [
            Launch(name, self._from_launch(records.cohorts(name)), self._basis(records, name))
            for name in names
        ]

    def _from_launch(self, cohorts: Cohorts) -> Cohorts:
        sold_by = np.cumsum(np.bincount(cohorts.sold, cohorts.units))
        return sold_in(cohorts, int(np.searchsorted(sold_by, self.trial_share * sold_by[-1])))

    def _basis(self, records: Records, product: str) -> Basis:
        tables = {name: records.life_table(name, self.max_age) for name in records.others(product)}
        best = sorted(tables, key=lambda name: -tables[name].at_risk[-1])[: self.basis_products]
        basis = basis_of({name: tables[name] for name in tables if name in best})
        assert basis is not None  # or the backtest would not have scored the product
        return basis


def simulated_launches(scenario: Scenario, seeds: Sequence[int]) -> Iterator[Launch]:
    """Yield each episode's sold devices, followed until they first leave their customers."""
    assert scenario.learning is not None
    basis = scenario.learning.basis_over(scenario.consumer_warranty)
    env = ReverseLogEnv(scenario)
    for seed in seeds:
        env.reset(seed=seed)
        tape = env.tape()
        left = tape.events[tape.events["previous"] < 0]
        periods = np.arange(len(tape.sales))
        staying = tape.sales - np.bincount(left["sold"], minlength=len(periods))
        cohorts = Cohorts(
            sold=np.concatenate((left["sold"], periods)),
            age=np.concatenate((left["period"] - left["sold"], periods[-1] - periods)),
            failed=np.concatenate((left["claim"], np.zeros_like(periods))),
            units=np.concatenate((np.ones(len(left), np.int64), staying)),
        )
        yield Launch(f"seed {seed}", cohorts, basis)
    env.close()
