"""An episode that is written out in mid-life and read back is the same episode."""

import tempfile

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from generated import EVERYTHING, harder_scenarios, random_decision, scenarios
from reverselog_baselines import make_policy
from reverselog_baselines.policies.stocking.rule import BaseStock
from reverselog_baselines.policies.stocking.tuning import SEARCH
from reverselog_env import ReverseLogEnv, Scenario

CONSTANTS = {name: start for name, (start, _) in SEARCH.items()}


def played_to(scenario, period, seed):
    env, rng = ReverseLogEnv(scenario, "full", version=1), np.random.default_rng(seed)
    counts, _ = env.reset(seed=seed)
    for _ in range(period):
        counts, *_ = env.step(random_decision(counts, scenario, rng))
    return env


def read_back(env):
    with tempfile.TemporaryDirectory() as folder:
        twin = ReverseLogEnv(env.write_depot(folder, "2025-06-02"), "full")
    twin.reset(seed=0)
    return twin


def decision(env):
    policy = make_policy((BaseStock(env.scenario, CONSTANTS), "farsighted"), env.scenario)
    policy.reset(env)
    return {key: np.asarray(value).tolist() for key, value in policy(env.counts()).items()}


@settings(max_examples=40, phases=[Phase.generate])
@given(
    scenarios() | harder_scenarios(),
    st.integers(0, 10**6),
    st.floats(0, 0.99),
    st.sampled_from([7, 1, 30]),
)
def test_the_counts_the_forecast_and_the_decision_come_back(scenario, seed, share, days):
    scenario = Scenario.load(scenario, period_days=days)
    env = played_to(scenario, period := int(share * (scenario.periods - 1)), seed)
    assume(env.tape().sales[: period + 1].any())
    twin = read_back(env)
    # A last period of sales in which nobody bought is on no record, and can end the episode sooner.
    assume(len(twin.scenario.sales.shares()) == len(scenario.sales.shares()))
    assert twin.scenario.periods == scenario.periods - period
    before, after = env.counts(), twin.counts()
    before["price"][:period] = after["price"][:period] = 0
    for name in before:
        assert after[name] == pytest.approx(before[name], abs=1e-7), name
    assert decision(twin) == decision(env)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "learning": {"basis": [{"name": "a", "failure": {"law": "exponential", "mean": 12}}]},
            "replacement_failure": "same",
            "order_lead_time": 2,
            "out_of_warranty": "choose",
            "oem_warranty": 6,
            "price_noise": {"spread": 0.1, "drop": 0.2, "successor": [3, 9]},
            "bad_batch": {"chance": 0.5, "factor": 2, "periods": 2, "start": [0, 7]},
            "repair_outage": {"chance": 1, "periods": 4, "start": [4, 5]},
        },
    ],
)
def test_its_futures_agree_with_forks_in_mean_and_spread(changes):
    env, count = played_to(Scenario.load("default", **EVERYTHING | changes), 6, seed=3), 1500
    twin, totals = read_back(env), []
    for each, seed in ((env, 0), (twin, count)):
        futures, names = (
            each.futures(count, seed),
            ("claims", "arrivals", "out_of_warranty", "cash"),
        )
        steps = [futures.step(np.zeros((count, 7)))[-1] for _ in range(twin.scenario.periods)]
        flows = np.array([[infos[name] for name in names] for infos in steps])
        # The present period's arrivals are left out, since in a depot's files they are stock.
        totals.append(np.vstack((flows[1:5].sum(axis=0), flows[1:].sum(axis=0))))
    forks, futures = totals
    spread = forks.std(axis=1)
    assert (abs(futures.mean(axis=1) - forks.mean(axis=1)) <= 4 * spread * (2 / count) ** 0.5).all()
    assert futures.std(axis=1) == pytest.approx(spread, rel=0.12)
