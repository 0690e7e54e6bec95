import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from generated import play_out
from reverselog_env import InputError, ReverseLogEnv, Scenario, built_in_scenarios

IDS = [
    f"ReverseLog{view}-v{version}" for version in (0, 1) for view in ("", "Inventory", "Matching")
]
MODES = ["residual", "direct", "full"]


def env_at(period, scenario="default", **options):
    env = ReverseLogEnv(Scenario.load(scenario, initial_stock=300), **options)
    env.reset(seed=1)
    for _ in range(period):
        env.step({} if env.action_mode == "full" else np.full(env.action_space.shape, 0.0))
    return env


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("mode", MODES)
def test_both_libraries_checkers_pass_without_warnings(env_id, mode):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    scenario = "launch" if env_id.endswith("1") else "default"
    env = gym.make(env_id, scenario=scenario, action_mode=mode).unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=(env_id, mode) != (IDS[0], MODES[0]))
        if mode != "full":
            sb3_check_env(env)


@pytest.mark.parametrize("name", built_in_scenarios())
@pytest.mark.parametrize("mode", MODES)
def test_random_play_stays_in_the_observation_space(name, mode):
    env = ReverseLogEnv(name, mode, version=1)
    env.action_space.seed(0)
    observations, *_ = play_out(env, lambda _: env.action_space.sample(), 0)
    assert all(observation in env.observation_space for observation in observations)
    assert len(observations) == env.scenario.periods + 1


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(("name", "mode"), [("default", "full"), ("new-product", "residual")])
def test_a_copy_goes_on_identically_into_the_next_episode(clone, name, mode):
    env = gym.make("ReverseLog-v0", scenario=name, action_mode=mode)
    env.reset(seed=4)
    env.action_space.seed(4)
    for _ in range(20):
        env.step(env.action_space.sample())
    other = clone(env)
    for _ in range(100):
        action = env.action_space.sample()
        step = env.step(action)
        np.testing.assert_equal(step, other.step(action))
        if step[2]:
            np.testing.assert_equal(env.reset(), other.reset())


def test_global_random_state_is_neither_read_nor_changed():
    traces = []
    for seed in (1, 2):
        np.random.seed(seed)  # noqa: NPY002
        before = pickle.dumps(np.random.get_state())  # noqa: NPY002
        traces.append(env_at(30).trace().tolist())
        assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002
    assert traces[0] == traces[1]


@pytest.mark.parametrize("mode", ["residual", "direct"])
def test_box_actions_are_clipped_and_reach_both_extremes(mode):
    sell_all = -1 if mode == "residual" else 1
    for size in (1, 7, np.inf):
        all_sold = env_at(5, action_mode=mode).step([0, size * sell_all, 0, 0, 0, 0])[4]
        none_sold = env_at(5, "tiny", action_mode=mode).step([0, -size * sell_all, 0, 0, 0, 0])[4]
        assert all_sold["inventory"] == 0 < all_sold["sold"]
        assert none_sold["sold"] == 0
    at_edge, beyond = (env_at(30, action_mode=mode).step(np.full(6, size)) for size in (1, 9))
    np.testing.assert_equal(at_edge, beyond)
    assert at_edge[4]["bought"] > env_at(30, action_mode=mode).step(np.zeros(6))[4]["bought"]


def infeasible_actions(seen):
    (customer, *_), (device, *_) = np.flatnonzero(seen["claims"]), np.flatnonzero(seen["stock"])
    return [
        ({"assign": [[customer, device, 1]]}, "waiting"),
        ({"assign": [[customer, device, 10**6]]}, r"assign row 0 .* claim\(s\)"),
        ({"assign": [[customer, 0, 1]]}, r"0 device\(s\) with end 0"),
        ({"assign": [[customer, 10**5, 1]]}, "ends run from 0"),
        ({"assign": [[customer, device, -1]]}, "counts from 0"),
        ({"assign": [[1, 2]]}, "rows of whole numbers"),
        ({"assign": [[1, 2, 3], [1]]}, "rows of whole numbers"),
        ({"sell": [[device, 0], [device, seen["stock"][device]]]}, "sell row 1"),
        ({"sell": [[device, np.nan]]}, "rows of whole numbers"),
        ({"extra": -1}, "extra must be"),
        ({"keep": np.nan}, "keep must be"),
        ({"keep": 1.5}, "keep must be"),
        ({"kep": 3}, "Did you mean 'keep'"),
        (np.zeros(6), "is a dict"),
    ]


def test_a_refused_action_changes_nothing():
    full = env_at(5, action_mode="full")
    box_actions = [
        ([0, 0, np.nan, 0, 0, 0], r"NaN at entry 2 \(slack_0\)"),
        (np.zeros(5), r"shape \(5,\), but needs \(6,\)"),
        (np.zeros((1, 6)), "shape"),
        ({"keep": 1}, "array"),
    ]
    for env, actions in ((full, infeasible_actions(full.counts())), (env_at(5), box_actions)):
        before = pickle.dumps(env)
        for action, message in actions:
            with pytest.raises(InputError, match=message):
                env.step(action)
            assert pickle.dumps(env) == before


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_ways_of_changing_the_scenario_that_do_not_work_say_so(make):
    env = make("ReverseLog-v0", scenario="tiny")
    with pytest.warns(UserWarning, match=r"ignores the options \['scenario'\].*gym.make"):
        env.reset(options={"scenario": "default"})
    with pytest.warns(UserWarning, match=r"no effect.*gym.make"):
        env.unwrapped.scenario = Scenario()
    assert env.unwrapped.scenario.name == "tiny"


def test_the_full_observation_can_be_flattened():
    env = gym.wrappers.FlattenObservation(ReverseLogEnv("tiny", "full"))
    assert env.reset(seed=0)[0].size < 500


def test_a_step_outside_an_episode_is_refused():
    with pytest.raises(gym.error.ResetNeeded, match="not started"):
        ReverseLogEnv("tiny").step(np.zeros(6))
    env = env_at(11, "tiny")
    trace = env.trace().tolist()
    with pytest.raises(gym.error.ResetNeeded, match="is over"):
        env.step(np.zeros(6))
    assert env.trace().tolist() == trace


@pytest.mark.parametrize("key", ["action_mode", "reward", "render_mode"])
def test_an_unknown_argument_value_is_named(key):
    with pytest.raises(InputError, match=f"Unknown {key} 'regert'"):
        ReverseLogEnv(**{key: "regert"})


def test_the_observation_has_the_named_entries():
    env = env_at(30)
    counts, observation = env.counts(), env_at(29).step(np.zeros(6))[0]
    named = dict(zip(env.observation_names, observation, strict=True))
    units = {name: np.sign(value) * value**2 / named["grain"] ** 2 for name, value in named.items()}
    assert named["time"] == pytest.approx(30 / 81)
    assert named["cost"] == pytest.approx(1 - 0.5 * 30 / 129)
    assert units["level"] == pytest.approx(counts["level"], abs=0.51)
    for name in ("stock", "claims", "repairing"):
        bands = sum(value for key, value in units.items() if key.startswith(f"{name}_"))
        assert bands == pytest.approx(counts[name].sum(), rel=1e-4)


def test_importing_the_env_loads_no_heavy_library():
    code = "import sys, reverselog_env; print({'torch', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
