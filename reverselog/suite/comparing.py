"""Two results side by side, on the episodes that both played."""

from typing import Any

from reverselog.suite.score import Score, geometric_mean, interval_text, task_scores
from reverselog.suite.stored import Played
from reverselog_env import InputError
from reverselog_env.support.text import aligned


class Comparison:
    """The first result's regret over the second's. Printing it shows the table.

    Attributes:
        ratio, ratio_ci: The geometric mean over the tasks, and its 95% interval.
        tasks: For each, its ``name``, ``ratio`` and ``ratio_ci``, and the two relative regrets as
            ``first`` and ``second``.
    """

    def __init__(self, one: Played, other: Played) -> None:
        self._played = one, other
        for key in ("track", "suite_version", "seed"):
            if getattr(one, key) != getattr(other, key):
                raise InputError(
                    f"The results cannot be paired, since one has the {key} {getattr(one, key)} "
                    f"and the other {getattr(other, key)}."
                )
        if not (names := [name for name in one.outcomes if name in other.outcomes]):
            raise InputError("The results have no task in common.")
        self.episodes = min(one.episodes, other.episodes)
        # Both are resampled with the same episodes, so their ratio is paired.
        scores = [self._scores(each, names) for each in (one, other)]
        *self.tasks, self._whole = (_row(name, *(s[name] for s in scores)) for name in scores[0])
        self.ratio, self.ratio_ci = self._whole["ratio"], self._whole["ratio_ci"]

    def _scores(self, played: Played, names: list[str]) -> dict[str, Score]:
        common = {name: played.outcomes[name].regrets(self.episodes) for name in names}
        scores = task_scores(common, played.one_policy)
        return scores | {"score": geometric_mean(list(scores.values()))}

    def title(self) -> str:
        """Return a sentence on what is compared."""
        one, other = self._played
        return (
            f"{one.policy} over {other.policy} on {one.track}, paired on {self.episodes} episodes "
            "a task. Below 1, the first is better."
        )

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows of the table that people read."""
        figures = ("first", "second", "ratio")
        rows = []
        for row in (*self.tasks, self._whole):
            numbers = [f"{row[key]:.3f}" for key in figures]
            rows.append([row["name"], *numbers, interval_text(row["ratio_ci"], 3)])
        return ["task", *figures, "95% interval"], rows

    def to_dict(self) -> dict[str, Any]:
        """Return every figure."""
        names = {"name": [each.policy for each in self._played], "episodes": self.episodes}
        return self._whole | names | {"tasks": self.tasks}

    def __repr__(self) -> str:
        return "\n".join([self.title(), *aligned(*self.table())])


def _row(name: str, first: Score, second: Score) -> dict[str, Any]:
    ratio = Score(first.value / second.value, first.resampled / second.resampled)
    figures = {"first": first.value, "second": second.value, "ratio": ratio.value}
    return {"name": name, **figures, "ratio_ci": ratio.interval()}
