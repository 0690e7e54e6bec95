"""Running the suite, and checking its results."""

import json
import sys

import numpy as np
import pytest

from clusters import local_cluster
from reverselog import SuiteResult, run_suite, verify_result
from reverselog.cli import main
from reverselog.suite.tracks import REFERENCE, load_track
from reverselog_baselines import evaluate
from reverselog_env import InputError

BRIEF = {"tasks": ["default", "last-buy"], "episodes": 3}
MINE = """
import pathlib
import numpy as np

pathlib.Path("imported").touch()

def act(observation):
    return np.full(7, 0.1)

def level(counts):
    return counts["level"]

def wrap(env):
    return env
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "entrant.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    sys.modules.pop("entrant", None)


def command(line, status=0):
    with pytest.raises(SystemExit, match=f"^{status}$"):
        main(["suite", *line.split()])


def constant(value):
    return lambda observation: np.full(7, value)


@pytest.mark.parametrize("seed", [0, 3])
def test_a_task_is_what_evaluate_gives_on_its_tapes(seed):
    result = run_suite("ce+oof", seed=seed, **BRIEF)
    ratios = []
    for row in result.tasks:
        board = evaluate(
            ["ce+oof", REFERENCE], row["name"], episodes=3, seed=200 * seed, reference=None
        )
        own, reference = (each["regret"] for each in board.rows())
        assert (row["regret"], row["reference_regret"]) == pytest.approx((own, reference))
        ratios.append(own / reference)
    assert result.relative_regret == pytest.approx(np.sqrt(np.prod(ratios)))
    assert {run.policy.env.version for run in result.runs()} == {1}
    assert ("not the published ones" in str(result)) == bool(seed)


def test_the_command_writes_a_result_and_a_report(folder, capsys):
    command("--policy zero --policy last-buy=ce+oof --tasks default,last-buy --episodes 2 --json")
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((folder / "out/core-zero-part.json").read_text())
    assert sorted(path.name for path in folder.glob("out/*")) == [
        "core-zero-part.html",
        "core-zero-part.json",
    ]
    assert (printed["policy"], printed["ranked"]) == ("zero, ce+oof", False)
    assert [task["name"] for task in printed["tasks"]] == BRIEF["tasks"]
    command("--verify out/core-zero-part.json")
    assert "4 of those 4 were played again" in capsys.readouterr().out


def test_training_seeds_are_averaged_and_their_steps_added_over_tasks():
    runs = [constant(0.0), constant(0.2)]
    alone = [run_suite(run, **BRIEF).tasks[1]["regret"] for run in runs]
    shared = run_suite(runs, training_steps=50, **BRIEF)
    assert shared.tasks[1]["run_regrets"] == alone
    assert shared.tasks[1]["regret"] == pytest.approx(np.mean(alone))
    apart = run_suite(dict.fromkeys(BRIEF["tasks"], runs), training_steps=50, episodes=3)
    assert (shared.training_steps, apart.training_steps, apart.training_seeds) == (50, 100, 2)


def test_the_halves_of_transfer_are_reported_apart():
    result = run_suite(
        "zero", "transfer", tasks=["inside-01", "inside-02", "tiny-default"], episodes=2
    )
    a, b, c = (row["relative_regret"] for row in result.tasks)
    halves = [part["relative_regret"] for part in result.parts.values()]
    assert halves == pytest.approx([np.sqrt(a * b), c])


def test_a_clairvoyant_policy_is_not_ranked_and_cannot_hide(folder):
    result = run_suite("clairvoyant+oof", out="result.json", **BRIEF)
    assert "it is clairvoyant" in result.unranked()
    path = folder / "result.json"
    path.write_text(path.read_text().replace("true", "false"))
    assert "reads the future" in str(verify_result(path))


def test_a_policy_for_version_0_plays_the_tasks_that_it_can():
    def six(observation):
        return np.zeros(6)

    old, new = (run_suite(each, tasks="default", episodes=2) for each in (six, "zero"))
    assert (old.runs()[0].policy.env.version, old.tasks) == (0, new.tasks)
    with pytest.raises(InputError, match=r"Task phone: Policy 'six' is for a v0 env"):
        run_suite(six, episodes=2)


@pytest.mark.parametrize("name", ["entrant:act", "entrant.py:act"])
def test_a_killed_run_goes_on_unless_the_policy_has_changed(folder, name):
    def kill(done, total):
        if done > 3:
            raise KeyboardInterrupt

    whole, totals = run_suite(name, **BRIEF), []
    for edit, left in (("", 3), ("# another version", 6)):
        with pytest.raises(KeyboardInterrupt):
            run_suite(name, out="result.json", progress=kill, **BRIEF)
        assert not (folder / "result.json").exists()
        (folder / "entrant.py").write_text(MINE + edit)
        result = run_suite(name, out="result.json", progress=lambda _, n: totals.append(n), **BRIEF)
        assert (totals[-1], result.to_dict()) == (left, whole.to_dict())
        (folder / "result.json").unlink()
    with pytest.raises(KeyboardInterrupt):
        run_suite(constant(0.1), out="result.json", progress=kill, **BRIEF)
    other = run_suite(constant(0.3), out="result.json", **BRIEF)
    assert other.tasks == run_suite(constant(0.3), **BRIEF).tasks


def test_two_jobs_and_dask_give_the_same_result():
    policies = {"default": "ce+random", "last-buy": ["zero", REFERENCE]}
    expected = run_suite(policies, episodes=3, seed=1).to_dict()
    assert run_suite(policies, episodes=3, seed=1, jobs=2).to_dict() == expected
    with local_cluster(2) as cluster:
        found = run_suite(policies, episodes=3, seed=1, scheduler=cluster.scheduler_address)
    assert found.to_dict() == expected


def shift_an_episode(stored):
    episodes = stored["outcomes"]["last-buy"]["runs"][0]["episodes"]
    episodes["regret"][2] -= 0.01
    episodes["profit"][2] += 0.01


def shift_the_reference(stored):
    stored["outcomes"]["default"]["reference_regret"][0] += 1


@pytest.mark.parametrize("seed", [0, 1])
def test_verifying_catches_a_changed_figure(folder, seed):
    run_suite("ce+oof", seed=seed, **BRIEF).save(path := folder / "result.json")
    path.write_text(text := json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert verify_result(path)
    for change, consistent, message in (
        (lambda s: s.update(relative_regret=0.5), False, "relative_regret is 0.5"),
        (lambda s: s.update(ranked=True), False, "ranked is True"),
        (lambda s: s["tasks"][1]["relative_regret_ci"].reverse(), False, "tasks[1].relative"),
        (shift_an_episode, False, "tasks[1].regret"),
        (shift_an_episode, True, "last-buy, ce+oof: regret differs in 1 of 3"),
        (shift_the_reference, True, REFERENCE if seed else "not the published ones"),
    ):
        change(stored := json.loads(text))
        stored = SuiteResult.from_dict(stored, "").to_dict() if consistent else stored
        path.write_text(json.dumps(stored))
        assert message in str(verify_result(path))
    command("--verify result.json", status=1)


@pytest.mark.parametrize(
    "options",
    [
        {"policy": "entrant:act"},
        {"policy": "entrant:level+oof"},
        {"policy": "zero", "wrap": "entrant:wrap"},
    ],
)
def test_verifying_imports_nothing_without_leave(folder, options):
    run_suite(**options, **BRIEF).save("result.json")
    del sys.modules["entrant"]
    (folder / "imported").unlink()
    with pytest.raises(InputError, match=r"was not imported.*--allow-import"):
        verify_result("result.json", allow_pickle=True)
    assert not (folder / "imported").exists()
    assert verify_result("result.json", **options)
    assert verify_result("result.json", allow_import=True, sample=3).replayed == 3


def test_an_object_must_be_given_again_to_be_verified():
    run_suite(constant(0.1), **BRIEF).save("result.json")
    with pytest.raises(InputError, match="scored as an object"):
        verify_result("result.json")
    assert verify_result("result.json", "entrant:act")
    assert not verify_result("result.json", constant(0.2))


def test_other_tapes_than_the_references_are_refused(monkeypatch):
    track = type(load_track("core"))
    monkeypatch.setattr(track, "seeds", lambda self, seed, count: range(1, count + 1))
    with pytest.raises(InputError, match="played other tapes"):
        run_suite("zero", **BRIEF)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cor --policy zero", "Did you mean 'core'"),
        ("core", "Give a policy"),
        ("--policy zero --tasks lastbuy", "Did you mean 'last-buy'"),
        ("--policy phone=zero --tasks default", "No policy was given for default"),
        ("transfer --policy inside=zero", "takes one policy"),
        ("--policy zero --episodes 201", "from 1 to core's 200"),
        ("--policy zero --seed -1", "seed must be"),
        ("--policy zero --training-steps -1", "training_steps must be"),
        ("--policy zero --out a.html", "needs another name"),
        ("--policy zero --sample 3", "--sample needs --verify"),
        ("--verify a.json --seed 1", "--seed does not go with --verify"),
        ("--verify a.json", "a.json: no such file"),
        ("--verify entrant.py", "not valid JSON"),
    ],
)
def test_bad_input_is_named(capsys, line, message):
    command(line, status=2)
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "format 3 is unknown"),
        ({"suite_version": 2}, "version 2 of core"),
        ({"episodes": 2}, "every list needs 2 episodes"),
        ({"track": "transfer"}, "Unknown task of transfer"),
        ({"outcomes": {}}, "outcomes"),
    ],
)
def test_a_damaged_result_is_refused(change, message):
    with pytest.raises(InputError, match=f"^file: .*{message}"):
        SuiteResult.from_dict(run_suite("zero", **BRIEF).to_dict() | change, "file")
