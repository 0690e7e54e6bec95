"""An episode as a picture."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from reverselog_env.rendering.moment import Moment
from reverselog_env.rendering.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, styled
from reverselog_env.scenarios.loading import PATH_KEYS
from reverselog_env.support.accounts import accounts
from reverselog_env.support.arrays import Array
from reverselog_env.support.text import plot_label

SIZE, DPI = (9.6, 6.4), 100
_MARGINS = {"left": 0.08, "right": 0.98, "top": 0.89, "bottom": 0.07, "hspace": 0.62, "wspace": 0.2}


def new_figure() -> Figure:
    """Return an empty frame that needs no display."""
    figure = Figure(figsize=SIZE, dpi=DPI)
    FigureCanvasAgg(figure)
    return figure


def draw(figure: Figure, moment: Moment) -> None:
    """Replace what ``figure`` shows."""
    with styled():
        if not figure.axes:
            # Fixed margins keep the panels still from one frame to the next.
            figure.set_layout_engine("none")
            figure.subplots(3, 2, gridspec_kw=_MARGINS)
        for axes in figure.axes:
            for artist in (*axes.lines, *axes.patches, *axes.collections):
                artist.remove()
            axes.relim()
            axes.set_autoscaley_on(True)
        figure.suptitle(plot_label(moment.heading()), x=0.08, ha="left", fontweight="bold")
        for axes, panel in zip(figure.axes, _PANELS, strict=True):
            axes.set_xlim(0, moment.forecast.shape[1] - 1)
            axes.set_xlabel(moment.scenario.period_name, labelpad=1)
            panel(axes, moment)
            axes.autoscale_view(scalex=False)
            axes.set_ylim(0, max(axes.get_ylim()[1], 1))
            axes.legend(
                loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, borderpad=0,
                borderaxespad=0.3, columnspacing=0.9, handlelength=1.3, handletextpad=0.4,
            )  # fmt: skip


def pixels(figure: Figure) -> Array:
    """Return the drawn frame as height x width x RGB."""
    canvas: Any = figure.canvas
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _line(axes: Any, moment: Moment, column: str, label: str, colour: str, **style: Any) -> None:
    axes.plot(moment.trace["period"], moment.trace[column], color=colour, label=label, **style)


def _stock(axes: Any, moment: Moment) -> None:
    _line(axes, moment, "inventory", "kept", BLUE)
    _line(axes, moment, "level", "ce sell-down level", GREY, linestyle="--")
    # The level starts far above any stock; a scale like this one keeps both readable.
    axes.set_yscale("symlog", linthresh=10)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set(title="Stock", ylabel="devices (log above 10)")


def _flows(axes: Any, moment: Moment) -> None:
    later = np.arange(moment.period + 1, moment.forecast.shape[1])
    for column, row, colour in (("claims", 0, RED), ("arrivals", 2, GREEN)):
        _line(axes, moment, column, column, colour)
        axes.plot(later, moment.forecast[row, later], ":", color=colour)
    if len(later):
        axes.plot([], [], ":", color=GREY, label="forecast")
    axes.set(title="Flows", ylabel=f"devices a {moment.scenario.period_name}")


def _trades(axes: Any, moment: Moment) -> None:
    extended, unit = moment.scenario.needs_version_1(), moment.scenario.period_name
    for column, colour in (("bought", ORANGE), ("sold", PURPLE)):
        _line(axes, moment, column, column, colour, drawstyle="steps-mid")
    for column, label, colour in (("short", "in a shortage", RED), ("salvaged", "salvaged", GREY)):
        if extended and moment.trace[column].any():
            style = {"step": "mid", "color": colour, "alpha": 0.5, "linewidth": 0, "label": label}
            axes.fill_between(moment.trace["period"], moment.trace[column], **style)
    if (last_order := moment.scenario.last_order) is not None:
        axes.axvline(last_order, color=ORANGE, linestyle=":", linewidth=1)
    axes.set(title="Trade" if extended else "Buying and selling", ylabel=f"devices a {unit}")


def _prices(axes: Any, moment: Moment) -> None:
    scenario, periods = moment.scenario, moment.forecast.shape[1]
    now = min(moment.period, periods - 1)
    for key, colour in zip(PATH_KEYS, (ORANGE, PURPLE, RED, GREY), strict=True):
        values, label = scenario.path(key)[:periods], key.partition("_")[0]
        if key == "price" and scenario.price_noise is not None:
            axes.plot(values, ":", color=colour)
            values = moment.trace["price"]
        if key in ("cost", "price") or (getattr(scenario, key) and values.any()):
            axes.plot(values, color=colour, label=label)
            axes.plot(
                np.arange(len(values))[: now + 1][-1:], values[: now + 1][-1:], "o", color=colour
            )
    axes.set(title="Prices", ylabel="money a device")


def _uncovered(axes: Any, moment: Moment) -> None:
    trace, unit = moment.trace, moment.scenario.period_name
    each = trace["uncovered"] / np.maximum(trace["shipped"], 1)
    axes.plot(trace["period"], each, color=RED, label="per shipment", drawstyle="steps-mid")
    axes.set(title="Uncovered time", ylabel=f"{unit}s")


def _warranties(axes: Any, moment: Moment) -> None:
    if moment.period == moment.forecast.shape[1]:
        _money(axes, moment)
        return
    edges, stock, claims = moment.by_warranty_left(60)
    axes.stairs(stock, edges, fill=True, color=BLUE, alpha=0.6, label="stock")
    axes.stairs(claims, edges, color=RED, linewidth=1.4, label="claims")
    axes.set_xlim(edges[0], edges[-1])
    axes.set_xlabel(f"{moment.scenario.period_name}s of warranty left", labelpad=1)
    axes.set(title="To be matched", ylabel="devices")


def _money(axes: Any, moment: Moment) -> None:
    """With nothing left to match, the last panel shows where the money went."""
    parts = accounts(moment.trace).items()
    for (label, money), colour in zip(parts, (PURPLE, ORANGE, RED, GREY), strict=True):
        if label != "charges" or moment.scenario.charges:
            axes.plot(moment.trace["period"], np.cumsum(money) / 1000, color=colour, label=label)
    axes.set(title="Money so far", ylabel="thousands")


_PANELS = (_stock, _flows, _trades, _prices, _uncovered, _warranties)
