"""An experiment's results in numbers: the rows that are stored, and the tables that are printed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reverselog.experiments.results import Cell, Measure, Results
from reverselog.forecasts.tables import TextTable
from reverselog_baselines.scoring.statistics import mean_interval
from reverselog_env.support.arrays import Floats

_STATISTICS = ("mean", "low", "high", "deviation", "lower_quartile", "median", "upper_quartile")


def summarise(results: Results, differences: Sequence[tuple[str, str]]) -> list[dict[str, Any]]:
    """Return a row for each case, series and measure, and for each paired difference."""
    cells = [*results.cells, *_paired(results.cells, differences)]
    return [
        {"case": cell.case, "series": cell.series, "measure": measure.name} | _statistics(values)
        for cell in cells
        for measure, values in cell.samples.items()
    ]


def curve_rows(results: Results) -> list[dict[str, Any]]:
    """Return a row for each curve that is plotted."""
    return [
        {"plot": plot.title, "measure": plot.measure.name, "series": curve.name}
        | {"x": curve.x.tolist(), "y": curve.y.tolist()}
        for plot in results.plots
        for curve in plot.curves
    ]


def _paired(cells: list[Cell], differences: Sequence[tuple[str, str]]) -> Iterator[Cell]:
    for first, second in differences:
        sides = ([cell for cell in cells if cell.series == name] for name in (first, second))
        for one, other in zip(*sides, strict=True):
            samples = {key: values - other.samples[key] for key, values in one.samples.items()}
            yield Cell(one.case, f"{first} less {second}", samples)


def _statistics(values: Floats) -> dict[str, Any]:
    """A measure that some sample lacks has no statistics: the rest would be a biased selection."""
    if not np.isfinite(values).all():
        return {"samples": len(values)} | dict.fromkeys(_STATISTICS)
    deviation = float(values.std(ddof=1)) if len(values) > 1 else None
    quartiles = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    numbers = (float(values.mean()), *mean_interval(values), deviation, *quartiles)
    return {"samples": len(values)} | dict(zip(_STATISTICS, numbers, strict=True))


def case_label(value: str | float) -> str:
    """Write one coordinate of a case."""
    return value if isinstance(value, str) else f"{value:,.10g}"


def tables(results: Results, rows: list[dict[str, Any]], medians: bool) -> Iterator[TextTable]:
    """Yield each measure's means with 95% intervals, or its medians with quartiles."""
    count = rows[0]["samples"]
    statistic = "median (quartiles)" if medians else "mean ± 95% interval"
    note = f": {statistic} over {count} {results.sampled}" if count > 1 else ""
    for measure in results.measures:
        own = [row for row in rows if row["measure"] == measure.name]
        axes, digits = list(own[0]["case"]), _digits(own, measure)
        lines: dict[tuple[str, ...], list[str]] = {}
        for row in own:
            labels = tuple(map(case_label, row["case"].values()))
            lines.setdefault(labels, list(labels)).append(_entry(row, measure, digits, medians))
        header = [*axes, *dict.fromkeys(row["series"] for row in own)]
        title = measure.label + (" (%)" if measure.share else "") + note
        yield TextTable(header, list(lines.values()), title, len(axes))


def _digits(rows: list[dict[str, Any]], measure: Measure) -> int:
    """Return the decimals that show a typical margin, or else a typical value, to two figures."""
    if measure.digits is not None:
        return measure.digits
    margins = [row["high"] - row["mean"] for row in rows if row["high"] is not None]
    sizes = [size for size in margins or [row["mean"] for row in rows] if size]
    typical = np.median(np.abs(sizes)) * (100 if measure.share else 1) if sizes else 1
    return min(max(1 - math.floor(math.log10(typical)), 0), 4)


def _entry(row: dict[str, Any], measure: Measure, digits: int, medians: bool) -> str:
    def number(value: float) -> str:
        return f"{value * (100 if measure.share else 1):z,.{digits}f}"

    if row["mean"] is None:
        return "none"
    if row["samples"] == 1:
        return number(row["mean"])
    if medians:
        low, middle, high = (number(row[key]) for key in _STATISTICS[-3:])
        return f"{middle} ({low} to {high})"
    return f"{number(row['mean'])} ± {number(row['high'] - row['mean'])}"
