import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from hypothesis import given
from hypothesis import strategies as st

from generated import play_out, scenarios
from reverselog_env import InputError, ReverseLogEnv, Scenario

ZERO = np.zeros(7)


def named(env, observation):
    return dict(zip(env.unwrapped.observation_names, observation, strict=True))


def at(period, scenario, seed=0, **options):
    env = ReverseLogEnv(scenario, version=1, **options)
    env.reset(seed=seed)
    for _ in range(period):
        env.step({} if env.action_mode == "full" else ZERO)
    return env


@given(scenarios(), st.integers(0, 10**6))
def test_with_its_new_keys_at_their_defaults_it_is_version_0(scenario, seed):
    old, new = (ReverseLogEnv(scenario, reward="regret", version=version) for version in (0, 1))
    seen, rewards, infos = play_out(old, lambda _: [0, 0.2, 0.1, -0.1, 0.3, 0], seed)
    more, same, fuller = play_out(new, lambda _: [0, 0.2, 0, 0.1, -0.1, 0.3, 0], seed)
    np.testing.assert_equal(np.array(more)[:, :44], seen)
    assert rewards == same
    assert all(info.items() <= other.items() for info, other in zip(infos, fuller, strict=True))


@given(scenarios(), st.integers(0, 10**6))
def test_the_general_plan_is_algorithm_1_where_both_apply(scenario, seed):
    scenario = Scenario.load(
        scenario, cost={"start": 100, "end": 60}, price={"start": 81, "end": 7}
    )
    general = Scenario.load(scenario, last_order=4000)
    one, other = (at(scenario.periods, each, seed).trace() for each in (scenario, general))
    assert abs(one["level"] - other["level"]).max() <= 1


def test_version_0_refuses_what_it_cannot_play():
    for make in (gym.make, gym.make_vec):
        with pytest.raises(
            InputError, match=r"last_order, shortage_cost. Use ReverseLogMatching-v1"
        ):
            make("ReverseLogMatching-v0", scenario=["tiny", "last-buy"])
    with pytest.raises(InputError, match="because of its price"):
        ReverseLogEnv({"price": {"start": 10, "end": 20}}, version=0)
    assert [ReverseLogEnv(name).version for name in ("tiny", "phone")] == [0, 1]


def test_all_zeros_orders_the_expected_need():
    # With no loss, no repairs and certain failure at age 5, the need is known exactly.
    certain = {
        "failure": {"law": "table", "hazard": [0, 0, 0, 0, 1]},
        "replacement_failure": "never",
    }
    certain |= {"sales": {"periods": 1}, "loss": 1, "seed_stock": 0, "shortage_cost": 300}
    for last_order, placed in ((20, 3), (1, 1)):
        scenario = Scenario.load("default", **certain, order_lead_time=2, last_order=last_order)
        env = ReverseLogEnv(scenario, version=1)
        *_, infos = play_out(env, lambda _: ZERO, 0)
        assert [(info["period"], info["ordered"]) for info in infos if info["bought"]] == [
            (placed, 5000)
        ]
        assert infos[-1]["regret"] == 0


@pytest.mark.parametrize("mode", ["residual", "direct"])
def test_a_box_action_reaches_every_last_order_in_one_step(mode):
    def order(entry, period=24):
        return at(period, "last-buy", action_mode=mode).step([entry, *ZERO[1:]])[4]["ordered"]

    low, high = -1.0, 1.0
    for _ in range(16):
        middle = float(np.float32((low + high) / 2))
        low, high = (middle, high) if order(middle) < 1000 else (low, middle)
    assert (order(-1), order(high), order(1, period=25)) == (0, 1000, 0)


def test_an_order_after_the_last_changes_nothing():
    scenario = Scenario.load("default", last_order=3, initial_stock=900)
    steps = (
        at(5, scenario, action_mode="direct").step([order, 1, *ZERO[2:]]) for order in (0, 0.5)
    )
    np.testing.assert_equal(*steps)


def test_the_plan_sells_within_the_quota_until_salvage_is_the_better_way():
    trace = at(130, "thin-market").trace()
    assert (trace["sold"] - trace["salvaged"]).max() == 12
    assert 0 < trace["salvaged"].sum() < 0.5 * trace["sold"].sum()


def test_the_repair_entry_spans_none_to_all_and_zero_repairs_where_it_pays():
    def scrapped(entry, fee):
        scenario = Scenario.load("default", out_of_warranty="choose", oem_warranty=5, fee=fee)
        info = at(20, scenario).step([0, 0, entry, 0, 0, 0, 0])[4]
        return info["scrapped"] / info["out_of_warranty"]

    # A new device costs 91 by the time that a repaired one is back, and one in five never is.
    assert [scrapped(0, 70), scrapped(0, 75), scrapped(-1, 0), scrapped(1, 900)] == [0, 1, 1, 0]


def test_the_observation_shows_orders_prices_and_shocks():
    env = at(23, "last-buy")
    seen = named(env, env.step([0.5, *ZERO[1:]])[0])
    on_order = seen["on_order"] ** 2 / seen["grain"] ** 2
    assert on_order == pytest.approx(env.trace()["ordered"][-5:].sum(), rel=1e-4)
    assert (seen["last_order"], seen["can_order"], seen["to_last_order"]) == (1, 1, 0)

    env = at(9, "phone")
    seen, path = named(env, env.step(ZERO)[0]), np.linspace(85, 38, 130)[10]
    assert seen["price_gap"] == pytest.approx(10 * np.log(env.tape().price[10] / path), abs=1e-5)

    shocks = {"bad_batch.start": 2, "repair_outage.start": 9, "bad_batch.factor": 8}
    for chance, low, high in ((0, -0.3, 0.3), (1, 0.6, 9)):
        chances = {"bad_batch.chance": chance, "repair_outage.chance": chance}
        env = at(10, Scenario.load("bad-batch", **shocks, **chances))
        seen = named(env, env.step(ZERO)[0])
        assert low < seen["claims_drift"] < high
        assert low < -seen["arrivals_drift"] < high


