"""Propositions 9 to 11, 14 and 15, against the simulated model and against exact sums."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import binom

from reverselog_baselines.theory import (
    random_matching_bounds,
    simulate_stationary,
    sorted_matching_tail,
    stranding_time,
)
from reverselog_env.support.errors import InputError

WARRANTY = 12
LAWS = {
    "uniform": np.ones(WARRANTY + 1),
    "early": 0.7 ** np.arange(WARRANTY + 1),
    "both ends": np.bincount([0, WARRANTY]),
    "one age": np.bincount([5], minlength=WARRANTY + 1),
}


def mean_uncovered(law, devices, lead_time, matching="random"):
    run = simulate_stationary(
        LAWS[law], 400, devices, lead_time, matching=matching, periods=400, seed=0
    )
    return run.uncovered[50:].mean()


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("devices", "lead_time"), [(400, 0), (400, 2), (1000, 1)])
def test_random_matching_stays_within_its_bounds(law, devices, lead_time):
    low, high = random_matching_bounds(WARRANTY, 400, devices, lead_time)
    assert 0.99 * low <= mean_uncovered(law, devices, lead_time) <= 1.01 * high


def test_one_age_of_failure_reaches_the_lower_bound():
    low, _ = random_matching_bounds(WARRANTY, 400, 1000, 2)
    assert mean_uncovered("one age", 1000, 2) == pytest.approx(low, rel=0.01)


def test_both_ends_reach_the_upper_bound_without_lead_time_or_spares():
    _, high = random_matching_bounds(WARRANTY, 400, 400, 0)
    assert mean_uncovered("both ends", 400, 0) == pytest.approx(high, rel=0.01)


def test_with_a_lead_time_no_law_reaches_the_upper_bound():
    ages, lead_time = np.arange(WARRANTY + 1), 4
    laws = np.random.default_rng(0).dirichlet(np.full(len(ages), 0.05), 20_000)
    means = np.einsum("ki,ij,kj->k", laws, np.maximum(ages + lead_time - ages[:, None], 0), laws)
    assert means.max() == pytest.approx(6, abs=0.02)
    assert mean_uncovered("both ends", 400, lead_time) == pytest.approx(6, rel=0.01)
    assert random_matching_bounds(WARRANTY, 400, 400, lead_time)[1] == 7


def test_sorting_leaves_little_more_than_the_time_in_repair_and_in_stock():
    assert mean_uncovered("uniform", 600, 2, "yof") == pytest.approx(2, abs=0.05)
    assert mean_uncovered("uniform", 600, 2, "oof") == pytest.approx(2.5, abs=0.05)


def stranded(law, claims, devices, lead_time, period, runs=100):
    """Return the share of runs in which every device carried over from ``period`` has expired."""
    return np.mean(
        [
            simulate_stationary(
                law, claims, devices, lead_time, matching="yof", periods=period + 1, seed=seed
            ).expired[-1]
            == devices - claims
            for seed in range(runs)
        ]
    )


@pytest.mark.parametrize(
    ("law", "devices", "lead_time"),
    [(np.ones(53), 120, 3), (np.ones(53), 101, 1), (LAWS["early"], 300, 2), ([1, 0, 0], 150, 0)],
)
def test_youngest_first_strands_its_spares_in_time(law, devices, lead_time):
    period = stranding_time(law, 100, devices, lead_time)
    assert stranded(law, 100, devices, lead_time, period) >= 1 - 1 / 100


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("lead_time", [0, 3])
def test_the_limit_of_proposition_14_holds_even_if_no_device_arrives_expired(law, lead_time):
    run = simulate_stationary(LAWS[law], 20, 50, lead_time, matching="yof", periods=60, seed=0)
    assert run.expired[0] < 30
    assert set(run.expired[WARRANTY + 1 :]) == {30}


def test_the_misprint_in_proposition_14_promises_it_too_early():
    claims, devices, lead_time, period = 100, 110, 1, 2
    tail = np.mean(np.arange(365) > period - lead_time)
    assert period >= 2 / tail * (devices - claims + math.log(claims)) / claims + lead_time
    assert stranded(np.ones(365), claims, devices, lead_time, period) == 0


def sorted_at_both_ends(lead_time, periods):
    """Return each period's mean uncovered time for 200 claims of age 0 or T_w = 20."""
    law = np.bincount([0, 20])
    return simulate_stationary(
        law, 200, 200, lead_time, matching="yof", periods=periods, seed=0
    ).uncovered


def test_with_a_lead_time_proposition_15_fails_and_the_two_sample_bound_holds():
    # The mean is l plus T_w / n times the excess of old devices over old customers.
    claims, lead_time, excess, periods = 200, 1, 0.15, 15_000
    old, uncovered = np.arange(claims + 1), lead_time + excess * 20
    tail = binom.pmf(old, claims, 0.5) @ binom.sf(old + excess * claims - 1, claims, 0.5)
    printed = 2 * math.exp(-2 * claims * excess**2)
    assert (round(tail, 4), round(printed, 5)) == (0.0016, 0.00025)
    assert tail <= sorted_matching_tail(uncovered, 20, claims, lead_time) < 0.012
    seen = np.count_nonzero(sorted_at_both_ends(lead_time, periods) >= uncovered)
    low, high = binom.interval(0.99, periods, tail)
    assert binom.ppf(0.999, periods, printed) < low <= seen <= high


def test_without_a_lead_time_proposition_15_has_one_sample_and_nothing_is_uncovered():
    assert not sorted_at_both_ends(0, periods=200).any()


@pytest.mark.parametrize("seed", range(5))
def test_the_tail_bound_holds_over_every_pair_of_small_samples(seed):
    law, claims, lead_time = np.random.default_rng(seed).dirichlet([3, 1, 3]), 4, 1 + seed % 2
    samples = np.array(list(itertools.product(range(3), repeat=claims)))
    chances, ages = law[samples].prod(axis=1), np.sort(samples)
    means = np.maximum(ages + lead_time - ages[:, None], 0).mean(axis=2)
    for uncovered in np.unique(means):
        tail = np.outer(chances, chances)[means >= uncovered].sum()
        assert tail <= sorted_matching_tail(uncovered, 2, claims, lead_time) + 1e-12


def test_the_tail_bound_holds_for_youngest_first_in_the_long_run():
    run = simulate_stationary(LAWS["both ends"], 30, 40, 1, matching="yof", periods=3000, seed=0)
    for uncovered in (2, 3, 4, 5):
        seen = np.mean(run.uncovered[WARRANTY:] >= uncovered)
        assert 0 < seen <= sorted_matching_tail(uncovered, WARRANTY, 30, 1)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="devices must be a whole number of at least 10"):
        random_matching_bounds(12, 10, 9, 1)
    with pytest.raises(InputError, match="age_chances must have an entry above 0"):
        stranding_time([0, 0], 1, 1, 1)
    with pytest.raises(InputError, match="Did you mean 'oof'"):
        simulate_stationary([1], 1, 1, 1, matching="oofs", periods=1)
