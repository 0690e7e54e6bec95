"""Hazards measured apart for the units sold in different months (Figures 2-2 and 2-6)."""

import numpy as np
from pydantic import Field

from reverselog.experiments.base import Experiment, Options, TooFewRecords, Work
from reverselog.experiments.data import OnRecords
from reverselog.experiments.mail_in import WEEKS_IN_A_MONTH, MailIn
from reverselog.experiments.results import Case, Cell, Curve, Measure, Plot, Results
from reverselog.experiments.sales_dates import by_sales_date, log_rank
from reverselog_env.forecasting import LifeTable, estimate
from reverselog_env.forecasting.curves import failure_chances
from reverselog_env.records import Cohorts
from reverselog_env.scenarios.base import Duration

_LEAST_UNITS = 100
_LONG_DELAY = 5  # weeks; §2.5.4 gives the share of customers who take longer

_HAZARD = Measure("hazard", "Chance of failing in a week", share=True)
_FAILED = Measure("failed", "Share failed", share=True)
_P_VALUE = Measure("p_value", "Log-rank p-value that the months have one hazard", digits=4)
_MAILING = Measure("hazard", "Chance of mailing in during a week", share=True)
_NEVER = Measure("never", "Customers who have not mailed in", share=True)
_DELAY = Measure("delay", "Mean weeks until a customer mails in")
_LATE = Measure("late", f"Senders who take more than {_LONG_DELAY} weeks", share=True)


def _months(cohorts: Cohorts, max_age: int, least: int) -> dict[str, LifeTable]:
    groups = by_sales_date(cohorts, WEEKS_IN_A_MONTH, max_age, least)
    return {
        f"Month {start // WEEKS_IN_A_MONTH + 1}": group.life_table(max_age)
        for start, group in groups.items()
    }


def _only(months: dict[str, LifeTable], names: list[str]) -> dict[str, LifeTable]:
    return {name: table for name, table in months.items() if name in names}


def _hazards(months: dict[str, LifeTable], band: int) -> list[Curve]:
    """Return each month's hazard, pooled over ``band`` ages at a time."""
    curves = []
    for name, table in months.items():
        starts = np.arange(0, table.max_age, band)
        failures, at_risk, ages, widths = np.add.reduceat(
            [table.failures, table.at_risk, np.arange(table.max_age) + 1, np.ones(table.max_age)],
            starts,
            axis=1,
        )
        label = f"{name}: {table.at_risk.max():,.0f} units"
        curves.append(Curve(label, ages / widths, failures / np.maximum(at_risk, 1)))
    return curves


def _cell(case: Case, series: str, values: dict[Measure, float]) -> Cell:
    return Cell(case, series, {measure: np.array([v]) for measure, v in values.items()})


class RecordedMonths(OnRecords):
    """The three busiest months of each of ``products``, with hazards pooled over ``band`` weeks."""

    products: tuple[str, ...] = Field(min_length=1, max_length=4)
    max_age: Duration
    band: Duration = 1

    def prepare(self, options: Options) -> Work:
        records, products = self.weekly_records(options), {}
        for name in map(records.resolve, [options.product] if options.product else self.products):
            products[name] = _months(records.cohorts(name), self.max_age, _LEAST_UNITS)
            if len(products[name]) < 2:
                raise TooFewRecords(
                    f"{options.records}: {name!r} needs two months of sales with {_LEAST_UNITS} "
                    f"units followed to age {self.max_age}, and has {len(products[name])}."
                )
        return lambda _: self._results(products)

    def _results(self, products: dict[str, dict[str, LifeTable]]) -> Results:
        cells, plots, ages = [], [], np.arange(1, self.max_age + 1)
        by_end = _FAILED._replace(label=f"Share failed by week {self.max_age}")
        for product, months in products.items():
            shown = _only(months, sorted(months, key=lambda name: -months[name].at_risk.max())[:3])
            hazards = _hazards(shown, self.band)
            failed = [
                Curve(curve.name, ages, estimate("km", table).cdf)
                for curve, table in zip(hazards, shown.values(), strict=True)
            ]
            plots += [
                Plot(product, "Age in weeks", _HAZARD, hazards),
                Plot(product, "Age in weeks", _FAILED, failed),
            ]
            cells += [
                _cell({"Product": product, "Sold in": month}, "recorded", {by_end: curve.y[-1]})
                for month, curve in zip(shown, failed, strict=True)
            ]
            for label, tables in (("Those shown", shown), (f"All {len(months)}", months)):
                p_value = {_P_VALUE: log_rank(list(tables.values()))}
                cells.append(_cell({"Product": product, "Months": label}, "recorded", p_value))
        return Results(cells, "products", tuple(plots))


class MailInMonths(Experiment):
    """``months`` of simulated orders.

    The hazards are those of the months in which the least, the median and the most never mail in.
    """

    mail_in: MailIn
    months: int = Field(ge=2, le=120)
    max_age: Duration

    def prepare(self, options: Options) -> Work:
        rng = np.random.default_rng(options.seed)
        orders = self.mail_in.draw(WEEKS_IN_A_MONTH * self.months, self.max_age, rng)
        months, cells = _months(orders, self.max_age, least=1), []
        for name, table in (months | {"All": orders.life_table(self.max_age)}).items():
            chances = failure_chances(estimate("km", table).hazard)
            senders = chances.sum() or np.nan
            values = {
                _NEVER: 1 - chances.sum(),
                _DELAY: chances @ np.arange(1, self.max_age + 1) / senders,
                _LATE: chances[_LONG_DELAY:].sum() / senders,
            }
            cells.append(_cell({"Ordered in": name}, "simulated", values))
        never = np.concatenate([cell.samples[_NEVER] for cell in cells[:-1]])
        by_month = Curve(
            f"Nothing after {self.max_age} weeks", np.arange(self.months) + 1, never, True
        )
        ranked = [list(months)[index] for index in np.argsort(never)]
        shown = _only(months, [ranked[0], ranked[len(ranked) // 2], ranked[-1]])
        plots = (
            Plot("Hazard", "Weeks since the order", _MAILING, _hazards(shown, 1)),
            Plot("Customers who never mail in", "Month of the order", _NEVER, [by_month]),
        )
        return lambda _: Results(cells, "months", plots)
