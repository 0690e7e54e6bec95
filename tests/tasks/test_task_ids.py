import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import reverselog
from alike import assert_same, run_alike
from generated import play_out
from reverselog import InputError, Scenario, TaskEnv, evaluate, nearest_action
from reverselog.suite.tracks import load_track
from reverselog_baselines.tasks.scales import task_blueprint
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.ids import TASK_IDS, TASK_MODES, TASKS, task_id
from reverselog_env.scenarios.limits import MAX_PERIODS

SHOCKED = Scenario.load(
    "launch",
    devices=3000,
    horizon=24,
    last_order=12,
    price_noise=None,
    bad_batch={"chance": 0.9, "factor": 6, "periods": 2, "start": [0, 3]},
    repair_outage={"chance": 0.9, "periods": 3, "start": [5, 8]},
    **{"sales.periods": 6},
)
FAMILY = {"base": "tiny", "ranges": {"horizon": {"between": [4, 12]}}}
modes = pytest.mark.parametrize("mode", TASK_MODES)


def untuned(mode):
    return {"constants": "general"} if mode == "steering" else {}


def test_there_is_an_id_for_each_core_task_and_its_limit_is_never_reached():
    assert {task: Scenario.load(task).periods for task in load_track("core").tasks} == TASKS
    for name, (task, _) in TASK_IDS.items():
        assert gym.spec(name).max_episode_steps == TASKS.get(task, MAX_PERIODS) + 1
    env = gym.make("ReverseLog/LastBuy-v1")
    env.reset(seed=0)
    flags = [env.step(np.zeros(7))[2:4] for _ in range(TASKS["last-buy"])]
    assert flags == [(False, False)] * (len(flags) - 1) + [(True, False)]


@pytest.mark.parametrize("name", TASK_IDS)
def test_both_checkers_pass_without_a_warning(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(name).unwrapped, skip_render_check=True)
        check_for_sb3(gym.make(name))


@modes
@pytest.mark.parametrize("autoreset", AutoresetMode)
@pytest.mark.parametrize("scenario", [SHOCKED, ["tiny", SHOCKED, FAMILY]], ids=["one", "several"])
def test_the_native_env_equals_a_loop_over_single_envs(mode, autoreset, scenario):
    name, options = task_id(None, mode), {"scenario": scenario, **untuned(mode)}
    native = gym.make_vec(name, 5, autoreset_mode=autoreset, threads=2, **options)
    assert isinstance(native, reverselog.TaskVectorEnv)
    native.action_space.seed(0)
    run_alike(native, gym.make_vec(name, 5, "sync", {"autoreset_mode": autoreset}, **options))


def test_task_is_the_place_of_the_episodes_scenario():
    env, names, seen = TaskEnv(["tiny", SHOCKED]), ["tiny", "launch"], set()
    for seed in range(8):
        for info in play_out(env, lambda _: np.zeros(7), seed)[2]:
            assert names[info["task"]] == env.scenario.name
            seen.add(info["task"])
    assert seen == {0, 1}


def test_a_bounded_action_is_a_residual_one_with_a_linear_scale():
    rules, rng = task_blueprint(SHOCKED).model.rules, np.random.default_rng(0)
    reach = np.array([rules.order_reach, rules.level_reach, 0.5, *[0.25] * 4])
    bounded, residual = TaskEnv(SHOCKED), gym.make("ReverseLog-v1", scenario=SHOCKED).unwrapped
    assert_same(bounded.reset(seed=1)[0], residual.reset(seed=1)[0])
    for action in rng.normal(0, 1, (SHOCKED.periods, 7)):
        shift = reach * action.clip(-1, 1)
        assert_same(bounded.step(action)[0], residual.step(shift / (1 + abs(shift)))[0])
    assert_same(bounded.trace(), residual.trace())


@pytest.mark.parametrize("task", TASKS)
def test_all_zeros_steers_as_the_reference_with_a_return_of_minus_ten(task):
    envs = gym.make_vec(task_id(task, "steering"), 64)
    envs.reset(seed=0)
    returns = sum(envs.step(np.zeros(envs.action_space.shape))[1] for _ in range(TASKS[task]))
    assert returns.mean() == pytest.approx(-10, abs=3.5 * returns.std() / 8)


@modes
def test_the_return_is_the_regret_that_is_scored(mode):
    env = gym.make(task_id("bad-batch", mode), reward="regret")
    action = np.full(env.action_space.shape, 0.3)
    returned = sum(play_out(env, lambda _: action, 4)[1]) * env.unwrapped.reward_scale
    board = evaluate(
        lambda _: action, "bad-batch", episodes=1, seed=4, action_mode=mode, reference=None
    )
    assert -returned == pytest.approx(board.rows()[0]["regret"])


