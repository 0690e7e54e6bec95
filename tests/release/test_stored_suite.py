"""The suite's files and a recorded data set. Never rewrite these fixtures."""

import json
from pathlib import Path

import minari
import pytest

from reverselog import SuiteResult, verify_result
from reverselog.suite.resuming import Unfinished

STORED = Path(__file__).with_name("format-1")


@pytest.mark.parametrize("folder", [STORED, STORED.with_name("format-2")])
def test_a_suite_result_gives_its_figures_again(folder):
    stored = json.loads((folder / "suite.json").read_text())
    result = SuiteResult.load(folder / "suite.json")
    assert result.relative_regret_ci == pytest.approx(stored["relative_regret_ci"])
    for row, old in zip(result.tasks, stored["tasks"], strict=True):
        assert all(row[key] == pytest.approx(value) for key, value in old.items())


def test_a_result_of_transfers_first_version_still_verifies():
    path = Path(__file__).parents[2] / "leaderboard" / "transfer-1" / "agent.json"
    assert json.loads(path.read_text())["format"] == 1
    assert verify_result(path, sample=3)


def test_a_result_of_the_earlier_agents_still_verifies():
    assert verify_result(STORED / "core" / "agent.json", sample=8)


def test_an_unfinished_run_gives_back_its_tasks():
    stored = json.loads((STORED / "suite.json.unfinished").read_text())
    finished = Unfinished(STORED / "suite.json", stored["fingerprint"]).finished
    whole = SuiteResult.load(STORED / "suite.json")
    assert finished == {0: whole.runs()[0].episodes}


def test_a_data_set_recovers_its_env():
    data = minari.MinariDataset(STORED / "recorded-v0/data")
    env, (about,) = data.recover_environment(), data.storage.get_episode_metadata([0])
    env.reset(seed=about["seed"])
    assert [env.step(action)[1] for action in data[0].actions] == pytest.approx(data[0].rewards)
