"""The score, against figures worked out by hand and against SciPy's bootstrap."""

import numpy as np
import pytest
from scipy import stats

from reverselog.suite.score import Regrets, geometric_mean, task_scores


def score(tasks, shared=True):
    named = {str(i): Regrets(np.atleast_2d(a), np.asarray(b)) for i, (a, b) in enumerate(tasks)}
    return geometric_mean(list(task_scores(named, shared).values()))


def test_it_is_a_geometric_mean_of_ratios_of_means():
    assert score([([1, 3], [7, 1]), ([80, 80], [5, 15])]).value == pytest.approx(2)


def test_a_regret_of_zero_leaves_the_other_tasks_their_say():
    assert score([([0, 0], [5, 9]), ([4, 4], [1, 1])]).value == pytest.approx(0.2)
    assert score([([0, 0], [0, 0])]).interval() == [1, 1]
    assert np.isfinite(score([([3, 0], [0, 0])]).interval()).all()


def test_the_interval_is_paired_across_policies_and_tasks():
    rng = np.random.default_rng(0)
    luck = rng.lognormal(0, 1, 200)
    a, b, c, d = luck * rng.lognormal(0, 0.3, (4, 200))

    def statistic(a, b, c, d, axis):
        return np.sqrt(a.mean(axis) / b.mean(axis) * c.mean(axis) / d.mean(axis))

    theirs = stats.bootstrap((a, b, c, d), statistic, paired=True, method="percentile", rng=rng)
    assert score([(a, b), (c, d)]).interval() == pytest.approx(
        theirs.confidence_interval, abs=0.005
    )
    assert score([(2 * luck, luck)]).interval() == pytest.approx([2, 2])
    assert score([([2], [1])]).interval() == [None, None]


def test_training_seeds_add_their_own_doubt():
    levels = np.array([0.9, 1.0, 1.1, 0.95, 1.05])
    task = (np.outer(levels, np.ones(20)), np.ones(20))
    one = score([task])
    assert one.value == pytest.approx(1)
    assert one.resampled.std() == pytest.approx(stats.sem(levels), rel=0.05)
    # Specialists are trained apart, so their luck averages out over tasks. A generalist's does not.
    assert score([task] * 4, shared=False).resampled.std() == pytest.approx(
        stats.sem(levels) / 2, 0.1
    )
    assert score([task] * 4).interval() == pytest.approx(one.interval())
