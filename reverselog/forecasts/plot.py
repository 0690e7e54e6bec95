"""A forecast as one picture: the hazard, the share failed and the coming claims."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from reverselog.forecasts.evidence import LEVEL
from reverselog.forecasts.report import Report
from reverselog_env.forecasting import hazard_to_cdf
from reverselog_env.rendering.style import BLUE, save_figure, styled
from reverselog_env.support.arrays import Floats
from reverselog_env.support.text import plot_label

_FORECAST, _SEEN = BLUE, "#333333"


@styled()
def save_plot(report: Report, path: Path) -> None:
    """Draw ``report`` in the format that ``path``'s suffix names."""
    period, table = plot_label(report.period), report.table
    figure = Figure(figsize=(13, 4.2))
    figure.suptitle(
        f"{plot_label(report.product[:80])}: {report.method} forecast from {report.units:,} units "
        f"and {table.failures.sum():,.0f} failures"
    )
    hazard, failed, *claims = figure.subplots(1, 2 if report.claims is None else 3)
    ages = np.flatnonzero(table.at_risk)
    observed = table.failures[ages] / table.at_risk[ages]

    _draw(hazard, report.estimate.hazard, report.hazard_band)
    hazard.plot(ages + 1, observed, ".", color=_SEEN, label="Observed")
    hazard.set(
        title="Hazard", xlabel=f"Age in {report.ages}", ylabel=f"Chance of failing in a {period}"
    )
    _draw(failed, report.estimate.cdf, report.cdf_band)
    failed.plot(ages + 1, hazard_to_cdf(observed), ".", color=_SEEN)
    failed.set(title="Failed so far", xlabel=f"Age in {report.ages}", ylabel="Share of units")
    if (coming := report.claims) is not None:
        _draw(claims[0], coming.expected, np.array([coming.low, coming.high]))
        claims[0].set(
            title=f"Claims to come: {coming.total:,.0f} "
            f"({coming.total_low:,.0f} to {coming.total_high:,.0f})",
            xlabel=f"{period.capitalize()}s after the records end",
            ylabel=f"Claims in a {period}",
        )
    for axes in (hazard, failed):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (hazard, failed, *claims):
        axes.set_ylim(bottom=0)
    figure.legend(*hazard.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_figure(figure, path)


def _draw(axes: Axes, curve: Floats, band: Floats) -> None:
    steps = np.arange(1, len(curve) + 1)
    axes.plot(steps, curve, color=_FORECAST, label="Forecast")
    (low, high), label = band, f"{LEVEL:.0%} interval"
    axes.fill_between(steps, low, high, step="mid", color=_FORECAST, alpha=0.2, lw=0, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
