"""Relative regret, and its bootstrap interval."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.support.arrays import Floats

RESAMPLES = 5000
# A geometric mean with one zero in it is zero, whatever happened on the other tasks.
LEAST_RATIO = 0.01
LEAST_REGRET = 0.01


class Regrets(NamedTuple):
    """One task's regrets, on the same tapes."""

    runs: Floats  # [training run, episode]
    reference: Floats  # [episode]


class Score(NamedTuple):
    """A relative regret, and its values in resamples of the episodes and the runs."""

    value: float
    resampled: Floats

    def interval(self) -> list[float | None]:
        """Return the 95% interval. One episode has none."""
        if not len(self.resampled):
            return [None, None]
        return np.quantile(self.resampled, (0.025, 0.975)).tolist()


def ratio(regret: Floats, reference: Floats) -> Floats:
    """Return one mean regret over another, with both raised to a floor.

    >>> ratio(np.array([50, 0, 0]), np.array([200, 200, 0])).tolist()
    [0.25, 0.01, 1.0]
    """
    floor = np.maximum(LEAST_RATIO * reference, LEAST_REGRET)
    return np.maximum(regret, floor) / np.maximum(reference, floor)


def task_scores(tasks: Mapping[str, Regrets], shared_runs: bool) -> dict[str, Score]:
    """Return each task's score. With ``shared_runs``, run i is one policy on every task.

    A resample picks the same episodes for the policy and the reference. It picks the same for every
    task too, since tasks share their seeds and so some of their luck.
    """
    episodes = len(next(iter(tasks.values())).reference)
    by_episode = _weights(episodes, episodes, 0)[: RESAMPLES * (episodes > 1)]
    scores = {}
    for name, (runs, reference) in tasks.items():
        # Picking one fewer than there are makes the variance unbiased, which matters with three.
        stream = 1 if shared_runs else zlib.crc32(name.encode())
        by_run = _weights(len(runs), max(len(runs) - 1, 1), stream)[: len(by_episode)]
        means = (by_episode @ runs.T * by_run).sum(axis=1)
        value = float(ratio(runs.mean(), reference.mean()))
        scores[name] = Score(value, ratio(means, by_episode @ reference))
    return scores


def geometric_mean(scores: Sequence[Score]) -> Score:
    """Return the score over several tasks."""
    values, resampled = (np.exp(np.log(each).mean(axis=0)) for each in zip(*scores, strict=True))
    return Score(float(values), resampled)


def interval_text(interval: list[Any], digits: int) -> str:
    """Return an interval as people read it, or nothing if there is none."""
    low, high = interval
    return "" if low is None else f"{low:.{digits}f} to {high:.{digits}f}"


def _weights(count: int, picks: int, stream: int) -> Floats:
    """Return the share of each resample's picks that fall on each of ``count`` things."""
    picked = np.random.default_rng(stream).integers(count, size=(RESAMPLES, picks))
    cells = picked + count * np.arange(RESAMPLES)[:, None]
    return np.bincount(cells.ravel(), minlength=RESAMPLES * count).reshape(-1, count) / picks
