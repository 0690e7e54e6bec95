"""The mismatch costs and the clairvoyant assignment."""

import functools
import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from reverselog_baselines.theory import (
    clairvoyant_assignment,
    expected_fee,
    optimal_assignment,
    uncovered_time,
)
from reverselog_env import Scenario
from reverselog_env.support.errors import InputError

HAZARD = np.linspace(0.2, 0.02, 30)
FEE = functools.partial(expected_fee, hazard=HAZARD, fee=100)


def play(scenario, action, **settings):
    version = int(bool(Scenario.load(scenario).needs_version_1()))
    env = gym.make(f"ReverseLog-v{version}", scenario=scenario, **settings)
    observations = [env.reset(seed=0)[0]]
    for _ in range(env.unwrapped.scenario.periods):
        observations.append(env.step(action)[0])
    return env, observations[:-1]


def test_only_a_device_older_than_its_customer_costs_anything():
    for cost in (uncovered_time, FEE):
        assert cost(20, 10) > 0
        assert cost(10, 20) == cost(10, 10) == 0


def test_the_expected_fee_grows_with_the_mismatch_and_matches_drawn_lives():
    rng, device_left = np.random.default_rng(0), np.arange(20, -3, -1)
    fails = rng.random((100_000, len(HAZARD))) < HAZARD
    life = np.where(fails.any(axis=1), fails.argmax(axis=1) + 1, np.inf)[:, None]
    drawn = 100 * ((device_left < life) & (life <= 20)).mean(axis=0)
    np.testing.assert_allclose(FEE(20, device_left), drawn, atol=0.5)
    assert (np.diff(FEE(20, device_left)) >= 0).all()


@pytest.mark.parametrize("cost", [uncovered_time, FEE])
def test_the_assignment_is_the_cheapest_of_all_that_are_in_time(cost):
    rng, solved = np.random.default_rng(0), 0
    for _ in range(60):
        claims = rng.integers((1, 5), (5, 20), (4, 2))
        devices, sales = rng.integers((0, 0), (4, 20), (6, 2)), rng.integers(0, 5, rng.integers(3))
        needed = np.r_[claims[:, 0], sales]
        picks = devices[list(itertools.permutations(range(6), len(needed)))]
        ends = picks[(picks[..., 0] <= needed).all(axis=1), :4, 1]
        if not len(ends):
            with pytest.raises(InputError, match="must leave stock, but only"):
                optimal_assignment(claims, devices, sales, cost)
            continue
        best, solved = optimal_assignment(claims, devices, sales, cost), solved + 1
        totals = cost(claims[:, 1] - claims[:, 0], ends - claims[:, 0]).sum(axis=1)
        assert best.cost == pytest.approx(totals.min())
        assert best.device_ends.tolist() in ends[np.isclose(totals, best.cost)].tolist()
    assert 20 < solved < 60


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"out_of_warranty": "scrap", "oem_head_start": 15, "regret_share": 0.2},
        {"lead_time": [1, 4], "initial_stock": 5, "extended_share": 0.3, "horizon": 70},
        {"order_lead_time": 6, "out_of_warranty": "choose", "oem_head_start": 15},
    ],
)
def test_an_episodes_devices_are_those_that_its_observations_show(changes):
    scenario = Scenario.load("default", devices=300, **changes)
    action = {"extra": 2, "repair": 1} if scenario.order_lead_time else {}
    env, observations = play(scenario, action, action_mode="full")
    trace, shipments = env.unwrapped.trace(), env.unwrapped.shipments()
    # Nothing is sold before the end, so whatever is new in stock has just entered it.
    devices, held = [], 0
    for period, observation in enumerate(observations):
        stock = observation["stock"].copy()
        stock[period + scenario.oem_warranty] += trace["short" if action else "bought"][period]
        devices += [(period, end) for end in np.repeat(np.arange(len(stock)), stock - held)]
        shipped = shipments["device_end"][shipments["period"] == period]
        held = stock - np.bincount(shipped, minlength=len(stock))
    entered, ends = np.transpose(devices)
    costs = np.maximum(shipments["customer_end"][:, None] - ends, 0.0)
    costs[shipments["period"][:, None] < entered] = np.inf
    assert clairvoyant_assignment(env).cost == costs[linear_sum_assignment(costs)].sum() > 0


def test_where_replacements_never_fail_one_bound_holds_for_every_matching():
    scenario, bounds, played = Scenario.load("thesis-inventory", devices=1000), set(), set()
    for slack in (-1, -0.2, 0, 0.2, 1):
        env, _ = play(scenario, np.array([0, 0, *[slack] * 4], np.float32))
        bounds.add(clairvoyant_assignment(env).cost)
        played.add(env.unwrapped.trace()["uncovered"].sum())
    assert len(bounds) == 1 < len(played)
    assert 0 < bounds.pop() < min(played)


def test_a_daily_episode_is_solved():
    env, _ = play("thesis-matching", np.zeros(6, np.float32))
    best, shipments = clairvoyant_assignment(env), env.unwrapped.shipments()
    assert best.uncovered == np.maximum(shipments["customer_end"] - best.device_ends, 0).mean()
    assert 0 < best.cost < env.unwrapped.trace()["uncovered"].sum()


def test_an_episode_without_claims_costs_nothing():
    env, _ = play(Scenario.load("tiny", failure="never"), {}, action_mode="full")
    assert clairvoyant_assignment(env)[:2] == (0, 0)


def test_bad_arguments_are_named():
    env = gym.make("ReverseLog-v0", scenario="tiny")
    env.reset(seed=0)
    with pytest.raises(InputError, match="Play it to its end"):
        clairvoyant_assignment(env)
    with pytest.raises(InputError, match="claims must be rows of a period and a warranty end"):
        optimal_assignment([1, 2], [(0, 1)])
    with pytest.raises(InputError, match="10,001 devices pass through stock"):
        optimal_assignment([(0, 1)], [(0, 1)] * 10_001)
    with pytest.raises(InputError, match="hazard ends at age 30"):
        FEE(31, 0)
