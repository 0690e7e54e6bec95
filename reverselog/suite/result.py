"""A suite's result: its score, its table and its file."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reverselog.suite.comparing import Comparison
from reverselog.suite.score import (
    LEAST_RATIO,
    Score,
    geometric_mean,
    interval_text,
    ratio,
    task_scores,
)
from reverselog.suite.stored import Identity, Played, Run
from reverselog.suite.tracks import REFERENCE, load_track
from reverselog_baselines.scoring.statistics import mean_interval
from reverselog_env.scenarios.base import validate
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError, unknown_name
from reverselog_env.support.files import check_format, read_json, write_text
from reverselog_env.support.text import aligned

FORMAT = 2  # format 1 has no floors, and no broken rules
_GUESSES_SHOWN = 3


class SuiteResult:
    """A policy's result on one track. Printing it shows the table.

    Attributes:
        relative_regret, relative_regret_ci: The score over the tasks played, and its 95% interval.
        tasks: For each, its ``name``, ``regret``, ``reference_regret`` and ``relative_regret``;
            intervals under ``regret_ci`` and ``relative_regret_ci``; and the ``floor`` below which
            no policy's relative regret can go.
        parts: The score of each half of ``transfer``, by its name.
        played: Each episode's outcome, and what was played.
    """

    def __init__(self, played: Played) -> None:
        self.track = load_track(played.track, played.suite_version)
        self.seeds = self.track.seeds(played.seed, played.episodes)
        for name in played.outcomes.keys() - self.track.tasks:
            raise unknown_name(f"task of {self.track.name}", name, self.track.tasks)
        in_order = {name: played.outcomes[name] for name in self.track.choose(played.outcomes)}
        self.played = played = played.model_copy(update={"outcomes": in_order})
        self._regrets = {name: task.regrets() for name, task in in_order.items()}
        scores = task_scores(self._regrets, played.one_policy)
        self._whole = _figures(geometric_mean(list(scores.values())))
        self.relative_regret, self.relative_regret_ci = self._whole.values()
        self.tasks = [self._row(name, score) for name, score in scores.items()]
        self.parts = {
            part: _figures(geometric_mean(own))
            for part, names in self.track.parts.items()
            if len(self.track.parts) > 1 and (own := [scores[n] for n in names if n in scores])
        }

    def _row(self, name: str, score: Score) -> dict[str, Any]:
        runs, reference = self._regrets[name]
        return {
            "name": name,
            "regret": float(runs.mean()),
            "regret_ci": list(mean_interval(runs.mean(axis=0))),
            "run_regrets": runs.mean(axis=1).tolist(),
            "reference_regret": float(reference.mean()),
            **_figures(score),
            "floor": self._floor(name),
        }

    def _floor(self, name: str) -> float | None:
        floors: Sequence[float] | None = self.played.outcomes[name].floor_regret
        if floors is None and self.played.seed == 0:
            floors = self.track.published_floors()[name][: self.played.episodes]
        reference = max(self._regrets[name].reference.mean(), 1e-9)
        return None if floors is None else float(np.mean(floors) / reference)

    def compare(self, other: "SuiteResult") -> Comparison:
        """Return this result's regret over ``other``'s, paired by episode."""
        return Comparison(self.played, other.played)

    def to_matrix(self) -> Floats:
        """Return relative regret with a row for each training seed and a column for each task.

        That is the form which rliable takes. Lower is better here, and higher there.
        """
        if len({len(row["run_regrets"]) for row in self.tasks}) > 1:
            raise InputError("A matrix needs as many training seeds on every task.")
        return np.column_stack(
            [ratio(r.mean(axis=1), ref.mean()) for r, ref in self._regrets.values()]
        )

    def runs(self) -> list[Run]:
        """Return every run of every task."""
        return [run for task in self.played.outcomes.values() for run in task.runs]

    @property
    def clairvoyant(self) -> bool:
        """Whether the policy read the future in any episode."""
        return any(run.episodes.clairvoyant for run in self.runs())

    @property
    def training_seeds(self) -> int:
        """The fewest runs that any task has."""
        return min(len(task.runs) for task in self.played.outcomes.values())

    @property
    def training_steps(self) -> int | None:
        """The steps behind one seed's policies, for all tasks together, if all are known."""
        steps: dict[object, float] = {}
        for name, task in self.played.outcomes.items():
            policies = [run.policy for run in task.runs]
            if any(policy.training_steps is None for policy in policies):
                return None
            # A policy that plays several tasks was trained once.
            unhashed = self.played.one_policy or name
            key = tuple((p.source, p.weights) if p.weights else unhashed for p in policies)
            steps[key] = sum(policy.training_steps or 0 for policy in policies) / len(policies)
        return round(sum(steps.values()))

    def unranked(self) -> list[str]:
        """Return the reasons why a leaderboard shows this result without a rank."""
        played, track = self.played, self.track
        line_ups = {
            tuple((run.policy.source, run.policy.weights) for run in task.runs)
            for task in played.outcomes.values()
        }
        reasons = {
            "it is clairvoyant": self.clairvoyant,
            f"it played {len(self.tasks)} of the {len(track.tasks)} tasks": (
                len(self.tasks) < len(track.tasks)
            ),
            f"it played {played.episodes} of the {track.episodes} episodes": (
                played.episodes < track.episodes
            ),
            "its tapes are not the published ones": played.seed != 0,
            "it is not one policy on every task": (
                track.one_policy and not (played.one_policy and len(line_ups) == 1)
            ),
        }
        reasons |= {policy.broken_rule: True for policy in self.policies() if policy.broken_rule}
        return [reason for reason, holds in reasons.items() if holds]

    def title(self) -> str:
        """Return a sentence on what was played."""
        played = self.played
        episodes = f"{played.episodes} episode{'s' * (played.episodes > 1)}"
        runs = f", {self.training_seeds} training seeds" * (self.training_seeds > 1)
        return (
            f"{played.policy} on {played.track}, version {played.suite_version}: {episodes} a "
            f"task, seed {played.seed}{runs}."
        )

    def totals(self) -> list[dict[str, Any]]:
        """Return the geometric means as rows: each part's, and then the whole's."""
        return [{"name": name} | row for name, row in (self.parts | {"score": self._whole}).items()]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows of the table that people read."""
        rows = [
            [
                row["name"],
                f"{row['relative_regret']:.3f}",
                interval_text(row["relative_regret_ci"], 3),
                "" if row.get("floor") is None else f"{row['floor']:.3f}",
                *(
                    f"{row[key]:,.1f}" if key in row else ""
                    for key in ("regret", "reference_regret")
                ),
            ]
            for row in (*self.tasks, *self.totals())
        ]
        return ["task", "relative regret", "95% interval", "floor", "regret", "reference"], rows

    def notes(self) -> list[str]:
        """Return the lines under the table."""
        notes = [f"Relative regret is regret over that of {REFERENCE}, so below 1 is better."]
        notes.append("No policy can expect to go below the floor.")
        if floored := [row["name"] for row in self.tasks if row["relative_regret"] <= LEAST_RATIO]:
            notes.append(f"It counts as {LEAST_RATIO} where it is less: {', '.join(floored)}.")
        if reasons := self.unranked():
            notes.append(f"This result is not ranked, since {' and '.join(reasons)}.")
        return notes + guesses(self.policies())

    def policies(self) -> list[Identity]:
        """Return each distinct policy that played."""
        return list(dict.fromkeys(run.policy for run in self.runs()))

    def __repr__(self) -> str:
        return "\n".join([self.title(), *aligned(*self.table()), *self.notes()])

    def summary(self) -> dict[str, Any]:
        """Return every figure that follows from the episodes."""
        return {
            "reference": REFERENCE,
            "first_seed": self.seeds.start,
            **self._whole,
            "parts": self.parts,
            "clairvoyant": self.clairvoyant,
            "ranked": not self.unranked(),
            "training_steps": self.training_steps,
            "tasks": self.tasks,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form."""
        played = self.played.model_dump(mode="json")
        outcomes = played.pop("outcomes")
        return {"format": FORMAT} | played | self.summary() | {"outcomes": outcomes}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``to_dict`` as JSON, with a line for each task."""
        lines = [f"{json.dumps(key)}: {_spread(key, v)}" for key, v in self.to_dict().items()]
        write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "SuiteResult":
        """Read a result file, working out its figures afresh from its episodes."""
        return cls.from_dict(read_json(Path(path)), str(path))

    @classmethod
    def from_dict(cls, stored: dict[str, Any], source: str) -> "SuiteResult":
        """Return the result that ``to_dict`` describes. ``source`` starts any error."""
        if "suite_version" not in stored:
            raise InputError(f"{source}: not a result of `reverselog suite`.")
        check_format(stored.get("format"), FORMAT, source)
        own = {key: value for key, value in stored.items() if key in Played.model_fields}
        played = validate(Played, own, source)
        try:
            return cls(played)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def guesses(policies: Iterable[Identity]) -> list[str]:
    """Return what was assumed, in a few lines. A policy that broke a rule has had its line."""
    kept = (each for each in policies if each.assumed and not each.broken_rule)
    lines = list(dict.fromkeys(f"{each.name}: {each.assumed}" for each in kept))
    if len(lines) <= _GUESSES_SHOWN:
        return lines
    return [lines[0], f"The result file has {len(lines) - 1} more such notes, under outcomes."]


def _figures(score: Score) -> dict[str, Any]:
    return {"relative_regret": score.value, "relative_regret_ci": score.interval()}


def _spread(key: str, value: Any) -> str:
    if key == "tasks":
        return "[\n " + ",\n ".join(map(json.dumps, value)) + "\n]"
    if key == "outcomes":
        tasks = (
            f"{json.dumps(k)}: {json.dumps(v, separators=(',', ':'))}" for k, v in value.items()
        )
        return "{\n " + ",\n ".join(tasks) + "\n}"
    return json.dumps(value)
