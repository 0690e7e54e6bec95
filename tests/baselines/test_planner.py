import copy

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from generated import change_the_future, harder_scenarios, scenarios
from reverselog_baselines import evaluate, make_policy, simulate
from reverselog_baselines.policies.stocking import rule
from reverselog_env import InputError, ReverseLogEnv, Scenario


@pytest.fixture
def untuned(monkeypatch):
    monkeypatch.setattr(rule, "constants_for", lambda *_: {})


@settings(max_examples=40)
@given(scenario=scenarios() | harder_scenarios())
def test_it_plays_any_scenario_without_a_look_at_the_future(untuned, scenario):
    env, policy = ReverseLogEnv(scenario, "full"), make_policy("planner:5", scenario)
    seen, _ = env.reset(seed=1)
    policy.reset(env)
    for period in range(min(scenario.periods - 1, 8)):
        other, actions = copy.deepcopy(env), []
        change_the_future(other._batch, period, np.random.default_rng(0))
        for each in (other, env):
            policy.reset(each, seed=period)
            actions.append(policy(seen))
        np.testing.assert_equal(*actions)
        seen, *_ = env.step(actions[0])


def test_rollouts_mend_a_poor_rule(monkeypatch):
    monkeypatch.setattr(rule, "constants_for", lambda *_: {"selling_margin": -1.0})
    board = evaluate(["planner", "optimal"], "tiny", episodes=60, reference="base-stock+oof")
    assert board.difference("planner")[1][1] < 0
    assert board.difference("planner", "optimal")[1][1] > 0
    assert not board.rows()[0]["clairvoyant"]


def test_the_program_orders_for_a_bad_batch_that_the_forecast_leaves_out(untuned):
    failure = {"law": "table", "hazard": [0, 0, 0, 0, 0.02, 0]}
    settings = {"failure": failure, "replacement_failure": "never", "sales": {"periods": 1}}
    settings |= {"devices": 20_000, "loss": 1, "seed_stock": 0, "cost": 100, "price": 40}
    settings |= {"last_order": 0, "order_lead_time": 2, "shortage_cost": 500}
    batch = {"chance": 1, "factor": 3, "periods": 1, "start": 0}
    scenario = Scenario.load("default", **settings, bad_batch=batch)
    ordered = simulate("planner:300", scenario).trace["ordered"][0]
    assert ordered == pytest.approx(stats.binom.ppf(400 / 460, 20_000, 0.06), abs=10)


def test_a_budget_is_a_count_and_results_repeat():
    one, same = (simulate("planner:20", "tiny", seed=4) for _ in range(2))
    assert (one.policy, one.profit) == ("planner:20", same.profit)
    with pytest.raises(InputError, match="number of futures"):
        make_policy("planner:0", "tiny")
    with pytest.raises(InputError, match=r"policy\.reset\(env\)"):
        make_policy("planner", "tiny")(
            ReverseLogEnv("tiny", "full").reset(seed=0)[0] | {"stock": np.ones(19, "i4")}
        )
