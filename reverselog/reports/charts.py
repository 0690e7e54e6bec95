"""The report's charts. Each is narrow enough to read on a phone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reverselog_baselines import Scoreboard
from reverselog_env.rendering.style import GREEN, GREY, RED, policy_colour
from reverselog_env.support.arrays import Array
from reverselog_env.support.text import plot_label

_LABEL_LENGTH = 22
_OUTLIER_RATIO = 3.5
_LEAST_REACH = 1.1
_LONG_LIST = 20


def _short(name: str) -> str:
    return plot_label(name if len(name) <= _LABEL_LENGTH else f"…{name[1 - _LABEL_LENGTH :]}")


def _label_rows(axes: Axes, names: Sequence[str], values: Sequence[str]) -> None:
    """Put names left of the axes and values right of them, where no interval can cross one."""
    axes.set_yticks(range(len(names)), names)
    column = axes.secondary_yaxis("right")
    column.set_yticks(range(len(values)), values)
    column.tick_params(length=0)
    column.spines[:].set_visible(False)


def regret_chart(board: Scoreboard) -> Figure:
    """Return each policy's regret as an inventory part and a warranty part."""
    rows = board.rows()
    figure = Figure(figsize=(5.2, 1.1 + 0.32 * len(rows)))
    axes = figure.subplots()
    regrets = np.array([row["regret"] for row in rows])
    reach = max(row["regret_ci"][1] or row["regret"] for row in rows)
    # One hopeless policy would flatten the others, so its bar runs off the chart.
    limit = 1.05 * min(reach, _OUTLIER_RATIO * np.median(regrets) or reach) or 1
    labels = []
    for place, row in enumerate(rows):
        colour, inventory = policy_colour(row["name"]), row["inventory_regret"]
        axes.barh(place, inventory, color=colour)
        axes.barh(place, row["warranty_regret"], left=inventory, color=colour, alpha=0.4)
        low, high = row["regret_ci"]
        if low is not None:
            axes.plot([low, high], [place, place], color="black", linewidth=1)
        arrow = "→ " if row["regret"] > limit else ""
        mark = " (clairvoyant)" if row["clairvoyant"] else ""
        labels.append(f"{arrow}{row['regret']:,.0f}{mark}")
    _label_rows(axes, [_short(row["name"]) for row in rows], labels)
    axes.set(xlim=(0, limit), ylim=(len(rows) - 0.5, -0.5), xlabel="regret (money an episode)")
    axes.locator_params(axis="x", nbins=4)
    axes.grid(visible=False, axis="y")
    parts = [
        Patch(color=GREY, label="inventory"),
        Patch(color=GREY, alpha=0.4, label="warranty fees"),
    ]
    figure.legend(handles=parts, loc="outside upper right", ncols=2)
    return figure


def episode_charts(traces: Mapping[str, Array], unit: str) -> list[Figure]:
    """Return one chart per quantity, with a line for each policy's episode."""
    quantities: tuple[tuple[str, str, Any], ...] = (
        ("Stock kept", "devices", lambda trace: trace["inventory"]),
        ("Bought so far", "devices", lambda trace: trace["bought"].cumsum()),
        ("Sold so far", "devices", lambda trace: trace["sold"].cumsum()),
        ("Uncovered time so far", f"device-{unit}s", lambda trace: trace["uncovered"].cumsum()),
    )
    figures = []
    for title, label, values in quantities:
        axes = (figure := Figure(figsize=(4.6, 2.6))).subplots()
        for name, trace in traces.items():
            axes.plot(values(trace), color=policy_colour(name), linewidth=1.3)
        if title.startswith("Uncovered"):
            axes.set_yscale("symlog", linthresh=100)
            label += " (log above 100)"
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set(title=title, xlabel=unit, ylabel=label, ylim=(0, None))
        figures.append(figure)
    return figures


def relative_regret_chart(
    tasks: Sequence[Mapping[str, Any]], totals: Sequence[Mapping[str, Any]]
) -> Figure:
    """Return each task's relative regret with its interval, and below them the geometric means."""
    rows = [*tasks, *totals]
    figure = Figure(figsize=(4.6, 0.9 + 0.22 * len(rows)))
    axes, reach = figure.subplots(), [1 / _LEAST_REACH, _LEAST_REACH]
    for place, row in enumerate(rows):
        value, (low, high) = row["relative_regret"], row["relative_regret_ci"]
        colour = GREY if low is None else GREEN if high < 1 else RED if low > 1 else GREY
        ends = [value] * 2 if low is None else [low, high]
        axes.plot(ends, [place, place], color=colour, linewidth=1.5)
        axes.plot(value, place, "o" if place < len(tasks) else "D", color=colour, markersize=4)
        reach += ends
    axes.axvline(1, color="black", linewidth=0.8)
    axes.axhline(len(tasks) - 0.5, color=GREY, linewidth=0.8)
    # Twice the regret and half of it lie equally far from 1.
    axes.set(xscale="log", ylim=(len(rows) - 0.5, -0.5), xlabel="relative regret (lower is better)")
    axes.set_xticks(ticks := _ratio_ticks(min(reach), max(reach)), [f"{t:,g}" for t in ticks])
    margin = (max(reach) / min(reach)) ** 0.05
    axes.set_xlim(min(reach) / margin, max(reach) * margin)
    axes.minorticks_off()
    axes.tick_params(axis="x", labeltop=len(rows) > _LONG_LIST)
    ratios = [f"{row['relative_regret']:.2f}" for row in rows]
    _label_rows(axes, [row["name"] for row in rows], ratios)
    return figure


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Return round numbers between two ratios, few enough to read."""
    if high / low < 3:
        even = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [tick for tick in even if low <= tick <= high]
    steps = (1, 2, 5) if high / low < 150 else (1,)
    ticks = (step * 10.0**power for power in range(-2, 20) for step in steps)
    return [tick for tick in ticks if low <= tick <= high]
