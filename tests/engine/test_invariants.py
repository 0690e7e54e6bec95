import copy

import gymnasium as gym
import gymnasium.utils.env_checker
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from generated import change_the_future, harder_scenarios, play_out, scenarios
from reverselog_env import ReverseLogEnv, Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.envs.settings import lowest_version

seeds = st.integers(0, 10**6)
any_scenario = scenarios() | harder_scenarios()


def random_play(scenario, seed, action_seed=0, **options):
    env = ReverseLogEnv(scenario, version=lowest_version(Scenario.load(scenario)), **options)
    env.action_space.seed(action_seed)
    return env, *play_out(env, lambda _: env.action_space.sample(), seed)


def lp_optimum(net_demand, cost, price, initial_stock):
    """Problem (3.1), in purchases and sales, with stock never negative."""
    so_far = np.tril(np.ones((len(cost), len(cost))))
    limits = initial_stock - np.cumsum(net_demand)
    return -linprog(np.concatenate((cost, -price)), np.hstack((-so_far, so_far)), limits).fun


@settings(max_examples=150)
@given(scenarios(), seeds)
def test_algorithm_1_earns_the_lp_optimum(scenario, seed):
    scenario = Scenario.load(scenario, out_of_warranty="repair", fee=0)
    env = ReverseLogEnv(scenario, "full")
    *_, infos = play_out(env, lambda seen: {"keep": env.tape().level[seen["period"]]}, seed)
    trace = env.trace()
    net_demand = trace["claims"] - trace["arrivals"] - trace["seed_stock"]
    best = lp_optimum(net_demand, trace["cost"], trace["price"], scenario.initial_stock)
    assert infos[-1]["bound"] == pytest.approx(best, abs=1e-6)
    assert infos[-1]["profit"] == pytest.approx(best, abs=1e-6)


def market_optimum(scenario, tape, start=0, stock=None, on_order=0):
    """The bound of version 1, in orders, shortage purchases, sales and salvage."""
    periods, lead = len(tape.price), scenario.order_lead_time
    claims = np.bincount(tape.events["period"][tape.events["claim"]], minlength=periods)
    cost, rush, salvage = (
        path.over(scenario.horizon)[:periods]
        for path in (scenario.cost, scenario.shortage_cost or scenario.cost, scenario.salvage_price)
    )
    last = min(periods - 1 - lead, periods if scenario.last_order is None else scenario.last_order)
    quota, so_far = scenario.resale_quota, np.tri(periods)
    limits = (
        [(0, None if start <= period <= last else 0) for period in range(periods)]
        + [(0, count * (period >= start)) for period, count in enumerate(claims)]
        + [(0, quota if period >= start else 0) for period in range(periods)]
        + [(0, None if quota is not None and period >= start else 0) for period in range(periods)]
    )
    inflow = (on_order - tape.net_demand) * (np.arange(periods) >= start)
    held = (scenario.initial_stock if stock is None else stock) + np.cumsum(inflow)
    flows = np.hstack((-np.tri(periods, k=-lead), -so_far, so_far, so_far))
    holding, short = (getattr(scenario.charges, count, 0) for count in ("inventory", "short"))
    money = np.concatenate((cost, rush + short, -tape.price, -salvage))
    money -= holding * flows[start:].sum(axis=0)  # each period's stock is `held` less the flows
    best = -linprog(money, flows[start:], held[start:], bounds=limits).fun
    return best - holding * held[start:].sum()


@settings(max_examples=400)
@given(harder_scenarios(), seeds, st.floats(0, 0.99))
def test_the_bound_of_version_1_is_the_lp_optimum_and_so_is_a_forks(scenario, seed, share):
    env, period = ReverseLogEnv(scenario, version=1), int(share * scenario.periods)
    env.action_space.seed(seed)
    twins = []

    def act(_):
        twins.extend([env.fork(seed)] if len(env.trace()) == period else [])
        return env.action_space.sample()

    *_, infos = play_out(env, act, seed)
    assert infos[-1]["bound"] == pytest.approx(market_optimum(scenario, env.tape()), abs=1e-5)
    (twin,) = twins
    counts, tape = twin.counts(), twin.tape()
    stock = counts["stock"].sum() - counts["claims"].sum() + tape.net_demand[period]
    *_, (*_, end) = (twin.step(np.zeros(7)) for _ in range(period, scenario.periods))
    best = market_optimum(scenario, tape, period, stock, counts["on_order"])
    assert end["bound"] == pytest.approx(best, abs=1e-5)
    assert end["regret"] >= 0


