import json
import shutil

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from generated import play_out
from reverselog import run_suite
from reverselog_agents import load_agent, train
from reverselog_agents.stored.loading import SHIPPED
from reverselog_agents.training.arenas import Arenas
from reverselog_agents.training.recipes import load_recipe
from reverselog_agents.training.run_folder import RunFolder
from reverselog_agents.training.sb3 import TrainingEnv
from reverselog_baselines import evaluate, make_policy, sweep
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.scenarios.mixes import Mix

QUICK = {"envs": 8, "validations": 2, "validation_episodes": 8}
QUICK_PPO = QUICK | {"n_steps": 11, "batch_size": 44}


def test_a_short_run_learns(tmp_path):
    settings = {"envs": 128, "n_steps": 11, "batch_size": 352, "validations": 4}
    agent = train("tiny", out=tmp_path, steps=40_000, seed=1, settings=settings)
    regret = evaluate([agent, "zero", "optimal"], "tiny", episodes=400).to_frame()["regret"]
    learned, start, best = regret
    assert start - learned > 0.6 * (start - best)
    assert (tmp_path / "curve.png").exists()
    assert list((tmp_path / "tensorboard").glob("events.*"))
    assert not agent.for_scenario(agent.scenario).assumed


def test_a_run_that_learns_nothing_says_so_and_its_steps_still_count(tmp_path, caplog):
    settings = QUICK_PPO | {"learning_rate": 1e-9, "final_learning_rate": 1e-9, "version": 1}
    train("default", out=tmp_path / "one", steps=88, settings=settings)
    assert "learned nothing" in caplog.text
    shutil.copytree(tmp_path / "one", tmp_path / "two")  # as the same seed gives on another task
    runs = {"default": tmp_path / "one", "surprise": tmp_path / "two"}
    result = run_suite(runs, episodes=2)
    assert result.training_steps == 2 * 88
    assert "the untrained ones" in str(result)


@pytest.mark.parametrize("algo", ["ppo", "a2c", "sac", "td3"])
def test_the_stored_arrays_act_as_the_model_does(tmp_path, algo):
    settings = QUICK_PPO if algo == "ppo" else QUICK
    train("tiny", out=tmp_path, algo=algo, steps=400, settings=settings)
    train(out=tmp_path, steps=800, resume=True)
    agent, env = load_agent(tmp_path), ReverseLogEnv("new-product")
    observations = np.array(play_out(env, lambda _: np.zeros(6), 0)[0])
    model = agent.unpickle_model()
    assert np.ptp(agent(observations), axis=0).min() > 0
    assert agent(observations) == pytest.approx(
        model.predict(observations, deterministic=True)[0], abs=1e-5
    )
    board = evaluate({"model": model, "arrays": agent}, "tiny", episodes=3)
    assert board.difference("model", "arrays")[0] == 0


def test_an_interrupted_run_resumes_and_is_never_overwritten_unasked(tmp_path):
    options = {"out": tmp_path, "steps": 1760, "settings": QUICK_PPO | {"validations": 10}}

    def interrupt(done, total):
        if done > 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("tiny", **options, progress=interrupt)
    before = pd.read_csv(tmp_path / "curve.csv")
    assert load_agent(tmp_path).card["seed"] == 0
    with pytest.raises(InputError, match="--resume"):
        train("tiny", **options)
    with pytest.raises(InputError, match="another scenario, seed"):
        train("default", out=tmp_path, seed=3, resume=True)
    with pytest.raises(InputError, match="another n_epochs, randomise"):
        train(
            out=tmp_path, algo="generalist", settings={"hyperparameters.n_epochs": 1}, resume=True
        )
    steps = []
    train(out=tmp_path, resume=True, progress=lambda done, _: steps.append(done))
    after = pd.read_csv(tmp_path / "curve.csv")
    assert steps[0] == before["steps"].iloc[-1] + 8
    assert after["steps"].iloc[-1] == 1760
    pd.testing.assert_frame_equal(after[: len(before)], before)
    assert load_agent(tmp_path)._actor.regret == pytest.approx(after["regret"].min(), abs=1e-3)

    (tmp_path / "notes.txt").write_text("mine")
    train("tiny", **options, overwrite=True)
    assert pd.read_csv(tmp_path / "curve.csv")["regret"][: len(before)].equals(before["regret"])
    assert (tmp_path / "notes.txt").exists()


