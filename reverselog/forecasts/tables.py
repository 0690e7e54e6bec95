"""Forecasts and backtests as tables of text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reverselog.forecasts.backtest import CUTS, medians
from reverselog.forecasts.comparison import Comparison
from reverselog.forecasts.evidence import LEVEL
from reverselog.forecasts.report import Report
from reverselog.forecasts.rolling import totals
from reverselog_env.forecasting import ClaimsForecast

_ROWS_SHOWN = 13
_PRODUCTS_SHOWN = 5
_INTERVAL = f"{LEVEL:.0%} interval"


class TextTable(NamedTuple):
    """A table whose first ``labels`` columns are text, and whose others are numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str
    labels: int = 1


def report_tables(report: Report) -> Iterator[TextTable]:
    """Yield the hazard, then whichever of parameters, claims and weights the report has."""
    yield _hazard(report)
    if report.estimate.parameters:
        yield _parameters(report)
    if report.claims is not None:
        yield _claims(report, report.claims)
    if weights := list(report.estimate.weights.items()):
        shown = [(name, f"{weight:.3f}") for name, weight in weights[:_PRODUCTS_SHOWN]]
        title = f"Products that it resembles ({len(shown)} of {len(weights)})"
        yield TextTable(("Product", "Weight"), shown, title)


def _hazard(report: Report) -> TextTable:
    fitted, table, clock = report.estimate, report.table, report.clock
    rows = [
        (
            age + 1,
            f"{table.at_risk[age]:,.0f}",
            f"{table.failures[age]:,.0f}",
            f"{fitted.hazard[age]:.3%}",
            f"{fitted.cdf[age]:.2%}",
            f"{report.cdf_band[0, age]:.2%} to {report.cdf_band[1, age]:.2%}",
        )
        for age in _some_of(table.max_age)
    ]
    title = (
        f"{report.product}, by {report.method}: {report.units:,} units, "
        f"{table.failures.sum():,.0f} failures by age {table.max_age}"
    )
    title += "" if clock.lead else f" ({report.warranty:,.10g} {clock.unit}s)"
    header = (f"Age ({report.ages})", "At risk", "Failures", "Hazard", "Failed by then", _INTERVAL)
    return TextTable(header, rows, title, labels=0)


def _parameters(report: Report) -> TextTable:
    shape, scale = (report.estimate.parameters[name] for name in ("shape", "scale"))
    ends = {"Shape": tuple(shape), f"Scale ({report.clock.unit}s)": tuple(scale)}
    ends[f"Scale ({report.period}s)"] = tuple(end / report.clock.length for end in scale)
    rows = [
        (name, _figure(value), f"{_figure(low)} to {_figure(high)}")
        for name, (value, low, high) in ends.items()
    ]
    return TextTable(("Parameter", "Estimate", _INTERVAL), rows, "The Weibull law")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def _claims(report: Report, claims: ClaimsForecast) -> TextTable:
    shown = _some_of(len(claims.expected))

    def cells(forecast: ClaimsForecast, mean_form: str, end_form: str) -> list[list[str]]:
        rows = [(forecast.expected[at], forecast.low[at], forecast.high[at]) for at in shown]
        rows.append((forecast.total, forecast.total_low, forecast.total_high))
        intervals = [f"{low:{end_form}} to {high:{end_form}}" for _, low, high in rows]
        return [[f"{mean:{mean_form}}" for mean, _, _ in rows], intervals]

    header = [f"{report.period.capitalize()}s ahead", "Expected claims", _INTERVAL]
    labels = [*(ahead + 1 for ahead in shown), f"All {len(claims.expected)}"]
    columns = [labels, *cells(claims, ",.1f", ",.0f")]
    title = f"Claims to come, with {report.in_service:,} units now under warranty"
    if (cost := report.cost) is not None:
        header += ["Expected cost", _INTERVAL]
        columns += cells(cost, ",.2f", ",.2f")
        title += f", at {report.cost_per_claim:,.10g} a claim"
    return TextTable(header, list(zip(*columns, strict=True)), title, labels=0)


def _some_of(count: int) -> list[int]:
    """Return the first few indices, where curves change fastest, and evenly spaced later ones."""
    step = -(-count // _ROWS_SHOWN)
    return sorted({*range(min(count, 4)), *range(step - 1, count, step), count - 1})


def comparison_tables(comparison: Comparison) -> Iterator[TextTable]:
    """Yield a table for each way of cutting a record short, and one for claims."""
    products = len({score.product for score in comparison.shares})
    basis = "cut at each product's launch" if comparison.at_launch else "whole, later products too"
    lead = (
        f"Median over {products} products of the error in the share failed by age "
        f"{comparison.max_age}, and in brackets of the KS distance.\nThe basis is {basis}.\n\n"
    )
    for cut in dict.fromkeys(score.cut for score in comparison.shares):
        cells: dict[str, dict[int, str]] = {}
        for row in medians([score for score in comparison.shares if score.cut == cut]):
            text = f"{row['error']:.0%} ({row['ks']:.4f})"
            cells.setdefault(row["method"], {})[row["periods_seen"]] = text
        yield TextTable(
            ("Method", *(f"{seen} seen" for seen in next(iter(cells.values())))),
            [(method, *texts.values()) for method, texts in cells.items()],
            f"{lead}Cut by {cut}: {CUTS[cut]}",
        )
        lead = ""
    if comparison.claims:
        dates = len({score.quarters_back for score in comparison.claims})
        yield TextTable(
            ("Method", "Forecasts", "Expected", "Actual", "Error", f"Within the {_INTERVAL}"),
            [
                (
                    row["method"],
                    f"{row['forecasts']:,}",
                    f"{row['expected']:,.0f}",
                    f"{row['actual']:,}",
                    "-" if row["error"] is None else f"{row['error']:.0%}",
                    "with --method" if row["coverage"] is None else f"{row['coverage']:.0%}",
                )
                for row in totals(comparison.claims)
            ],
            f"Claims in the next quarter, from {dates} dates, with the basis cut at each date",
        )
