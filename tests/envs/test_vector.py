import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import reverselog_env
from alike import assert_same, run_alike
from reverselog_env import InputError, Scenario
from reverselog_env.engine.batch import Batch

SMALL = {
    "devices": 150,
    "horizon": 14,
    "sales.periods": 4,
    "consumer_warranty": 6,
    "oem_warranty": 6,
}


def pair(env_id, count, mode, name="default", threads=1, **options):
    name = "launch" if env_id.endswith("1") else name
    options.setdefault("scenario", Scenario.load(name, **SMALL))
    native = gym.make_vec(env_id, count, autoreset_mode=mode, threads=threads, **options)
    looped = gym.make_vec(env_id, count, "sync", {"autoreset_mode": mode}, **options)
    assert isinstance(native, reverselog_env.ReverseLogVectorEnv)
    native.action_space.seed(0)
    return native, looped


@pytest.mark.parametrize("env_id", reverselog_env.ids.ENV_IDS)
@pytest.mark.parametrize("action_mode", ["residual", "direct"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_native_env_equals_a_loop_over_single_envs(env_id, action_mode, mode):
    run_alike(*pair(env_id, 4, mode, action_mode=action_mode, reward="regret"))


@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_does_so_over_a_list_and_a_family(mode):
    family = {"base": "tiny", "ranges": {"horizon": {"between": [4, 12]}}}
    listed = ["tiny", {"base": "last-buy"} | SMALL, family]
    native, looped = pair("ReverseLog-v1", 9, mode, scenario=listed, reward="regret")
    run_alike(native, looped)
    assert native.scenarios == looped.get_attr("scenario")
    assert tuple(native.reward_scales) == looped.get_attr("reward_scale")
    assert len(set(native.scenarios)) > 2
    with pytest.raises(AttributeError, match="scenarios differ"):
        native.scenario  # noqa: B018
    mask = np.arange(9) < 4
    options = {"scenario": "phone", "reset_mask": mask}
    assert_same(*(envs.reset(options=dict(options)) for envs in (native, looped)))
    actions = native.action_space.sample()
    assert_same(native.step(actions), looped.step(actions))
    assert [each.name == "phone" for each in native.scenarios] == mask.tolist()


@pytest.mark.parametrize("env_id", ["ReverseLog-v0", "ReverseLog-v1"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_does_so_under_a_step_limit(env_id, mode):
    run_alike(*pair(env_id, 4, mode, max_episode_steps=6))


def test_an_episode_that_ends_at_the_step_limit_is_not_truncated():
    envs = gym.make_vec("ReverseLog-v1", 1, scenario="tiny", max_episode_steps=11)
    envs.reset(seed=0)
    flags = [[flag.item() for flag in envs.step(np.zeros((1, 7)))[2:4]] for _ in range(11)]
    assert flags == [[False, False]] * 10 + [[True, False]]
    with pytest.raises(InputError, match="max_episode_steps must be a whole number"):
        gym.make_vec("ReverseLog-v1", 1, max_episode_steps=0)


def test_it_needs_no_autoreset_mode_from_gymnasium():
    program = """
import gymnasium
del gymnasium.vector.AutoresetMode
from reverselog_env import ReverseLogVectorEnv
mode = ReverseLogVectorEnv(2, "tiny", autoreset_mode="SameStep").autoreset_mode
print({member.name: member.value for member in type(mode)}, mode.name)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == f"{ {mode.name: mode.value for mode in AutoresetMode} } SAME_STEP\n"


@pytest.mark.parametrize(("name", "threads"), [("default", 2), ("default", 5), ("new-product", 2)])
def test_it_does_so_at_any_thread_count(name, threads):
    run_alike(*pair("ReverseLog-v0", 200, AutoresetMode.NEXT_STEP, name, threads), steps=20)


def test_a_copy_goes_on_identically():
    envs = gym.make_vec("ReverseLog-v0", 100, scenario="tiny")
    envs.reset(seed=0)
    envs.action_space.seed(0)
    other = copy.deepcopy(envs)
    for _ in range(15):
        actions = envs.action_space.sample()
        assert_same(envs.step(actions), other.step(actions))


def test_bad_requests_are_refused():
    envs = gym.make_vec("ReverseLog-v0", 3, scenario="tiny", autoreset_mode="Disabled")
    actions = np.zeros((3, 6))
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(actions)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="Env 2's action is NaN"):
        envs.step(np.vstack((actions[:2], np.full(6, np.nan))))
    assert [envs.step(actions)[4]["period"][0] for _ in range(11)] == list(range(11))
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        envs.step(actions)
    with pytest.raises(InputError, match="vectorization_mode='sync'"):
        gym.make_vec("ReverseLog-v0", 2, action_mode="full")
    with pytest.raises(InputError, match=r"about [\d,.]+ GB of memory"):
        gym.make_vec("ReverseLog-v0", 1024, scenario="carrier")


def test_a_small_batch_takes_one_thread():
    assert len(gym.make_vec("ReverseLog-v0", 64)._lineup.shared[0][1].workspaces) == 1


def test_an_assigned_generator_and_a_large_numpy_seed_fix_the_episodes():
    def first_claims(generator=None, seed=None):
        envs = gym.make_vec("ReverseLog-v0", 3)
        if generator is not None:
            envs.np_random = np.random.default_rng(generator)
        envs.reset(seed=seed)
        return [envs.step(np.zeros((3, 6)))[4]["claims"].tolist() for _ in range(9)]

    assert first_claims(1) == first_claims(1) != first_claims(2)
    for seed in (np.int32(2**31 - 1), np.int64(2**63 - 2), np.uint64(2**64 - 1)):
        assert first_claims(seed=seed) == first_claims(seed=int(seed))


def test_helpers_take_part_of_the_work():
    envs = gym.make_vec("ReverseLog-v0", 512, threads=2)
    envs.reset(seed=0)
    for _ in range(80):
        envs.step(np.zeros((512, 6)))
    assert all(work.forecast.claims.any() for work in envs._lineup.shared[0][1].workspaces)


def test_a_looped_vector_env_plays_the_full_mode():
    envs = gym.make_vec("ReverseLog-v0", 2, "sync", scenario="tiny", action_mode="full")
    envs.reset(seed=0)
    envs.action_space.seed(0)
    assert [envs.step(envs.action_space.sample())[4]["period"][1] for _ in range(3)] == [0, 1, 2]
    assert {"keep": 3, "sell": [[8, 1]]} in envs.single_action_space
    assert {"keep": -3} not in envs.single_action_space


def test_an_interrupt_just_after_the_compiled_call_loses_no_count(monkeypatch):
    def interrupted(batch, *arguments):
        step(batch, *arguments)
        raise KeyboardInterrupt

    env, envs = (
        gym.make("ReverseLog-v0", scenario="tiny"),
        gym.make_vec("ReverseLog-v0", 2, scenario="tiny"),
    )
    step = Batch.step
    for each in (env.unwrapped, envs):
        each.reset(seed=0)
        each.action_space.seed(0)
        with monkeypatch.context() as patch:
            patch.setattr(Batch, "step", interrupted)
            for _ in range(11):
                with pytest.raises(KeyboardInterrupt):
                    each.step(each.action_space.sample())
    with pytest.raises(gym.error.ResetNeeded, match="is over"):
        env.unwrapped.step(np.zeros(6))
    assert envs.step(np.zeros((2, 6)))[0][:, 0].tolist() == [0, 0]


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_are_safe_after_threads_and_torch_have_run(start):
    import torch
    from stable_baselines3.common.vec_env import SubprocVecEnv

    def threaded_env():
        """A single env whose process also steps a threaded batch."""
        envs = gym.make_vec("reverselog_env:ReverseLog-v0", 200, scenario="tiny", threads=2)
        envs.reset(seed=0)
        envs.step(np.zeros((200, 6)))
        return gym.make("ReverseLog-v0", scenario="tiny")

    torch.ones(200, 200) @ torch.ones(200, 200)
    threaded_env()
    makers = [threaded_env] * 2
    native = gym.make_vec("ReverseLog-v0", 2, scenario="tiny")
    native.reset(seed=3)
    actions = np.zeros((2, 6), np.float32)
    expected = native.step(actions)[0]
    workers = gym.vector.AsyncVectorEnv(makers, context=start)
    workers.reset(seed=3)
    assert_same(workers.step(actions)[0], expected)
    workers.close()
    processes = SubprocVecEnv(makers, start)
    processes.seed(3)
    processes.reset()
    assert_same(processes.step(actions)[0], expected)
    processes.close()


def test_a_family_on_threads_plays_as_single_envs_do_and_so_does_its_copy():
    family = {
        "base": "new-product",
        "ranges": {
            "devices": {"between": [50, 900]},
            "horizon": {"between": [6, 14]},
            "sales.periods": {"between": [2, 5]},
            "learning.estimator": {"one_of": ["bayes", "km"], "shares": [3, 1]},
        },
    }
    options = {"scenario": [family, "tiny"], "reward": "smooth-regret"}
    envs = gym.make_vec("ReverseLog-v1", 12, threads=3, **options)
    singles = gym.make_vec("ReverseLog-v1", 12, "sync", **options)
    envs.reset(seed=4), singles.reset(seed=4), envs.action_space.seed(0)
    for step in range(40):
        envs = pickle.loads(pickle.dumps(envs)) if step == 17 else envs
        actions = envs.action_space.sample()
        for own, expected in zip(envs.step(actions)[:4], singles.step(actions)[:4], strict=True):
            np.testing.assert_array_equal(own, expected)