def test_a_bad_recipe_is_refused_before_anything_is_written(tmp_path):
    for options, message in (
        ({"algo": "pp0"}, "Did you mean 'ppo'"),
        ({"settings": {"n_epoch": 3}}, "Did you mean 'n_epochs'"),
        ({"settings": {"batch_size": 1}}, "ppo refuses"),
        ({"settings": {"gamma": "0,99"}}, "gamma must be a number"),
        ({"settings": {"n_epochs": 0}}, "n_epochs must be an integer"),
        ({"steps": 0}, "steps: should be"),
        ({"resume": True}, "no checkpoint"),
    ):
        with pytest.raises(InputError, match=message):
            train("tiny", out=tmp_path / "run", **options)
        assert not (tmp_path / "run").exists()


def test_the_generalist_meets_a_new_scenario_in_each_episode():
    recipe = load_recipe("generalist", {"envs": 32})
    env = TrainingEnv(Mix("weekly"), recipe, Arenas(recipe, {"observation": ()}), seed=0)
    loss = ReverseLogEnv.observation_names.index("loss")
    seen = [env.reset()] + [env.step(np.zeros((32, 6)))[0] for _ in range(240)]
    assert len(np.unique(np.array(seen)[:, :, loss])) >= 6


def test_training_on_a_list_and_a_family_takes_the_version_that_they_need(tmp_path):
    family = {"base": "tiny", "ranges": {"order_lead_time": {"between": [1, 2]}}}
    settings = QUICK_PPO | {"envs": 32, "validation_episodes": 32}
    train(["tiny", family], out=tmp_path, steps=700, settings=settings)
    with pytest.raises(InputError, match="another scenario"):
        train("tiny", out=tmp_path, resume=True)
    agent = train(["tiny", family], out=tmp_path, steps=1400, resume=True)
    assert agent.card["env_id"] == "ReverseLog-v1"
    assert agent.card["scenarios"][1] == family
    assert evaluate([agent], "last-buy", episodes=2, reference=None).rows()[0]["regret"] > 0
    with pytest.raises(InputError, match="trained in ReverseLog-v0"):
        make_policy("ppo", "last-buy")


def test_an_agent_refuses_an_env_that_it_does_not_fit(tmp_path):
    for env in (gym.make("ReverseLog-v0", action_mode="direct"), gym.make("ReverseLogMatching-v0")):
        with pytest.raises(InputError, match="does not fit this env"):
            load_agent("generalist", env)
    folder = shutil.copytree(SHIPPED / "generalist", tmp_path / "copy")
    card = json.loads((folder / "agent.json").read_text())
    card["observation"].reverse()
    (folder / "agent.json").write_text(json.dumps(card))
    with pytest.raises(InputError, match="observation entries"):
        evaluate([str(folder)], "tiny", episodes=1)
    np.savez(folder / "actor.npz", centre=np.array([{"needs": "pickle"}]))
    with pytest.raises(InputError, match="not a whole actor"):
        load_agent(folder)


def test_ppo_is_the_specialist_only_for_its_own_scenario_and_results_say_which():
    table = sweep(["ppo"], "tiny", grid={"loss": [0.3, 0.31]}, episodes=2)
    assert [agent.split()[0] for agent in table["agent"]] == ["tiny", "generalist"]
    for name in ("default", "new-product", "surprise", "tiny"):
        assert make_policy("ppo", name).scenario == Scenario.load(name)
        assert load_agent("ppo", ReverseLogEnv(name)).scenario == Scenario.load(name)
        assert not make_policy("ppo", name).card["recipe"]["randomise"]
        assert make_policy("ppo", Scenario.load(name, loss=0.11)).card["recipe"]["randomise"]


@pytest.mark.parametrize("name", ["default", "new-product", "surprise", "tiny"])
def test_shipped_agents_beat_the_zero_action(name):
    board = evaluate(["ppo", "zero"], name, episodes=15)
    assert board.difference("ppo", "zero")[1][1] < 0


def test_a_recipe_that_randomises_says_so_and_resumes_with_the_same_command(tmp_path, caplog):
    options = {"out": tmp_path, "algo": "generalist", "settings": QUICK_PPO}
    train("tiny", steps=88, **options)
    assert "'weekly', not on 'tiny'" in caplog.text
    train("tiny", steps=176, resume=True, **options)
    assert pd.read_csv(tmp_path / "curve.csv")["steps"].iloc[-1] == 176


def test_two_training_runs_cannot_share_a_folder(tmp_path):
    first, second = (RunFolder(tmp_path / "run", resume=False, overwrite=False) for _ in range(2))
    with first.claimed():
        with pytest.raises(InputError, match="in use by another run"), second.claimed():
            pass
        (first.folder / "agent.json").touch()
    with pytest.raises(InputError, match="not empty"), second.claimed():
        pass
