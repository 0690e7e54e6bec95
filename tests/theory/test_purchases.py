"""Proposition 7 and its example."""

import gymnasium as gym
import numpy as np
import pytest

from reverselog_baselines.theory import geometric_purchase_bound, purchase_bound
from reverselog_env import Scenario
from reverselog_env.support.errors import InputError


def purchases(sales, failing_by_age, loss, lead_time):
    """Follow the stock period by period, buying each shortage."""
    claims = np.convolve(sales, failing_by_age)[: len(sales)]
    stock = bought = 0.0
    for period, claimed in enumerate(claims):
        stock += (1 - loss) * claims[period - lead_time] if period >= lead_time else 0
        bought += max(claimed - stock, 0)
        stock = max(stock - claimed, 0)
    return bought


@pytest.mark.parametrize("seed", range(20))
def test_no_failure_law_needs_more_and_failing_at_once_needs_as_much(seed):
    rng = np.random.default_rng(seed)
    sales = rng.integers(0, 100, 12) * (rng.random(12) < 0.7)
    share, loss, lead_time = rng.random(), rng.random() ** 2, int(rng.integers(0, 15))
    bound = purchase_bound(sales, share, loss, lead_time)
    for law in rng.dirichlet(np.full(12, 0.2), 50):
        assert purchases(sales, share * law, loss, lead_time) <= bound + 1e-9
    assert purchases(sales, [share], loss, lead_time) == pytest.approx(bound)


def test_the_engine_buys_the_bound_when_every_device_fails_at_once():
    failure = {"law": "table", "hazard": [1.0]}
    scenario = Scenario.load("thesis-inventory", failure=failure, loss=0, seed_stock=0)
    env = gym.make("ReverseLog-v0", scenario=scenario, action_mode="full")
    env.reset(seed=0)
    for _ in range(scenario.periods):
        env.step({})
    trace = env.unwrapped.trace()
    assert trace["bought"].sum() == purchase_bound(trace["sales"], 1, 0, scenario.lead_time)


@pytest.mark.parametrize("loss", [0.05, 0.15, 0.6])
def test_the_geometric_bound_is_the_limit_of_the_general_one(loss):
    needed = purchases(0.95 ** np.arange(1000), [0.15], loss, 3)
    assert geometric_purchase_bound(0.95, 0.15, loss, 3) == pytest.approx(needed)


def test_the_example_needs_more_than_the_thesis_says():
    assert purchases(0.95 ** np.arange(1000), [0.15], 0.15, 3) == pytest.approx(0.45)


def test_the_examples_finite_horizon_formula_is_a_period_short():
    decay, repaired, lead_time, horizon = 0.95, 0.5, 3, 10
    printed, corrected = (
        (1 - repaired + decay**power * (repaired / decay**lead_time - 1)) / (1 - decay)
        for power in (horizon - 1, horizon)
    )
    needed = purchases(decay ** np.arange(horizon), [1.0], 1 - repaired, lead_time)
    assert (round(printed, 2), round(needed, 2)) == (4.75, 5.01)
    assert corrected == pytest.approx(needed)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], 0.1, 0.1, 1), "sales must be a list"),
        (([1, -1], 0.1, 0.1, 1), r"sales\[1\]"),
        (([1], 15, 0.1, 1), "failing_share"),
        (([1], 0.1, float("nan"), 1), "loss"),
        (([1], 0.1, 0.1, 1.5), "lead_time"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        purchase_bound(*arguments)
