"""Whatever is trained in a task id is scored as it plays there."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from generated import play_out
from reverselog import InputError, SB3VecEnv, evaluate, load_agent, run_suite, train
from reverselog_env.ids import TASK_MODES, task_id

QUICK = {"envs": 16, "validations": 1, "validation_episodes": 4}
ODD_DIALS = {"dials": {"selling_margin": 3.0, "buffer": 2.0}, "constants": {"buffer": 1.0}}


def own_loop(env, act):
    return np.mean([play_out(env, act, seed)[2][-1]["regret"] for seed in range(3)])


def scored(policy, scenario="tiny", **options):
    return evaluate(policy, scenario, episodes=3, reference=None, **options).rows()[0]["regret"]


def untrained(env):
    model = PPO("MlpPolicy", env, seed=0)
    torch.nn.init.normal_(model.policy.action_net.weight, std=0.3)
    return model


@pytest.mark.parametrize(
    ("mode", "options"), [("bounded", {}), ("steering", {}), ("steering", ODD_DIALS)]
)
def test_a_model_and_its_archive_score_with_no_argument(tmp_path, caplog, mode, options):
    env = gym.make(task_id(None, mode), scenario="tiny", **options)
    model = untrained(env)
    regret = own_loop(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert regret != pytest.approx(own_loop(env, lambda _: np.zeros(env.action_space.shape)))
    assert scored(model) == pytest.approx(regret)
    assert not caplog.text
    model.save(tmp_path / "model.zip")
    assert scored(tmp_path / "model.zip", allow_pickle=True) == pytest.approx(regret)
    with pytest.raises(InputError, match=f"was trained with action_mode='{mode}'"):
        scored(model, action_mode="residual")


@pytest.mark.parametrize("mode", TASK_MODES)
def test_a_module_needs_only_the_action_mode(mode):
    env = gym.make(task_id("default", mode))
    torch.manual_seed(0)
    layer = torch.nn.Linear(*env.observation_space.shape, *env.action_space.shape)
    regret = own_loop(env, lambda seen: layer(torch.tensor(seen)).detach().numpy())
    assert scored(layer, "default", action_mode=mode) == pytest.approx(regret, rel=1e-3)


def test_the_suite_scores_and_verifies_a_model_from_the_vec_env(tmp_path):
    from reverselog import verify_result

    envs = SB3VecEnv(2, "ReverseLog/DefaultSteering-v1")
    untrained(envs).save(tmp_path / "model.zip")
    options = {"tasks": "default", "episodes": 3, "allow_pickle": True}
    run_suite(str(tmp_path / "model.zip"), out=tmp_path / "result.json", **options)
    assert verify_result(tmp_path / "result.json", allow_pickle=True)


def test_the_vec_env_says_which_task_ended():
    envs = SB3VecEnv(6, ["tiny", {"base": "tiny", "horizon": 5}], action_mode="bounded")
    envs.seed(0)
    envs.reset()
    ended = [info for _ in range(25) for info in envs.step(np.zeros((6, 7)))[3] if info]
    assert {(info["task"], info["episode"]["l"]) for info in ended} == {(0, 11), (1, 5)}


@pytest.mark.parametrize("mode", TASK_MODES)
@pytest.mark.parametrize("algo", ["ppo", "sac", "paired"])
def test_train_runs_in_either_mode(tmp_path, algo, mode):
    more = {"ppo": {"n_steps": 11, "batch_size": 88}}.get(algo, {})
    more |= {"shadow": True} if (algo, mode) == ("ppo", "steering") else {}
    options = {"algo": algo, "action_mode": mode, "steps": 400, "settings": QUICK | more}
    agent = train("tiny", out=tmp_path, **options)
    env = gym.make(task_id(None, mode), scenario="tiny", **agent.steering or {})
    assert scored(tmp_path) == pytest.approx(own_loop(env, load_agent(tmp_path, env)))
    if algo != "paired":
        assert scored(tmp_path / "model.zip", allow_pickle=True) == pytest.approx(scored(tmp_path))
    train(out=tmp_path, steps=800, resume=True)


def test_the_command_takes_a_task_id(run):
    few = "--steps 1 --set envs=4 --set validation_episodes=2"
    run(f"train ReverseLog/LastBuy-v1 --algo paired {few}")
    assert load_agent("runs/last-buy-paired-bounded").action_mode == "bounded"


def test_a_shipped_agent_acts_alike_in_a_steering_id_that_is_made_for_it():
    agent = load_agent("last-buy")
    env = gym.make("ReverseLog/LastBuySteering-v1", **agent.steering)
    agent.check_fit(env)
    assert own_loop(env, agent) == pytest.approx(scored("steered-last-buy", "last-buy"), rel=0.01)
    with pytest.raises(InputError, match=r"\*\*agent.steering"):
        agent.check_fit(gym.make("ReverseLog/LastBuySteering-v1"))
