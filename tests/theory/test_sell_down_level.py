"""The engine's sell-down level, against Algorithm 1 as printed and linear program (3.1)."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

from reverselog_env import Scenario

# The cost falls below earlier prices, so that where the look-ahead ends matters.
SCENARIO = Scenario.load(
    "thesis-inventory",
    devices=400,
    horizon=40,
    seed_stock=0.2,
    sales={"periods": 10},
    cost={"start": 100, "end": 10},
    price={"start": 90, "end": 5},
)
COST, PRICE = SCENARIO.cost.over(40), SCENARIO.price.over(40)


@pytest.fixture(params=range(3))
def tape(request):
    env = gym.make("ReverseLog-v0", scenario=SCENARIO)
    env.reset(seed=request.param)
    return env.unwrapped.tape()


def optimum(net_demand):
    so_far = np.tril(np.ones((40, 40)))
    limits = {"A_ub": np.c_[-so_far, so_far], "b_ub": -np.cumsum(net_demand)}
    return -linprog(np.r_[COST, -PRICE], **limits).fun


def algorithm_1(net_demand, look_ahead):
    """Return each period's purchase and sale. x(t) and v(t, s) both come before t's claims."""
    stock, trades = 0, []
    for period, demand in enumerate(net_demand):
        peak = np.cumsum(net_demand[period : look_ahead[period] + 1]).max()
        bought, sold = max(demand - stock, 0), max(stock - peak, 0)
        stock += bought - sold - demand
        trades.append((bought, sold))
    return trades


def selling_down(net_demand, levels):
    """Return the same for levels of stock to keep after each period's claims."""
    stock, trades = 0, []
    for demand, level in zip(net_demand, levels, strict=True):
        bought, sold = max(demand - stock, 0), max(stock - demand - level, 0)
        stock += bought - sold - demand
        trades.append((bought, sold))
    return trades


def profit(trades):
    bought, sold = np.transpose(trades)
    return sold @ PRICE - bought @ COST


def look_ahead_ends():
    return [np.flatnonzero(price <= COST).max() for price in PRICE]


def test_the_sell_down_level_makes_the_trades_of_algorithm_1(tape):
    trades = selling_down(tape.net_demand, tape.level)
    assert trades == algorithm_1(tape.net_demand, look_ahead_ends())
    assert np.any(trades, axis=0).all()


def test_the_look_ahead_ends_where_the_cost_falls_below_todays_price(tape):
    best = optimum(tape.net_demand)
    assert profit(selling_down(tape.net_demand, tape.level)) == pytest.approx(best)
    as_printed = [np.flatnonzero(COST >= PRICE).max()] * 40
    assert profit(algorithm_1(tape.net_demand, as_printed)) < best - 1
