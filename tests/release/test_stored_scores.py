"""Results and sweeps of format 2, and what is made of format 1. Never rewrite these fixtures."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from reverselog_baselines import Scoreboard, sweep
from reverselog_env import InputError

STORED = Path(__file__).with_name("format-2")
NAMES = ["clairvoyant+oof", "zero"]


def resume(folder, **options):
    options |= {"grid": {"loss": [0.1]}, "episodes": 3, "out": folder}
    return sweep(NAMES, "tiny", **options, progress=lambda *_: pytest.fail("played again"))


def test_a_result_opens():
    stored = json.loads((STORED / "result.json").read_text())
    board = Scoreboard.load(STORED / "result.json")
    assert (board.reference, board.scenario_name) == (None, "tiny (loss=0.1)")
    for row, old in zip(board.rows(), stored["policies"], strict=True):
        assert all(row[key] == pytest.approx(value) for key, value in old.items())


def test_a_result_of_format_1_says_what_it_cannot_know(tmp_path):
    text = (STORED.with_name("format-1") / "result.json").read_text()
    for name, clairvoyant, doubted in (
        ("ce+oof", False, False),
        ("clairvoyant+oof", True, False),
        ("mine:planner", False, True),
    ):
        (tmp_path / "result.json").write_text(text.replace("ce+oof", name))
        agent, row = Scoreboard.load(tmp_path / "result.json").rows()
        assert (agent["clairvoyant"], agent["assumed"]) == (False, "")
        assert (row["clairvoyant"], "earlier release" in row["assumed"]) == (clairvoyant, doubted)


@pytest.mark.parametrize("older", [False, True])
def test_a_sweep_resumes_with_its_marks(tmp_path, older):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    for path in folder.glob("cells/*") if older else ():
        cell = json.loads(path.read_text())
        rest = {"columns": cell["columns"][:-1], "outcomes": [r[:-1] for r in cell["outcomes"]]}
        path.write_text(json.dumps({"format": 1, "policy": cell["policy"]} | rest))
    table, stored = resume(folder), pd.read_csv(STORED / "sweep/results.csv")
    assert table["regret"].tolist() == pytest.approx(stored["regret"])
    assert table["clairvoyant"].tolist() == [True, False]


def test_a_cell_from_other_seeds_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    path = next(folder.glob("cells/*"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"seed": 1}))
    with pytest.raises(InputError, match=f"{path.name}: was played with other seeds"):
        resume(folder)
