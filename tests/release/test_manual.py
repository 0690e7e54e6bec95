"""The examples in the docs, in docstrings and in examples/ run, and the tables are current."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import typer.main

from reverselog_agents.training.recipes import Recipe
from reverselog_baselines.policies.registry import describe_policies
from reverselog_env import Scenario, built_in_scenarios
from reverselog_env.engine.observation import ENTRIES
from reverselog_env.engine.state import JOURNAL
from reverselog_env.scenarios.laws import LAWS
from reverselog_lab.cli import app, main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# These need a user's files or a cluster, or minutes of work. They are only parsed.
NOT_RUN = re.compile(r"train|reproduce|--scheduler|--jobs|runs/|my_|carrier|>")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")


@pages
def test_python_and_scenario_blocks(page):
    names = {"__name__": "docs"}
    for text in blocks(page, "toml"):
        if match := re.match(r"# (\S+\.toml)", text):
            Path(match[1]).write_text(text, encoding="utf-8")
            Scenario.load(match[1])
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), names)


@pages
def test_command_lines(page):
    lines = re.findall(r"^reverselog (.*)", page.read_text(encoding="utf-8"), re.M)
    for line in lines:
        name, *arguments = shlex.split(line.partition(" > ")[0], comments=True)
        typer.main.get_command(app).commands[name].make_context(name, arguments.copy())
        if not NOT_RUN.search(line):
            fewer = ["--episodes", "2"] if name in ("benchmark", "sweep") else []
            with pytest.raises(SystemExit, match=r"^0$"):
                main([name, *arguments, *fewer])


@pages
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("environments.md", [*ENTRIES, *JOURNAL.names]),
        ("scenarios.md", [*Scenario.model_fields, *built_in_scenarios(), *LAWS]),
        ("baselines.md", [name for name, *_ in describe_policies()]),
        ("training.md", Recipe.model_fields),
    ],
)
def test_the_manual_names_everything(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    "package", ["reverselog_env", "reverselog_baselines", "reverselog_agents", "reverselog_lab"]
)
def test_docstring_examples(package):
    for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        module = importlib.import_module(found.name)
        assert not doctest.testmod(module, extraglobs={"gym": gym, "np": np}).failed, found.name


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_are_short_and_print_a_scoreboard(path, monkeypatch, capsys):
    assert len(path.read_text().splitlines()) <= 40
    monkeypatch.setattr("sys.argv", [path.name, "1"])
    runpy.run_path(str(path), run_name="__main__")
    assert "cb+oof" in capsys.readouterr().out
