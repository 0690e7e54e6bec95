"""Algorithm 1 as the engine reads it, against linear program (3.1) and the printed variants."""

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


def levels(net_demand, last, skip):
    return [np.cumsum(net_demand[t + skip : last[t] + 1]).max(initial=0) for t in range(40)]


def profit(net_demand, kept):
    stock = earned = 0
    for period, demand in enumerate(net_demand):
        bought, sold = max(demand - stock, 0), max(stock - demand - kept[period], 0)
        stock += bought - sold - demand
        earned += sold * PRICE[period] - bought * COST[period]
    return earned


def look_ahead_ends():
    return [np.flatnonzero(price <= COST).max() for price in PRICE]


def test_the_look_ahead_ends_where_the_cost_falls_below_todays_price(tape):
    best = optimum(tape.net_demand)
    assert profit(tape.net_demand, tape.level) == pytest.approx(best)
    as_printed = [np.flatnonzero(COST >= PRICE).max()] * 40
    assert profit(tape.net_demand, levels(tape.net_demand, as_printed, skip=1)) < best - 1


def test_the_level_counts_net_demand_from_the_next_period(tape):
    assert tape.level.tolist() == levels(tape.net_demand, look_ahead_ends(), skip=1)
    counting_today = levels(tape.net_demand, look_ahead_ends(), skip=0)
    assert profit(tape.net_demand, counting_today) < optimum(tape.net_demand) - 1