def test_a_shadow_takes_the_reward_of_all_zeros_away():
    def rewards(entry, **options):
        env = TaskEnv(SHOCKED, "steering", constants="general", **options)
        return np.array(play_out(env, lambda _: np.full(env.action_space.shape, entry), 2)[1])

    assert not rewards(0.0, shadow=True).any()
    assert rewards(0.6, shadow=True).any()
    assert rewards(0.6, shadow=True) == pytest.approx(rewards(0.6) - rewards(0.0))


@modes
def test_copies_go_on_alike_and_forks_start_from_the_same_observation(mode):
    env = TaskEnv(SHOCKED, mode, **untuned(mode))
    env.reset(seed=0)
    action = np.full(env.action_space.shape, 0.5)
    for _ in range(9):
        observation = env.step(action)[0]
    assert_same(env.fork(1).reset(seed=2)[0], observation)
    futures = env.futures(2, seed=5)
    assert_same(futures.step(np.tile(action, (2, 1)))[0][1], env.fork(6).step(action)[0])
    assert_same(copy.deepcopy(env).step(action), env.step(action))


@modes
def test_a_refused_action_changes_nothing(mode):
    for make in (gym.make, lambda *given, **more: gym.make_vec(*given, 2, **more)):
        env, other = (make(task_id("bad-batch", mode)) for _ in range(2))
        for each in (env, other):
            each.reset(seed=0)
        action = np.full(env.action_space.shape, 0.5)
        env.step(action), other.step(action)
        with pytest.raises(InputError, match="NaN"):
            env.step(np.where(np.arange(action.shape[-1]) == 2, np.nan, action))
        with pytest.raises(InputError, match="shape"):
            env.step(action[..., 1:])
        assert_same(env.step(action), other.step(action))


@modes
def test_the_nearest_action_makes_a_trade_that_is_within_reach(mode):
    env, rng = gym.make(task_id("bad-batch", mode)), np.random.default_rng(0)
    env.reset(seed=0)
    ordered, found = [], []
    for _ in range(25):
        other, action = copy.deepcopy(env), np.zeros(env.action_space.shape)
        names = env.unwrapped.action_names
        action[names.index("order" if mode == "bounded" else "ordering_shift")] = rng.uniform(
            0.3, 1
        )
        ordered.append((info := other.step(action)[4])["ordered"])
        decision = {"extra": info["ordered"], "keep": info["inventory"]}
        found.append(env.step(nearest_action(env, decision))[4]["ordered"])
    assert sum(ordered) > 50
    assert found == pytest.approx(ordered, abs=0 if mode == "bounded" else 1)


def test_a_basis_product_of_a_few_units_does_not_set_the_unit():
    def product(name, hazard, units):
        failure = {"law": "table", "hazard": [hazard]}
        return {"name": name, "failure": failure, "at_risk": [units] * 52}

    basis = [
        product("many", 0.001, 100_000),
        product("more", 0.001, 200_000),
        product("few", 0.3, 2),
    ]
    failure = {"law": "table", "hazard": [0.001]}
    scenario = Scenario.load("new-product", failure=failure, learning={"basis": basis})
    claims = scenario.devices * 0.001 * 52 / scenario.periods
    assert blueprint_of(scenario).model.rules.unit > 50 * claims
    assert claims / 2 < task_blueprint(scenario).model.rules.unit < 3 * claims


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ReverseLog-v1", {"action_mode": "bounded"}, "ReverseLog/Custom-v1"),
        ("ReverseLog/Phone-v1", {"scenario": "tiny"}, "use ReverseLog/Custom-v1"),
        ("ReverseLog/Phone-v1", {"action_mode": "residual"}, "action_mode of a task id"),
        ("ReverseLog/Phone-v1", {"shadow": True}, "belong to the steering ids"),
        ("ReverseLog/Phone-v1", {"view": "matching"}, "joint view"),
        ("ReverseLog/PhoneSteering-v1", {"dials": {"thrif": 1}}, "Did you mean 'thrift'"),
        ("ReverseLog/PhoneSteering-v1", {"dials": {"thrift": np.nan}}, "must be a number"),
        ("ReverseLog/PhoneSteering-v1", {"constants": "watchfull"}, "Did you mean 'watchful'"),
        ("ReverseLog/PhoneSteering-v1", {"constants": {"thrift@x": 1}}, "constants is one of"),
    ],
)
def test_a_wrong_argument_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        gym.make(name, **options)
