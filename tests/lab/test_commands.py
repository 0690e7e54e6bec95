import json
import subprocess
import sys
from importlib.util import find_spec

import pandas as pd
import pytest
from PIL import Image

from reverselog.cli import app
from reverselog.cli.options import policy_names
from reverselog_env import Scenario

TRACE_COLUMNS = {
    *("period", "sales", "seed_stock", "arrivals", "claims", "bought", "sold", "inventory"),
    *(
        "shipped_new",
        "shipped_refurbished",
        "out_of_warranty",
        "uncovered",
        "cost",
        "price",
        "profit",
    ),
}


def test_help_has_examples_and_loads_no_library(run):
    for command in app.registered_commands:
        name = command.callback.__name__
        assert f"Example: reverselog {name}" in run(f"{name} --help").out
    assert run("--version").out.startswith("reverselog 0.")
    slow = {"numba", "pandas", "pydantic", "matplotlib", "torch"}
    code = f"import sys, reverselog.cli; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_help_shows_no_type_beside_a_flag(run):
    for name in ("", *(command.callback.__name__ for command in app.registered_commands)):
        assert "bool" not in run(f"{name} --help").out.lower()


def test_an_unexpected_error_is_one_line_unless_the_traceback_is_asked_for(run, monkeypatch):
    def broken():
        raise ZeroDivisionError("first\nsecond")

    monkeypatch.setattr("reverselog_baselines.policies.registry.describe_policies", broken)
    monkeypatch.delenv("REVERSELOG_DEBUG", raising=False)
    (line,) = run("policies", status=1).err.splitlines()
    assert "ZeroDivisionError: first second. Set REVERSELOG_DEBUG=1" in line
    monkeypatch.setenv("REVERSELOG_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        run("policies")


def test_benchmark_and_simulate_agree(run):
    options = "tiny --seed 4 --set loss=0.1 --json"
    (row,) = json.loads(run(f"benchmark {options} --policies ce+oof --episodes 1").out)["policies"]
    episode = json.loads(run(f"simulate {options} --policy ce+oof --trace t.csv").out)
    trace = pd.read_csv("t.csv")
    assert {"name", "profit", "regret", "regret_ci", "uncovered", "out_of_warranty"} <= row.keys()
    assert set(trace) >= TRACE_COLUMNS
    assert row["regret"] == episode["regret"] == episode["bound"] - episode["profit"]
    assert trace["profit"].sum() == pytest.approx(episode["profit"])


def test_the_table_has_no_colour_in_a_pipe_and_names_stay_text(run):
    printed = run("benchmark tiny --episodes 3 --set", 'name="[red]x\\u001b[1m"').out
    assert "\x1b" not in printed
    assert "[red]x" in printed
    assert all(name in printed for name in ("agent", "zero", "cb+oof", "base-stock+farsighted"))


@pytest.mark.parametrize(
    ("name", "changes", "shown"),
    [
        ("default", {"loss": 0.123}, True),
        ("carrier", {}, True),
        ("carrier", {"loss": 0.123}, False),
        ("thesis-matching", {"loss": 0.123}, False),
    ],
)
def test_a_benchmark_waits_for_tuning_only_where_that_is_quick(name, changes, shown):
    scenario = Scenario.load(name, **changes)
    assert ("base-stock+farsighted" in policy_names(None, scenario, strongest=True)) == shown
    assert "base-stock+farsighted" not in policy_names(None, scenario)


def test_a_printed_scenario_is_a_file_to_start_from(run, tmp_path):
    assert "thesis-matching" in run("scenarios").out
    assert "farsighted" in run("policies").out
    (tmp_path / "mine.toml").write_text(text := run("scenarios surprise").out, encoding="utf-8")
    assert "# Chance that a device" in text
    assert Scenario.load("mine.toml") == Scenario.load("surprise")


def test_simulate_draws_a_plot_and_a_gif(run):
    run("simulate tiny --set horizon=4 --plot e.png --gif e.gif")
    with Image.open("e.png") as plot, Image.open("e.gif") as gif:
        assert plot.width > 900
        assert gif.n_frames == 5


def test_a_users_module_and_a_trained_folder_are_scored(run, tmp_path):
    (tmp_path / "my_rules.py").write_text("def act(observation):\n    return [0] * 6\n")
    recipe = "--set envs=8 --set n_steps=11 --set batch_size=44 --set validation_episodes=4"
    assert "runs/tiny-ppo" in run(f"train tiny --steps 88 --set loss=0.1 {recipe}").out
    card = json.loads((tmp_path / "runs/tiny-ppo/agent.json").read_text())
    assert (card["scenario"]["loss"], card["recipe"]["envs"]) == (0.1, 8)
    printed = run("benchmark tiny --episodes 3 --json --policies my_rules:act,zero,runs/tiny-ppo")
    mine, zero, trained = json.loads(printed.out)["policies"]
    assert mine["regret"] == zero["regret"]
    assert trained["name"] == "runs/tiny-ppo"


def test_a_sweep_leaves_ppo_out_where_its_grid_needs_version_1(run):
    for key, shown in (("lead_time", True), ("order_lead_time", False)):
        run(f"sweep tiny --grid {key}=1,2 --episodes 2 --out {key}")
        assert ("ppo" in set(pd.read_csv(f"{key}/results.csv")["policy"])) == shown


def test_a_sweeps_table_is_safe_in_a_spreadsheet(run):
    run("sweep tiny --grid loss=0.1,0.2 --grid name==1+1 --policies zero --episodes 2 --out s")
    table = pd.read_csv("s/results.csv")
    assert table[["loss", "name"]].values.tolist() == [[0.1, "'=1+1"], [0.2, "'=1+1"]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("benchmark defualt", "Did you mean 'default'"),
        ("benchmark --policies cb+off", "Did you mean 'cb+oof'"),
        ("benchmark --policies optimal", "too large"),
        ("benchmark --set loss", "KEY=VALUE"),
        ("benchmark --set loss=nan", "loss: should be a finite number"),
        ("benchmark --episodes many", "--episodes"),
        ("benchmark --product X", "file: is required"),
        ("benchmark --records absent.csv", "absent.csv"),
        ("benchmark carrier --report taken/report.html", "cannot be written"),
        ("simulate carrier --trace .", "it is a folder"),
        ("simulate --records taken --trace taken", "is an input"),
        ("simulate --plot picture.xyz", ".png"),
        ("simulate --seed -1", "seed must be"),
        ("train --out taken", "it is a file"),
        ("train tiny --set los=0.1", "Did you mean 'loss'"),
        ("sweep --grid loss=0.1 --set loss=0.2 --out s", "both --grid and --set"),
        ("benchmark tiny --policies builtins:len", "Policy 'builtins:len', seed 0, period 0"),
        ("sweep --grid loss=0.1,7 --out s", "loss: should be less"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(run, tmp_path, line, message):
    (tmp_path / "taken").write_text("mine")
    printed = run(line, status=2)
    assert message in printed.err
    assert not printed.out
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.parametrize(
    ("line", "module", "extra"),
    [
        ("train", "stable_baselines3", "agents"),
        ("benchmark --scheduler x", "distributed", "cluster"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(run, monkeypatch, line, module, extra):
    monkeypatch.setattr(
        "importlib.util.find_spec", lambda name: None if name == module else find_spec(name)
    )
    assert f'pip install ".[{extra}]"' in run(line + " tiny", status=2).err


def test_real_records_are_scored(run, public_data):
    records = str(public_data / "backblaze_new_drives.csv")
    untuned = ",".join(policy_names(None, Scenario()))
    line = f"benchmark --product ST4000DM000 --policies {untuned} --episodes 1 --json --records"
    printed = run(line, records)
    assert "50,921" in printed.err
    assert json.loads(printed.out)["scenario"]["devices"] == 34_348
    assert "Did you mean" in run("simulate --product ST4000DM00 --records", records, status=2).err
