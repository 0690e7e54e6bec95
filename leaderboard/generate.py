"""Write docs/leaderboard.md from the result files in this folder, and the reference's own.

python leaderboard/generate.py
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from reverselog import SuiteResult
from reverselog.suite.result import interval_text
from reverselog.suite.tracks import REFERENCE, TRACKS, load_track
from reverselog_agents.stored.agent import UNTRAINED
from reverselog_baselines.policies.registry import describe_policies
from reverselog_env import InputError
from reverselog_env.support.files import write_text

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "leaderboard.md"
HEAD = f"""# Leaderboard

`make leaderboard` writes this page from the result files that its entries link to. Each figure is a
relative regret: the entry's regret divided by that of `{REFERENCE}` on the same episodes.
Lower is better, and the score is the geometric mean over a track's tasks. An arrow marks a figure
whose 95% interval lies wholly below 1 (▼, a win) or above it (▲, a loss). [The suite](suite.md) has
the rules, and says how to submit an entry and how to check one.

`agent` is the [shipped agent](agents.md), which learned to steer the reference's rules. Plain PPO
and plain SAC are Stable-Baselines3's, with Box actions. [Agents](agents.md#training-cost) gives
each learner's training time and tuning budget.

A baseline is a pair of an inventory rule and a matching rule, and only some pairs are entered.
Under each table are the built-in names that no entry uses. `optimal` can solve none of these tasks,
and `ppo` and `generalist` play only some. `base-stock` and `tuned` fit their few constants to each
scenario, on `transfer` too.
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
    if missing := not_entered(results.values()):
        notes.append(f"Not entered: {', '.join(f'`{each}`' for each in missing)}.")
    header = ["Rank", "Entry", "Score", "95% interval", *columns, "Training steps"]
    rule = ["--:", "---", *["--:"] * (len(header) - 2)]
    about = f"Version {track.version}. {track.description}. Each has {track.episodes} episodes."
    if len(track.parts) > 1:
        notes += ["Task by task:", by_task(track.tasks, results.values())]
    return "\n\n".join([f"## `{name}`", about, "\n".join(map(_row, [header, rule, *rows])), *notes])


def by_task(tasks: Iterable[str], results: Iterable[SuiteResult]) -> str:
    """Return a table with a row for each task, and a column for each entry but the reference."""
    columns = {_label(r): _figures(r) for r in results if r.played.policy != REFERENCE}
    rows = [[task, *(figures.get(task, "") for figures in columns.values())] for task in tasks]
    return "\n".join(map(_row, [["Task", *columns], ["---", *["--:"] * len(columns)], *rows]))


def not_entered(results: Iterable[SuiteResult]) -> list[str]:
    """Return the built-in rules and policies that no entry uses."""
    sources = (policy.source or "" for result in results for policy in result.policies())
    used = {half.partition(":")[0] for source in sources for half in source.split("+")}
    return [name for name, *_ in describe_policies() if name not in used]


def page() -> str:
    """Return the whole page."""
    return HEAD + "".join(f"\n{section(track)}\n" for track in TRACKS)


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
