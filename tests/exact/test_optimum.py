"""The dynamic program, against brute force and against the engine."""

import functools
import itertools
import math

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

from reverselog_baselines.exact import solve
from reverselog_env import Scenario
from reverselog_env.support.errors import InputError

SMALL = {
    "devices": 4,
    "horizon": 8,
    "consumer_warranty": 3,
    "oem_warranty": 20,
    "failure": {"law": "table", "hazard": [0.5, 0.2, 0.6, 0.4]},
    "cost": {"start": 100, "end": 40},
}
AGEING = {"law": "table", "hazard": [0.7, 0.1, 0.4]}
VARIANTS = {
    "sales over three periods": {"sales": [3, 0, 1], "seed_stock": 0.6, "initial_stock": 1},
    "one constant hazard": {
        "sales": [1, 1],
        "failure": {"law": "exponential", "mean": 2},
        "replacement_failure": "same",
    },
    "replacements age": {"replacement_failure": AGEING, "devices": 3, "sales": [1, 1]},
    "replacements have a constant hazard": {
        "replacement_failure": {"law": "exponential", "mean": 1.5}
    },
    "random lead time": {"lead_time": [1, 3], "in_house_share": 0.3, "in_house_lead_time": 2},
    "regret returns": {"regret_share": 0.4, "extended_share": 0.5, "extended_warranty": 4},
    "the horizon cuts it short": {"horizon": 3, "loss": 0},
    "free repairs": {"oem_warranty": 1, "fee": 0, "loss": 1},
}


def small(**changes):
    return Scenario.load("tiny", **SMALL | changes)


def decisions(scenario, episodes):
    """Yield each observation and step's info, while the optimal policy plays."""
    env, solution = (
        gym.make("ReverseLog-v0", scenario=scenario, action_mode="full"),
        solve(scenario),
    )
    for seed in range(episodes):
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            level = solution.sell_down_level(observation)
            following, _, over, _, info = env.step({"keep": level})
            yield observation, info
            observation = following


def brute_force(scenario, first, again):
    """Expectimax over single customers and single repairs, trying every stock that can be kept."""
    periods, lead_time, warranty = scenario.periods, scenario.lead_time, scenario.consumer_warranty
    cost, price = scenario.cost.over(scenario.horizon), scenario.price.over(scenario.horizon)
    shares = scenario.sales.shares()

    def coin_tosses(chances):
        for faces in itertools.product((False, True), repeat=len(chances)):
            chance = math.prod(c if face else 1 - c for c, face in zip(chances, faces, strict=True))
            if chance > 0:
                yield faces, chance

    @functools.cache
    def decide(period, net, *state):
        return max(
            (net - kept) * (price[period] if kept <= net else cost[period])
            + open_period(period + 1, kept, *state)
            for kept in range(8)
        )

    @functools.cache
    def open_period(period, stock, unsold, customers, repairs):
        if period == periods:
            return 0.0
        covered = [c for c in customers if period <= c[0] + warranty]
        hazards = [(first if got == sold else again)[period - got - 1] for sold, got in covered]
        buying = shares[period] / shares[period:].sum() if unsold else 0
        due = repairs.count(period - lead_time)
        value = 0.0
        for (fails, p), (returns, q), (buys, r) in itertools.product(
            coin_tosses(hazards),
            coin_tosses([1 - scenario.loss] * due),
            coin_tosses([buying] * unsold),
        ):
            now = [(c[0], period) if fail else c for c, fail in zip(covered, fails, strict=True)]
            now = tuple(sorted(now + [(period, period)] * sum(buys)))
            out = (*(sent for sent in repairs if sent > period - lead_time), *[period] * sum(fails))
            before = scenario.devices - unsold
            seed = int(scenario.seed_stock * (before + sum(buys))) - int(
                scenario.seed_stock * before
            )
            net = stock + seed + sum(returns) - sum(fails)
            value += p * q * r * decide(period, net, unsold - sum(buys), now, out)
        return value

    return open_period(0, scenario.initial_stock, scenario.devices, (), ())


