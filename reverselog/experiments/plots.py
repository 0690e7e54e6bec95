"""An experiment's curves as a picture."""

import itertools
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from reverselog.experiments.results import Plot
from reverselog_env.rendering.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, styled
from reverselog_env.support.text import plot_label


def draw_plots(title: str, plots: Sequence[Plot]) -> Figure:
    """Return the plots in pairs, each pair above its legend."""
    pairs = [plots[first : first + 2] for first in range(0, len(plots), 2)]
    with styled():
        figure = Figure(figsize=(9, 0.4 + 3.1 * len(pairs)))
        for row, pair in zip(figure.subfigures(len(pairs), squeeze=False).flat, pairs, strict=True):
            for place, plot in enumerate(pair, 1):
                _panel(row.add_subplot(1, 2, place), plot)
            lines = {str(line.get_label()): line for axes in row.axes for line in axes.lines}
            row.legend(lines.values(), lines, loc="outside lower center", ncols=4)
        figure.suptitle(plot_label(title), weight="bold", wrap=True)
    return figure


def _panel(axes: Axes, plot: Plot) -> None:
    colours = itertools.cycle((ORANGE, BLUE, GREEN, PURPLE, RED))
    for name, x, y, reference in plot.curves:
        if reference:
            axes.plot(x, y, color=GREY, lw=0.8, marker="o", ms=2, label=plot_label(name))
        else:
            axes.plot(x, y, color=next(colours), lw=1.4, label=plot_label(name))
    axes.set(title=plot_label(plot.title), xlabel=plot.x_label, ylabel=plot.measure.label)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 5, 10]))
    if plot.measure.share:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
