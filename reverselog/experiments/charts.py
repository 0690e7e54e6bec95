"""A comparison's cells as a picture."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.typing import ColorType

from reverselog.experiments.base import Comparison
from reverselog.experiments.results import Cell, Measure, Results
from reverselog.experiments.summary import case_label
from reverselog_env.rendering.style import METHOD_COLOURS, policy_colour, styled
from reverselog_env.support.arrays import Floats
from reverselog_env.support.text import plot_label

_MOST_TICKS = 10
_LOG_SPAN = 100  # values that span this factor get a logarithmic axis


class _Series(NamedTuple):
    """One policy or method in one panel."""

    colour: ColorType
    x: Floats
    samples: Floats  # [x, sample]; all NaN at an x where some sample has no value
    offset: float  # sets its box beside those of the other series at the same x


def _lines(axes: Axes, panel: list[_Series]) -> None:
    for colour, x, samples, _ in panel:
        mean, spread = samples.mean(axis=1), 2 * samples.std(axis=1)
        axes.errorbar(x, mean, spread, color=colour, marker="o", ms=3, capsize=3, lw=1.2)


def _quartiles(axes: Axes, panel: list[_Series]) -> None:
    for colour, x, samples, _ in panel:
        low, median, high = np.quantile(samples, [0.25, 0.5, 0.75], axis=1)
        axes.plot(x, median, color=colour, marker="o", ms=3)
        axes.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)


def _boxes(axes: Axes, panel: list[_Series]) -> None:
    for colour, x, samples, offset in panel:
        axes.boxplot(
            samples.T,
            positions=x + offset,
            widths=0.7 / len(panel),
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": colour, "edgecolor": colour},
            whiskerprops={"color": colour},
            capprops={"color": colour},
            medianprops={"color": "black"},
            flierprops={"marker": ".", "markersize": 3, "markeredgecolor": colour},
        )
    axes.set_xlim(-0.5, len(panel[0].x) - 0.5)
    axes.grid(axis="x", visible=False)


def _stack(axes: Axes, panel: list[_Series]) -> None:
    bottom = np.zeros(len(panel[0].x))
    for series in panel:
        heights = series.samples.mean(axis=1)
        axes.bar(series.x, heights, bottom=bottom, color=series.colour)
        bottom = bottom + heights
    axes.set_ylim(0, 1.05 * bottom.max() or 1)


# How each chart draws a panel, and what its marks mean.
_CHARTS = {
    "lines": (_lines, "Mean ± 2 standard deviations of {samples}"),
    "quartiles": (_quartiles, "Median and quartiles of {samples}"),
    "boxes": (_boxes, "Quartiles of {samples}; whiskers reach 1.5 times their range"),
    "stacks": (_stack, "Expected values"),
}


def draw(experiment: Comparison, results: Results) -> Figure:
    """Return a panel per measure, with the last thing that varies along the x axis.

    If two things vary, the first gets a column of panels for each of its values.
    """
    columns: dict[str, list[Cell]] = {}
    for cell in results.cells:
        outer = (f"{label}: {case_label(value)}" for label, value in list(cell.case.items())[:-1])
        columns.setdefault(", ".join(outer), []).append(cell)
    measures, colours = results.measures, _colours(experiment)
    rows, across = (len(measures), len(columns)) if len(columns) > 1 else (1, len(measures))
    count = len(results.cells[0].samples[measures[0]])
    marks = _CHARTS[experiment.chart][1].format(samples=f"{count} {results.sampled}")
    with styled():
        figure = Figure(figsize=(max(min(4.4 * across, 11), 7), 1 + 2.9 * rows))
        sharing = "row" if len(columns) > 1 else "none"
        grid = figure.subplots(rows, across, squeeze=False, sharey=sharing)  # type: ignore[call-overload]
        panels = [(measure, title) for measure in measures for title in columns]
        for axes, (measure, title) in zip(grid.flat, panels, strict=True):
            _panel(axes, experiment.chart, columns[title], measure, colours)
            axes.set_title(plot_label(title))
            if title == next(iter(columns)):
                axes.set_ylabel(measure.label)
        figure.suptitle(plot_label(experiment.title), weight="bold", wrap=True)
        figure.legend(
            handles=[Patch(color=c, label=plot_label(name)) for name, c in colours.items()],
            title=marks if count > 1 or experiment.chart == "stacks" else None,
            loc="outside lower center",
            ncols=len(colours) if len(colours) <= 4 else 3,
        )
    return figure


def _colours(experiment: Comparison) -> dict[str, ColorType]:
    names = experiment.series()
    if experiment.chart == "stacks":
        shades = colormaps["viridis"](np.linspace(0, 0.9, len(names)))
        return dict(zip(names, map(tuple, shades), strict=True))
    return {name: METHOD_COLOURS.get(name, policy_colour(name)) for name in names}


def _panel(
    axes: Axes, chart: str, cells: list[Cell], measure: Measure, colours: dict[str, ColorType]
) -> None:
    label = next(reversed(cells[0].case), "")
    values = list(dict.fromkeys(cell.case.get(label, "") for cell in cells))
    by_name = chart == "boxes" or isinstance(values[0], str)
    x = np.arange(len(values), dtype=float) if by_name else np.array(values, float)
    panel = []
    for index, (name, colour) in enumerate(colours.items()):
        samples = np.array([cell.samples[measure] for cell in cells if cell.series == name])
        samples[np.isnan(samples).any(axis=1)] = np.nan
        panel.append(_Series(colour, x, samples, 0.85 * ((index + 0.5) / len(colours) - 0.5)))
    _CHARTS[chart][0](axes, panel)

    if x.max() >= _LOG_SPAN * x.min() > 0 and not by_name:
        axes.set_xscale("log")
        axes.minorticks_off()
    if not label:
        places = [series.offset for series in panel]
        axes.set_xticks(places, map(plot_label, colours), rotation=20, ha="right")
    elif by_name or len(values) <= _MOST_TICKS:
        axes.set_xticks(x, [plot_label(case_label(value)) for value in values])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(plot_label(label))
    if measure.share:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
