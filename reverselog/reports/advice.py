"""Advice in a planner's words: as text, and as one self-contained page."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from reverselog.reports.markup import escaped, image, paragraphs, table, write_page
from reverselog_env.records.records import WARNING
from reverselog_env.rendering.style import BLUE, styled

WORDS = tomllib.loads(Path(__file__).with_name("advice.toml").read_text(encoding="utf-8"))


def cells(advice: Any, name: str) -> tuple[list[str], list[list[str]]]:
    """Return the header and the first rows of one of the advice's tables, as text."""
    rows, labels = getattr(advice, name)[: WORDS["rows_shown"]], WORDS["labels"][name]
    texts = rows.map(lambda cell: cell if isinstance(cell, str) else f"{round(cell):,}")
    texts = texts.replace(dict.fromkeys(("total", "policy"), labels))
    return [labels.get(column, column) for column in rows], texts.to_numpy().tolist()


def sentences(advice: Any) -> dict[str, str]:
    """Return the sentences of ``advice.toml``, filled in."""
    values = {"s": advice.scenario, "risk": advice.outlook.shortage_by_then.max()} | vars(advice)
    texts = WORDS["sentences"] | (WORDS["at_last_order"] if advice.scenario.last_order == 0 else {})
    return {name: text.format(**values, **WORDS) for name, text in texts.items()}


def write_advice(path: Path, advice: Any) -> None:
    """Write the page."""
    parts = {name: escaped(text) for name, text in sentences(advice).items()}
    parts |= {name: table(*cells(advice, name)) for name in WORDS["labels"]}
    parts["warnings"] = paragraphs(note for note in advice.notes if note.startswith(WARNING))
    parts["notes"] = paragraphs(note for note in advice.notes if not note.startswith(WARNING))
    scenario, outlook, curve = advice.scenario, advice.outlook, advice.last_order
    days = np.datetime64(scenario.today.date) + scenario.period_days * outlook.period.to_numpy()
    with styled(), rc_context({"date.converter": "concise"}):
        parts["charts"] = "".join(_chart(days, outlook, **chart) for chart in WORDS["charts"])
        parts["sizes"] = "" if curve is None else _chart(curve["size"], curve, **WORDS["sizes"])
    write_page(path, "advice.html", hidden="" if parts["sizes"] else "hidden", **parts)


def _chart(along: Any, data: Any, line: str, form: str, band: Any = (), **labels: str) -> str:
    axes = (figure := Figure(figsize=(4.6, 2.6))).subplots(subplot_kw=labels)
    axes.plot(along, data[line], color=BLUE)
    if band:
        axes.fill_between(along, data[band[0]], data[band[1]], color=BLUE, alpha=0.2, linewidth=0)
    axes.yaxis.set_major_formatter(form)
    return image(figure, labels["title"])
