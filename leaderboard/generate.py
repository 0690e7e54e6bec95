"""Write docs/leaderboard.md from the result files in this folder, and the reference's own.

python leaderboard/generate.py
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reverselog import SuiteResult
from reverselog.suite.score import interval_text
from reverselog.suite.tracks import REFERENCE, load_track
from reverselog_agents.stored.agent import UNTRAINED
from reverselog_env import InputError
from reverselog_env.rendering.style import save_figure, styled
from reverselog_env.support.files import read_toml, write_text

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "leaderboard.md"
CURVES = ROOT / "docs" / "images" / "learning-curves.png"
LEARNERS = read_toml(ROOT / "leaderboard" / "entries.toml")["entries"]
EQUAL = {name: entry for name, entry in LEARNERS.items() if "table" not in entry}
EQUAL_HEAD = """## `core` on equal terms

The table above sets very different budgets side by side. Here each entry has the same number of env
steps for each task and training seed. A shadow episode's steps are not counted, and double the
simulation. PPO and SAC are Stable-Baselines3's. At 100,000 steps they have that library's default
settings, and the last weights are scored. At a million, the checkpoint that validates best is
scored. The interval covers the training seeds."""
HEAD = f"""# Leaderboard

`make leaderboard` writes this page from the result files that its entries link to. Each figure is a
relative regret: the entry's regret divided by that of `{REFERENCE}` on the same episodes.
Lower is better, and the score is the geometric mean over a track's tasks. An arrow marks a figure
whose 95% interval lies wholly below 1 (▼, a win) or above it (▲, a loss). [The suite](suite.md) has
the rules, and says how to submit an entry and how to check one.

A task's *floor* is the relative regret below which [no policy can expect to go](suite.md#floors).
`agent` is the [shipped agent](agents.md), which learned to steer the reference's rules. A baseline
is a pair of an inventory rule and a matching rule, and only some pairs are entered. A
*clone* imitates one of the [offline sets](offline-data.md), and its steps are the recorded ones.

`python leaderboard/entries.py --again NAME` trains and scores the entry in `NAME.json` afresh, if
[`entries.toml`](../leaderboard/entries.toml) lists it. `make agents` trains the other learners, and
`reverselog suite --verify FILE` plays any entry again.
"""


def entries(track: str) -> dict[Path, SuiteResult]:
    """Return a track's results by file, the ranked ones first and the best first."""
    paths = [
        load_track(track).reference_file,
        *sorted((ROOT / "leaderboard" / track).glob("*.json")),
    ]
    results = {path.resolve(): SuiteResult.load(path) for path in paths}
    for path, result in results.items():
        if result.track.name != track:
            raise InputError(f"{path}: is a result on {result.track.name}.")
    return dict(
        sorted(results.items(), key=lambda e: (bool(e[1].unranked()), e[1].relative_regret))
    )


def section(name: str) -> str:
    """Return a track's table and its notes."""
    track, results = load_track(name), entries(name)
    columns = list(track.parts if len(track.parts) > 1 else track.tasks)
    rows, notes = [], []
    for rank, (path, result) in enumerate(results.items(), 1):
        label = _label(result)
        if reasons := result.unranked():
            notes.append(f"{label} is not ranked, since {' and '.join(reasons)}.")
        if untrained := _untrained(result):
            notes.append(
                f"On {untrained}, {label} never validated better than its untrained network, "
                "so that network played."
            )
        figures = _figures(result)
        steps, seeds = result.training_steps, result.training_seeds
        rows.append(
            [
                "" if reasons else str(rank),
                f"[{label}](../{path.relative_to(ROOT).as_posix()})",
                f"**{result.relative_regret:.3f}**",
                interval_text(result.relative_regret_ci, 3),
                *(figures.get(column, "") for column in columns),
                "" if steps is None else f"{steps:,}" + f", {seeds} seeds" * (seeds > 1),
            ]
        )
    floors = {row["name"]: row["floor"] for row in SuiteResult.load(track.reference_file).tasks}
    rows.append(
        ["", "The floor", "", "", *(f"{floors[c]:.2f}" if c in floors else "" for c in columns), ""]
    )
    rows = rows[:-1] if len(track.parts) > 1 else rows
    header = ["Rank", "Entry", "Score", "95% interval", *columns, "Training steps"]
    rule = ["--:", "---", *["--:"] * (len(header) - 2)]
    about = f"Version {track.version}. {track.description}. Each has {track.episodes} episodes."
    if len(track.parts) > 1:
        notes += ["Task by task:", by_task(floors, results.values())]
    return "\n\n".join([f"## `{name}`", about, "\n".join(map(_row, [header, rule, *rows])), *notes])


