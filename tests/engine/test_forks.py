import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generated import (
    EVERYTHING,
    FLOWS,
    assert_means_agree,
    change_the_future,
    harder_scenarios,
    scenarios,
)
from plain_simulator import PlainSimulator
from reverselog_env import InputError, ReverseLogEnv, ReverseLogVectorEnv, Scenario
from reverselog_env.envs.single import sealed

seeds = st.integers(0, 10**6)
HIDDEN = Scenario.load("new-product", devices=2000, horizon=40, consumer_warranty=20)


def replay(*later_rows):
    rows = [[0, 1, 1, 30], [0, 2, 0, 10], [1, 1, 1, 20], *later_rows]
    table = {"periods": 30, "period_days": 7, "max_age": 52, "rows": rows}
    units = sum(row[3] for row in rows)
    return Scenario.load(
        "new-product", devices=units, regret_share=0, sales={"periods": 8}, replay=table
    )


def env_at(period, scenario, seed=0, mode="residual", **options):
    env = ReverseLogEnv(scenario, mode, version=1, **options)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(period):
        env.step(env.action_space.sample())
    return env


def finish(env):
    steps = [env.step(np.zeros(env.action_space.shape))]
    while not steps[-1][2]:
        steps.append(env.step(np.zeros(env.action_space.shape)))
    return steps


def flows(envs, start):
    """Return each sub-env's flows, by flow and by period after ``start``."""
    actions = np.zeros(envs.action_space.shape)
    infos = [envs.step(actions)[4] for _ in range(start, envs.scenario.periods)]
    return np.array([[info[flow] for flow in FLOWS] for info in infos[1:]]).T


@pytest.mark.parametrize("period", [0, 2, 5, 14])
@pytest.mark.parametrize(
    "scenario",
    [Scenario.load("default", **EVERYTHING), HIDDEN, replay([1, 25, 1, 300], [7, 9, 1, 600])],
    ids=["known", "hidden", "replay"],
)
def test_forks_have_the_forecasts_mean(scenario, period):
    env = env_at(period, scenario)
    forecast = env.counts()["forecast"][:, period + 1 :]
    errors = flows(env.futures(400, 1), period) - forecast
    # The forecast takes the mean hazard, and a claim's chance is not quite linear in it.
    bend = 0.0 if scenario.learning is None else 0.04
    assert_means_agree(errors[:, :3], rounding=bend * forecast[:3])
    assert_means_agree(errors[:, :3].sum(axis=2), rounding=bend * forecast[:3].sum(axis=1))
    assert_means_agree(errors[:, 3], rounding=1)


@pytest.mark.parametrize(
    ("scenario", "tolerance"), [(Scenario.load("default", **EVERYTHING), 0.15), (HIDDEN, 0.3)]
)
def test_forks_stray_from_the_forecast_as_far_as_real_futures_do(scenario, tolerance):
    real, forked = [], []
    for seed in range(700):
        env = env_at(5, scenario, seed)
        claims, _, arrivals, seed_stock = env.counts()["forecast"]
        for strays, tape in ((real, env.tape()), (forked, env.fork(seed).tape())):
            strays.append((tape.net_demand - claims + arrivals + seed_stock)[6:].cumsum())
    assert np.std(forked, axis=0) == pytest.approx(np.std(real, axis=0), rel=tolerance)
    assert abs(np.corrcoef(np.array(real)[:, -1], np.array(forked)[:, -1])[0, 1]) < 0.2


@given(scenarios() | harder_scenarios(), seeds, st.floats(0, 0.99))
def test_two_tapes_with_one_past_give_the_same_fork(scenario, seed, share):
    period = int(share * (scenario.periods - 1))
    env = env_at(period, scenario, seed, reward="smooth-regret")
    other = copy.deepcopy(env)
    change_the_future(other._batch, period, np.random.default_rng(seed))
    twin = env.fork(5)
    np.testing.assert_equal(twin.counts(), env.counts())
    steps = finish(twin)
    for same in (other.fork(5), env.fork(6).fork(5)):
        np.testing.assert_equal(same.tape(), twin.tape())
        np.testing.assert_equal(finish(same), steps)


