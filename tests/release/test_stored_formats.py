"""What users stored with a release must open in every later one. Never rewrite these fixtures."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reverselog_agents import load_agent, train
from reverselog_baselines import Scoreboard, evaluate, sweep
from reverselog_env import Scenario
from reverselog_env.support.files import read_json

STORED, STEERING, TASKS = (Path(__file__).with_name(f"format-{number}") for number in (1, 2, 3))


@pytest.mark.parametrize("name", ["scenario.toml", "replay.toml", "depot.toml"])
def test_a_scenario_keeps_every_setting(name):
    written = tomllib.loads((STORED / name).read_text(encoding="utf-8"))
    loaded = Scenario.load(STORED / name).to_dict()
    assert {key: loaded[key] for key in written} == written


def test_a_result_opens_and_its_agent_repeats_it():
    stored, board = read_json(STORED / "result.json"), Scoreboard.load(STORED / "result.json")
    policies = {"agent": load_agent(STORED / "agent"), "ce+oof": "ce+oof"}
    again = evaluate(policies, board.scenario, episodes=board.episodes, seed=board.seed)
    for row, old in zip(board.rows(), stored["policies"], strict=True):
        assert all(row[key] == pytest.approx(value) for key, value in old.items())
        name = row["name"]
        np.testing.assert_allclose(again.outcomes[name]["profit"], board.outcomes[name]["profit"])


def test_a_steering_agent_repeats_its_episodes():
    agent = load_agent(STEERING / "agent")
    for name, profits in read_json(STEERING / "agent-profits.json").items():
        board = evaluate({"stored": agent}, name, episodes=2, reference=None)
        assert board.outcomes["stored"]["profit"] == pytest.approx(profits, abs=1e-3)


@pytest.mark.parametrize("mode", ["bounded", "steering"])
def test_an_agent_of_the_task_ids_repeats_its_episodes(mode):
    for name, profits in read_json(TASKS / "profits.json")[mode].items():
        board = evaluate({"stored": load_agent(TASKS / mode)}, name, episodes=2, reference=None)
        assert board.outcomes["stored"]["profit"] == pytest.approx(profits, abs=1e-3)


@pytest.mark.parametrize(
    ("stored", "steps"),
    [(STORED / "agent", 3000), (STEERING / "agent", 28_000), (TASKS / "steering", 22_000)],
)
def test_an_agents_training_goes_on(tmp_path, stored, steps):
    folder = shutil.copytree(stored, tmp_path / "agent")
    assert pd.read_csv(folder / "curve.csv")["steps"].iloc[-1] < steps
    train(out=folder, steps=steps, resume=True)
    assert pd.read_csv(folder / "curve.csv")["steps"].iloc[-1] >= steps


def test_an_agents_archive_still_unpickles():
    agent, observation = load_agent(STORED / "agent"), np.linspace(0, 1, 44, dtype=np.float32)
    action, _ = agent.unpickle_model().predict(observation, deterministic=True)
    assert action == pytest.approx(agent(observation), abs=1e-5)


def test_a_sweep_resumes_with_nothing_to_play(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    options = {"grid": {"loss": [0.1]}, "episodes": 3, "out": folder}
    table = sweep(["ce+oof"], "tiny", **options, progress=lambda *_: pytest.fail("played again"))
    assert table["regret"].tolist() == pytest.approx(
        pd.read_csv(STORED / "sweep/results.csv")["regret"]
    )