@pytest.mark.parametrize("again", [[0, 0, 0], [0.3, 0.3, 0.3], [0.7, 0.1, 0.4]])
@pytest.mark.parametrize("first", [[0.3, 0.3, 0.3], [0.5, 0.2, 0.6]])
def test_the_value_equals_brute_force_over_single_customers(first, again):
    scenario = small(
        devices=2,
        sales=[2, 1],
        initial_stock=1,
        failure={"law": "table", "hazard": first},
        replacement_failure={"law": "table", "hazard": again},
    )
    assert solve(scenario).value == pytest.approx(brute_force(scenario, first, again))


def test_without_chance_the_value_is_that_of_the_linear_program():
    scenario = small(loss=0, seed_stock=1.5, failure={"law": "table", "hazard": [0, 1]})
    supply = np.cumsum([6, 0, -4, 0, 4])
    cost, price = scenario.cost.over(8)[:5], scenario.price.over(8)[:5]
    so_far = np.tril(np.ones((5, 5)))
    program = linprog(np.r_[cost, -price], A_ub=np.c_[-so_far, so_far], b_ub=supply)
    assert solve(scenario).value == pytest.approx(-program.fun)


@pytest.mark.parametrize("name", ["tiny", *VARIANTS])
def test_the_engine_pays_the_value_on_average(name):
    scenario = Scenario.load(name) if name == "tiny" else small(**VARIANTS[name])
    profits = [info["profit"] for _, info in decisions(scenario, 1000) if "profit" in info]
    error = np.std(profits) / math.sqrt(len(profits))
    assert np.mean(profits) == pytest.approx(solve(scenario).value, abs=3.3 * error)


@pytest.mark.parametrize("name", ["tiny", "one constant hazard", "random lead time"])
def test_the_best_trade_is_to_buy_the_shortage_and_sell_down_to_a_level(name):
    """Proposition 8, for every net stock in each state met, against every stock to keep."""
    scenario = Scenario.load(name) if name == "tiny" else small(**VARIANTS[name])
    solution, levels = solve(scenario), set()
    for observation, info in decisions(scenario, 40):
        future, level = solution.future_profit(observation), solution.sell_down_level(observation)
        net = np.arange(-5, len(future) + 5)
        sold = net[:, None] - np.arange(len(future))
        values = sold * np.where(sold > 0, info["price"], info["cost"]) + future
        by_proposition = values[np.arange(len(net)), np.clip(net, 0, level)]
        np.testing.assert_allclose(by_proposition, values.max(axis=1), atol=1e-6)
        levels.add(level)
    assert len(levels) > 2


def test_a_scenario_is_solved_once():
    assert solve("tiny") is solve(Scenario.load("tiny"))


@pytest.mark.parametrize(
    ("scenario", "changes", "cause"),
    [
        ("carrier", {}, r"too large. With 1,000,000 devices.* \d\.\de\d+ values"),
        ("tiny", {"devices": 300}, "too large"),
        ("new-product", {"devices": 2}, "hazard is hidden"),
        ("tiny", {"oem_warranty": 7}, "after its OEM warranty ends"),
        ("tiny", {"oem_head_start": 1, "fee": 0, "out_of_warranty": "scrap"}, "after its OEM"),
        ("tiny", {"devices": 2, "sales": [1, 1], "replacement_failure": "same"}, "after its OEM"),
    ],
)
def test_a_scenario_out_of_reach_is_refused(scenario, changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(Scenario.load(scenario, **changes))


@pytest.mark.parametrize(("scenario", "mode"), [("tiny", "residual"), ("default", "full")])
def test_a_foreign_observation_is_refused(scenario, mode):
    observation, _ = gym.make("ReverseLog-v0", scenario=scenario, action_mode=mode).reset(seed=0)
    with pytest.raises(InputError, match="not a state of the solved scenario"):
        solve("tiny").sell_down_level(observation)
