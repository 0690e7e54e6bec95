"""The policy ``optimal`` beside the other baselines."""

import pytest

from reverselog_baselines import evaluate
from reverselog_baselines.exact import solve
from reverselog_env import InputError, Scenario

# Matching cannot change profit on `tiny`, so each inventory rule needs one pairing only.
OTHERS = ["ce+oof", "cb+oof", "cb-bayes+oof", "zero", "tuned"]


@pytest.fixture(scope="module")
def board():
    return evaluate(["optimal", "clairvoyant+oof", *OTHERS], "tiny", episodes=1000)


def test_its_mean_profit_is_the_value_of_the_dynamic_program(board):
    profit = board.outcomes["optimal"]["profit"]
    error = profit.std() / len(profit) ** 0.5
    assert profit.mean() == pytest.approx(solve("tiny").value, abs=3.3 * error)


@pytest.mark.parametrize("name", OTHERS)
def test_no_policy_without_hindsight_beats_it(board, name):
    _, (_, highest_extra_regret) = board.difference(name, "optimal")
    assert highest_extra_regret > 0


def test_the_sell_decision_matters_and_hindsight_is_worth_something(board):
    regret = board.outcomes["optimal"]["regret"].mean()
    assert board.difference("ce+oof", "optimal")[1][0] > 0.5 * regret
    assert board.difference("clairvoyant+oof", "optimal")[1][1] < 0


def test_it_orders_ahead_of_a_last_order_and_earns_its_value():
    scenario = Scenario.load("tiny", devices=10, seed_stock=0, last_order=1, shortage_cost=250)
    board = evaluate(["optimal", "zero"], scenario, episodes=600, reference=None)
    profit = board.outcomes["optimal"]["profit"]
    assert profit.mean() == pytest.approx(solve(scenario).value, abs=4 * profit.std() / 600**0.5)
    assert board.difference("optimal", "zero")[1][1] < 0
    with pytest.raises(InputError, match="cannot allow for its order_lead_time, resale_quota"):
        solve(Scenario.load(scenario, order_lead_time=1, resale_quota=2))