def test_the_observation_tells_rare_from_common_and_long_from_short():
    env = ReverseLogEnv(version=1)
    usual = named(env, env.reset(seed=0)[0])
    other = {"failure.mean": 5200, "consumer_warranty": 26}
    rare = named(env, env.reset(options={"scenario": other})[0])
    assert usual["failure_rate"] - rare["failure_rate"] == pytest.approx(2.3, abs=0.02)
    assert usual["warranty"] - rare["warranty"] == pytest.approx(np.log(2))


def test_every_info_has_the_same_keys_and_none_tells_the_future():
    env = gym.make("ReverseLog-v1", scenario="tiny")
    infos = [env.reset(seed=0)[1], *play_out(env, lambda _: ZERO, 0)[2]]
    assert len({tuple((key, type(value)) for key, value in info.items()) for info in infos}) == 1
    assert not any(info["bound"] or info["regret"] for info in infos[:-1])
    assert infos[-1]["regret"] == pytest.approx(infos[-1]["bound"] - infos[-1]["profit"])


def test_the_spaces_suit_other_libraries():
    from stable_baselines3 import PPO

    env = gym.make("ReverseLog-v1", scenario="tiny", action_mode="full")
    for part in (*env.action_space.values(), *env.observation_space.values()):
        assert part.n < 20 if isinstance(part, gym.spaces.Discrete) else len(part.shape) > 0
    env.action_space.seed(0)
    action = env.action_space.sample()
    assert action in gym.spaces.Dict(env.action_space.spaces)
    counted = gym.make("ReverseLog-v1", scenario="tiny", observation="counts")
    model = PPO("MultiInputPolicy", counted, n_steps=22, batch_size=11, n_epochs=1, seed=0)
    model.learn(22)
    assert model.predict(counted.reset(seed=0)[0])[0].shape == (7,)


def test_rows_of_zeros_do_nothing():
    envs = [at(12, "default", action_mode="full") for _ in range(2)]
    action = {"order": 3, "sell": [[64, 1]], "extra": 4}
    np.testing.assert_equal(envs[0].step(action), envs[1].step(envs[1].action_space.padded(action)))


def test_an_episode_of_a_list_is_that_scenarios_episode_and_reset_can_switch():
    env, names = gym.make("ReverseLog-v1", scenario=["phone", {"base": "tiny"}]), set()
    for seed in range(6):
        observation, _ = env.reset(seed=seed)
        scenario = env.unwrapped.scenario
        np.testing.assert_equal(observation, ReverseLogEnv(scenario, version=1).reset(seed=seed)[0])
        names.add(scenario.name)
    assert names == {"phone", "tiny"}
    env.reset(options={"scenario": "launch"})
    env.reset()
    assert env.unwrapped.scenario == Scenario.load("launch")


@pytest.mark.parametrize(
    "scenario", [Scenario.load("launch"), ["tiny", {"base": "last-buy", "loss": 0.1}], "weekly"]
)
def test_a_spec_survives_json(scenario):
    env = gym.make("ReverseLog-v1", scenario=scenario, reward="regret")
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(*(play_out(each, lambda _: ZERO, 3) for each in (env, again)))
    mode = gym.vector.AutoresetMode.SAME_STEP
    envs = gym.make_vec("ReverseLog-v1", 2, scenario=scenario, autoreset_mode=mode)
    assert json.loads(envs.spec.to_json())["kwargs"]["autoreset_mode"] == "SameStep"
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    np.testing.assert_equal(envs.reset(seed=1), again.reset(seed=1))


def test_a_refused_switch_leaves_the_vector_env_as_it_was():
    envs, twins = (gym.make_vec("ReverseLog-v1", num_envs=64, scenario="tiny") for _ in range(2))
    envs.reset(seed=0), twins.reset(seed=0)
    with pytest.raises(InputError, match="memory"):
        envs.reset(seed=1, options={"scenario": {"devices": 40_000_000}})
    for _ in range(15):
        one, other = (each.step(np.zeros((64, 7)))[1] for each in (envs, twins))
        assert np.array_equal(one, other)


def test_a_list_is_checked_whole_and_has_no_one_reward_scale():
    with pytest.raises(InputError, match="memory"):
        gym.make_vec("ReverseLog-v1", num_envs=64, scenario=["tiny", {"devices": 40_000_000}])
    envs = gym.make_vec("ReverseLog-v1", num_envs=2, scenario=["tiny", "default"])
    with pytest.raises(AttributeError, match="reward_scales"):
        _ = envs.reward_scale


@pytest.mark.parametrize("change", [{"version": 1}, {"scenario": "default"}])
def test_futures_refuse_what_their_past_does_not_fit(change):
    env = ReverseLogEnv("tiny")
    env.reset(seed=0)
    with pytest.raises(InputError, match="another scenario or a later version"):
        env.futures(2, 0, **change)


def test_a_spec_with_another_scenarios_parts_survives_json():
    outage = {"chance": 1, "periods": 2, "start": np.int64(3)}
    parts = {"failure": Scenario.load("tiny").failure, "repair_outage": outage}
    env = gym.make("ReverseLog-v1", scenario=parts)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario == env.unwrapped.scenario
