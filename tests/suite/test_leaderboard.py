"""The published figures are the ones that the code gives today."""

import re
import runpy
from pathlib import Path

import pytest

from reverselog import SuiteResult, run_suite, verify_result
from reverselog.suite.tracks import TRACKS, load_track

FOLDER = Path(__file__).parents[2] / "leaderboard"
GENERATOR = runpy.run_path(str(FOLDER / "generate.py"))


def test_the_page_is_current():
    assert GENERATOR["PAGE"].read_text(encoding="utf-8") == GENERATOR["page"](), "make leaderboard"


@pytest.mark.parametrize(("track", "version"), [("transfer", 1), *TRACKS.items()])
def test_the_shipped_reference_holds_on_every_task(track, version):
    path = load_track(track, version).reference_file
    result = SuiteResult.load(path)
    assert (result.relative_regret, result.unranked()) == (1, [])
    verdict = verify_result(path, sample=len(result.tasks))
    assert verdict, verdict


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.json")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_sample_of_each_entry_holds(path):
    # The files here have been reviewed, as any code in the repository has.
    verdict = verify_result(path, sample=2, allow_import=True)
    assert verdict, verdict


def test_the_readme_gives_the_leaderboards_figures():
    readme = (FOLDER.parent / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \[.*\]\((leaderboard/.*json)\) \|.*\| ([\d.]+) \|$", readme, re.M)
    assert len(rows) >= 5
    for path, figure in rows:
        assert f"{SuiteResult.load(FOLDER.parent / path).relative_regret:.2f}" == figure, path
    transfer = SuiteResult.load(FOLDER / "transfer" / "agent.json")
    assert f"with a score of {transfer.relative_regret:.2f}." in " ".join(readme.split())


def test_the_readmes_claim_that_the_agents_beat_the_best_heuristic_holds_on_fresh_tapes():
    published = SuiteResult.load(FOLDER / "core" / "agent.json")
    assert all(task["relative_regret_ci"][1] < 1 for task in published.tasks)
    fresh = run_suite("agent", seed=1, episodes=20)
    assert fresh.relative_regret_ci[1] < 1
    assert fresh.relative_regret == pytest.approx(published.relative_regret, abs=0.06)