def by_task(floors: dict[str, float], results: Iterable[SuiteResult]) -> str:
    """Return a table with a row for each task, and a column for each entry but the reference."""
    columns = {_label(r): _figures(r) for r in results if r.played.policy != REFERENCE}
    columns["The floor"] = {task: f"{floor:.2f}" for task, floor in floors.items()}
    rows = [[task, *(figures.get(task, "") for figures in columns.values())] for task in floors]
    return "\n".join(map(_row, [["Task", *columns], ["---", *["--:"] * len(columns)], *rows]))


def equal_results() -> dict[str, SuiteResult]:
    """Return the entries on equal terms that have been scored, the best first."""
    paths = {name: ROOT / "leaderboard" / "equal" / f"{name}.json" for name in EQUAL}
    results = {name: SuiteResult.load(path) for name, path in paths.items() if path.exists()}
    return dict(sorted(results.items(), key=lambda entry: entry[1].relative_regret))


def equal_terms() -> str:
    """Return a table for each budget."""
    results, tasks, parts = equal_results(), load_track("core").tasks, [EQUAL_HEAD]
    header = ["Learner", "Action mode", "Score", "95% interval", *tasks, "Seeds", "Tuning"]
    rule = ["---", "---", *["--:"] * (len(header) - 3), "---"]
    for steps in sorted({EQUAL[name]["steps"] for name in results}):
        rows = [
            [
                f"[{_label(result)}](../leaderboard/equal/{name}.json)",
                f"`{EQUAL[name]['mode']}`",
                f"**{result.relative_regret:.3f}**",
                interval_text(result.relative_regret_ci, 3),
                *map(_figures(result).get, tasks),
                str(result.training_seeds),
                EQUAL[name]["tuning"],
            ]
            for name, result in results.items()
            if EQUAL[name]["steps"] == steps
        ]
        parts += [f"### {steps:,} steps a task", "\n".join(map(_row, [header, rule, *rows]))]
    parts += [
        f"In `{name}`, on {untrained}, a seed's untrained network validated best, and so played."
        for name, result in results.items()
        if (untrained := _untrained(result))
    ]
    return "\n\n".join([*parts, f"![Learning curves on validation episodes](images/{CURVES.name})"])


def draw_curves() -> None:
    """Draw each entry's validation regret, as a geometric mean over its tasks and seeds."""
    with styled():
        panels = (figure := Figure(figsize=(9, 3.6), layout="constrained")).subplots(1, 2)
        for name in sorted(equal_results()):
            entry, folder = EQUAL[name], ROOT / "leaderboard" / "agents" / name
            curves = pd.concat(map(pd.read_csv, folder.glob("*/curve.csv")))
            steps = curves["steps"].groupby(level=0).mean()
            scores = np.exp(np.log(curves["relative"]).groupby(level=0).mean())
            label = f"{entry['learner']}, {entry['steps']:,} steps"
            panels[int(entry["mode"] == "steering")].plot(steps / 1e6, scores, ".-", label=label)
        for axes, mode in zip(panels, ("bounded", "steering"), strict=True):
            axes.axhline(1, color="grey", linewidth=0.8)
            axes.set(title=mode, xlabel="training steps (millions)", ylabel="relative regret")
            if axes.get_legend_handles_labels()[0]:
                axes.legend()
    save_figure(figure, CURVES)


def page() -> str:
    """Return the whole page."""
    sections = [section("core"), equal_terms(), section("transfer")]
    return HEAD + "".join(f"\n{each}\n" for each in sections)


def _label(result: SuiteResult) -> str:
    return re.sub(r"([\\|`*_<>\[\]])", r"\\\1", " ".join(result.played.policy.split()))


def _untrained(result: SuiteResult) -> str:
    return ", ".join(
        f"`{name}`"
        for name, task in result.played.outcomes.items()
        if any(UNTRAINED in run.policy.assumed for run in task.runs)
    )


def _figures(result: SuiteResult) -> dict[str, str]:
    """Return the cell of each task and of each total."""
    cells = {}
    for row in (*result.tasks, *result.totals()):
        low, high = row["relative_regret_ci"] or (1, 1)
        cells[row["name"]] = "▲ " * (low > 1) + "▼ " * (high < 1) + f"{row['relative_regret']:.2f}"
    return cells


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    write_text(PAGE, page())
    draw_curves()