@given(any_scenario, seeds, st.sampled_from(["residual", "direct", "full"]))
def test_devices_are_conserved_no_claim_waits_and_regret_is_not_negative(scenario, seed, mode):
    env, observations, _, infos = random_play(scenario, seed, action_mode=mode)
    trace = env.trace()
    new = trace["delivered"] + trace["short"] if env.version else trace["bought"]
    flow = trace["seed_stock"] + trace["arrivals"] + new - trace["shipped"] - trace["sold"]
    assert new.sum() == trace["bought"].sum()
    assert (scenario.initial_stock + np.cumsum(flow)).tolist() == trace["inventory"].tolist()
    assert trace["inventory"].min() >= 0 == trace["inventory"][-1]
    assert (trace["shipped_new"] + trace["shipped_refurbished"] == trace["claims"]).all()
    assert trace["sales"].sum() == scenario.devices
    assert (np.cumsum(trace["claims"] + trace["returns"]) >= np.cumsum(trace["arrivals"])).all()
    assert infos[-1]["regret"] >= 0
    assert all(observation in env.observation_space for observation in observations)


@given(any_scenario, seeds)
def test_rewards_sum_to_profit_and_to_minus_regret(scenario, seed):
    for reward, key, sign in (("profit", "profit", 1), ("regret", "regret", -1)):
        env, _, rewards, infos = random_play(scenario, seed, reward=reward)
        assert sum(rewards) * env.reward_scale == pytest.approx(sign * infos[-1][key], abs=1e-6)


@pytest.mark.parametrize("version", [0, 1])
def test_smooth_regret_has_the_same_mean_and_less_noise(version):
    harder = {"out_of_warranty": "choose", "fee": 40, "order_lead_time": 1} if version else {}
    failure = {"law": "weibull", "shape": 2, "scale": 25}
    scenario = Scenario.load("default", devices=300, failure=failure, **harder)
    totals = []
    for reward in ("regret", "smooth-regret"):
        env = ReverseLogEnv(scenario, reward=reward, view="inventory", version=version)
        plays = (
            play_out(env, lambda _: [0, 0.3, 0][: 2 + version], seed)[1] for seed in range(300)
        )
        totals.append(np.array([sum(rewards) for rewards in plays]))
    exact, smooth = totals
    assert abs((exact - smooth).mean()) < 3.5 * (exact - smooth).std() / np.sqrt(300)
    assert 0 < smooth.std() < exact.std()


@given(any_scenario, seeds)
def test_claims_do_not_depend_on_the_policy(scenario, seed):
    one, other = (random_play(scenario, seed, actions)[0] for actions in (1, 2))
    for column in ("sales", "claims", "returns", "seed_stock"):
        assert one.trace()[column].tolist() == other.trace()[column].tolist()
    assert (one.shipments()["customer_end"] == other.shipments()["customer_end"]).all()


@given(any_scenario, seeds, st.floats(0, 0.99), st.sampled_from(["residual", "full"]))
def test_tapes_that_agree_up_to_a_period_are_observed_alike_up_to_it(scenario, seed, share, mode):
    period = int(share * (scenario.periods - 1))
    env = ReverseLogEnv(scenario, mode, version=1)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    other = copy.deepcopy(env)
    change_the_future(other._batch, period, np.random.default_rng(seed))
    for _ in range(period):
        action = env.action_space.sample()
        np.testing.assert_equal(env.step(action), other.step(action))
    action = env.action_space.sample()
    env.step(action), other.step(action)
    assert not gym.utils.env_checker.data_equivalence(env.counts(), other.counts())


def test_the_first_observation_does_not_betray_the_hidden_law():
    usual, surprising = (ReverseLogEnv(name) for name in ("new-product", "surprise"))
    assert usual.reward_scale == surprising.reward_scale
    np.testing.assert_equal(usual.reset(seed=1)[0], surprising.reset(seed=1)[0])
    assert len(surprising.tape().events) > 1.5 * len(usual.tape().events)


def test_a_tape_that_outgrows_its_room_is_unchanged(monkeypatch):
    trace = random_play("default", 3)[0].trace().tolist()
    cramped = blueprint_of(Scenario.load("default"))._replace(capacity=10)
    monkeypatch.setattr("reverselog_env.envs.rig.blueprint_of", lambda _: cramped)
    assert random_play("default", 3)[0].trace().tolist() == trace
