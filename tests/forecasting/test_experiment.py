"""The comparison of §2.5.3. The constants of bayes were chosen on other seeds."""

import numpy as np
import pandas as pd
import pytest

from reverselog_env.forecasting import experiment, ks_distance, synthetic_experiment


@pytest.fixture(scope="module")
def trials():
    return pd.DataFrame(synthetic_experiment(cases=200, seed=0)).groupby(["method", "periods_seen"])


def test_regression_is_accurate_and_sparse(trials):
    assert (trials["ks"].median()["regression"][[10, 20]] < 0.2).all()
    assert (trials["products_used"].mean()["regression"] < 10).all()


def test_em_as_printed_is_accurate_and_its_corrected_form_overfits(trials):
    corrected = pd.DataFrame(synthetic_experiment(["em-corrected"], [10], cases=60))
    assert trials["ks"].mean()["em", 10] < 0.2 < 0.25 < corrected["ks"].mean()


def test_bayes_beats_both_methods_of_the_thesis(trials):
    medians = trials["ks"].median().unstack()
    assert (medians.loc["bayes"] <= 0.8 * medians.loc[["em", "regression"]].min()).all()


def test_the_90_percent_intervals_of_bayes_cover(trials):
    assert trials["coverage"].mean()["bayes"].between(0.85, 0.95).all()


def test_lives_are_drawn_to_200_and_measured_to_100(monkeypatch):
    rng = np.random.default_rng(0)
    # The thesis's mixture, sampled directly.
    longest, mean = rng.uniform(1, 200, (2, 100_000))
    uniform = rng.random(100_000) < rng.random(100_000)
    lives = np.where(uniform, rng.uniform(0, longest), rng.exponential(mean))
    average = np.mean([experiment.draw_law(rng) for _ in range(4000)], axis=0)
    assert ks_distance(average, [np.mean(lives <= age) for age in range(1, 201)]) < 0.015

    monkeypatch.setattr(experiment, "ks_distance", lambda cdf, truth: (len(cdf), len(truth)))
    assert synthetic_experiment(["km"], [5], cases=1)[0].ks == (100, 100)
