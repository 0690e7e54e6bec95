"""The report's charts. Each is narrow enough to read on a phone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reverselog_baselines import Scoreboard
from reverselog_env.rendering.style import GREY, policy_colour
from reverselog_env.support.arrays import Array
from reverselog_env.support.text import plot_label

_LABEL_LENGTH = 22
_OUTLIER_RATIO = 3


def _short(name: str) -> str:
    return plot_label(name if len(name) <= _LABEL_LENGTH else f"…{name[1 - _LABEL_LENGTH :]}")


def regret_chart(board: Scoreboard) -> Figure:
    """Return each policy's regret as an inventory part and a warranty part."""
    rows = board.rows()
    figure = Figure(figsize=(5.2, 1.1 + 0.32 * len(rows)))
    axes = figure.subplots()
    regrets = np.array([row["regret"] for row in rows])
    # One hopeless policy would flatten the others, so its bar runs off the chart.
    limit = 1.25 * min(regrets.max(), _OUTLIER_RATIO * np.median(regrets) or regrets.max()) or 1
    for place, row in enumerate(rows):
        colour, inventory = policy_colour(row["name"]), row["inventory_regret"]
        axes.barh(place, inventory, color=colour)
        axes.barh(place, row["warranty_regret"], left=inventory, color=colour, alpha=0.4)
        low, high = row["regret_ci"]
        if low is not None:
            axes.plot([low, high], [place, place], color="black", linewidth=1)
        end, label = high or row["regret"], f"{row['regret']:,.0f}"
        label += " (clairvoyant)" * row["clairvoyant"]
        if end > 0.88 * limit:
            axes.text(limit, place, f"{label} → ", va="center", ha="right")
        else:
            axes.text(end, place, f" {label}", va="center")
    axes.set_yticks(range(len(rows)), [_short(row["name"]) for row in rows])
    axes.set(xlim=(0, limit), ylim=(len(rows) - 0.5, -0.5), xlabel="regret (money an episode)")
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