def test_a_fork_knows_neither_the_true_law_nor_the_records():
    usual, surprising = (env_at(0, name) for name in ("new-product", "surprise"))
    np.testing.assert_equal(usual.fork(1).tape(), surprising.fork(1).tape())
    quiet, stormy = (env_at(4, replay([1, *fate, 300])) for fate in ([28, 0], [6, 1]))
    assert stormy.tape().net_demand[7] > quiet.tape().net_demand[7] + 200
    np.testing.assert_equal(quiet.fork(1).tape(), stormy.fork(1).tape())


@settings(max_examples=60)
@given(scenarios() | harder_scenarios(), seeds, st.floats(0, 0.99))
def test_a_fork_is_a_true_episode_whose_accounts_start_at_the_fork(scenario, seed, share):
    period = int(share * scenario.periods)
    env = ReverseLogEnv(scenario, "full", "regret", version=1)
    env.reset(seed=seed)
    for _ in range(period):
        env.step({"keep": 3, "order": 1, "repair": 1})
    twin = env.fork(seed)
    steps = [
        twin.step({"keep": 3, "order": 1, "repair": 1}) for _ in range(period, scenario.periods)
    ]
    plain = PlainSimulator(scenario, twin.tape())
    cash = [plain.step(keep=3, order=1, repair=1)["cash"] for _ in range(scenario.periods)]
    end = steps[-1][4]
    assert twin.trace()["cash"] == pytest.approx(cash)
    assert end["profit"] == pytest.approx(sum(cash[period:]))
    assert end["regret"] >= 0
    rewards = sum(step[1] for step in steps) * env.reward_scale
    assert rewards == pytest.approx(-end["regret"], abs=1e-6)


def test_the_clairvoyant_earns_a_forks_bound():
    twin = env_at(40, Scenario.load("default", fee=0), mode="full").fork(0)
    *_, (*_, end) = (twin.step({"keep": level}) for level in twin.tape().level[40:])
    assert end["profit"] == pytest.approx(end["bound"])


@pytest.mark.parametrize("name", ["default", "new-product"])
def test_futures_are_forks_and_a_reset_returns_to_their_moment(name):
    env = env_at(20, name)
    before = pickle.dumps(env)
    envs, twin = env.futures(3, 7), env.fork(9)
    claims = flows(envs, 20)[:, 0]
    finish(twin)
    assert claims[2].tolist() == twin.trace()["claims"][21:].tolist() != claims[1].tolist()
    np.testing.assert_equal(envs.reset()[0][2], twin.reset()[0])
    assert len(twin.trace()) == 20
    assert (flows(env.futures(2, [8, 8]), 20)[:, 0] == claims[1]).all()
    assert pickle.dumps(env) == before


@pytest.mark.parametrize("scenario", [Scenario(), replay([1, 9, 1, 300])], ids=["drawn", "replay"])
def test_nothing_but_its_tape_shows_a_sealed_future(scenario):
    env, own = ReverseLogEnv(scenario), ReverseLogEnv(scenario)
    real = env_at(0, scenario, seed=3).tape().net_demand.tolist()
    seed = 4 if scenario.replay else 3
    with sealed(env, 3) as seal:
        env.reset(seed=3)
        own.reset(seed=seed)
        envs = ReverseLogVectorEnv(2, scenario)
        envs.reset(seed=seed - 1)
        copies = [own, copy.deepcopy(env), copy.copy(env), pickle.loads(pickle.dumps(env))]
        futures = [each.tape().net_demand.tolist() for each in copies]
        seen = flows(envs, 0)[1, 0]
        assert len({tuple(future) for future in (real, *futures)}) == 5
        assert not seal.tape_read
        assert env.tape().net_demand.tolist() == real
        assert seal.tape_read
        with pytest.raises(InputError, match="being scored"):
            env.reset()
    assert copy.deepcopy(env).tape().net_demand.tolist() == real
    finish(env)
    assert abs(seen - env.trace()["claims"][1:]).sum() > 200
