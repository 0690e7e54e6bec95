"""The examples in the docs, in docstrings and in examples/ run, and the tables are current."""

import doctest
import importlib
import json
import pkgutil
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import typer.main
import yaml

import reverselog
from reverselog.cli import app, main
from reverselog_agents.training.recipes import Pairing, Recipe, recipe_names
from reverselog_baselines.policies.registry import describe_policies
from reverselog_baselines.policies.steering.dials import DIALS
from reverselog_baselines.policies.stocking.trading import CONSTANTS
from reverselog_env import ReverseLogEnv, Scenario, built_in_scenarios
from reverselog_env.engine.observation import ENTRIES
from reverselog_env.engine.signals import SIGNALS
from reverselog_env.scenarios.chances import BadBatch, PriceNoise
from reverselog_env.scenarios.families import Range
from reverselog_env.scenarios.laws import LAWS
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.files import built_in

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
with_tables = runpy.run_path(str(ROOT / "docs" / "hooks.py"))["on_page_markdown"]
# These need a user's files or a cluster, or minutes of work. They are only parsed.
NOT_RUN = re.compile(r"train|reproduce --|--scheduler|--jobs|runs/|my_|carrier|>")
SCORED = ("benchmark", "sweep", "suite", "record", "datasets")  # with two episodes


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def unnamed(page, names):
    text = with_tables((ROOT / "docs" / page).read_text(encoding="utf-8"))
    return [name for name in names if f"`{name}`" not in text]


def briefly(code):
    """Return an example with one rollout of training, and two episodes of the suite."""
    code = code.replace("100_000", "1").replace("episodes = 200", "episodes = 2")
    return code.replace(": model})", ": model}, episodes=2)")


def saved_files(page):
    """Write the TOML blocks that are headed by a file's name, and return them by name."""
    named = {m[1]: m[0] for t in blocks(page, "toml") if (m := re.match(r"(?s)# (\S+\.toml).*", t))}
    for name, text in named.items():
        Path(name).write_text(text, encoding="utf-8")
    return named


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("examples", "leaderboard"):
        (tmp_path / name).symlink_to(ROOT / name)


@pages
def test_python_and_scenario_blocks(page):
    names = {"__name__": "docs"}
    for name, text in saved_files(page).items():
        if "kind" not in tomllib.loads(text):  # an experiment is run by its command line
            assert Mix(name).examples()  # a scenario, or draws from a family
    for code in blocks(page, "python"):
        exec(compile(briefly(code), page.name, "exec"), names)


@pages
def test_command_lines(page):
    saved_files(page)
    lines = re.findall(r"^reverselog (.*)", page.read_text(encoding="utf-8"), re.M)
    for line in lines:
        name, *arguments = shlex.split(line.partition(" > ")[0], comments=True)
        typer.main.get_command(app).commands[name].make_context(name, arguments.copy())
        if not NOT_RUN.search(line):
            fewer = ["--episodes", "2"] if name in SCORED else []
            fewer *= "--verify" not in line and "--compare" not in line
            with pytest.raises(SystemExit, match=r"^0$"):
                main([name, *arguments, *fewer])


@pages
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8"))
    for link, anchor in links:
        target = page.parent / link if link else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in anchors, f"{link}#{anchor}"


def test_the_sites_navigation_has_every_page():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(page.relative_to(ROOT).as_posix() for page in PAGES)


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert {*reverselog.__all__} <= {*re.findall(r"^::: reverselog\.(\w+)$", text, re.M)}


def test_the_citations_name_this_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    (bibtex,) = blocks(ROOT / "README.md", "bibtex")
    assert citation["version"] == project["version"]
    assert f"version = {{{project['version']}}}" in bibtex


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_notebook_trains_draws_and_scores(capsys):
    notebook = json.loads((ROOT / "examples" / "first_agent.ipynb").read_text(encoding="utf-8"))
    cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    names = {}
    for code in cells[1:]:  # the first installs the package
        exec(briefly(code), names)
    curve, _ = names["plt"].gca().lines
    names["plt"].close()
    assert curve.get_ydata()[-1] > 1  # an untrained agent is behind the heuristic
    assert "PPO on core" in capsys.readouterr().out


def test_the_readmes_training_is_the_example_that_is_run():
    (block,) = blocks(ROOT / "README.md", "py")
    example = (ROOT / "examples" / "score_on_the_suite.py").read_text(encoding="utf-8")
    assert {*block.replace("100_000", "steps").splitlines()} <= {*example.splitlines()}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("observations.md", [*ENTRIES, *SIGNALS]),
        ("scenarios.md", [*PriceNoise.model_fields, *BadBatch.model_fields]),
        ("families.md", [*Range.model_fields, *built_in("families")]),
        ("architecture.md", [path.name for path in ROOT.glob("reverselog_env/engine/[!_]*.py")]),
        ("scenarios.md", [*Scenario.model_fields, *built_in_scenarios(), *LAWS]),
        ("baselines.md", [name for name, *_ in describe_policies()]),
        ("training.md", [*Recipe.model_fields, *Pairing.model_fields, *recipe_names()]),
        ("tasks.md", [*DIALS]),
        ("opponents.md", [*CONSTANTS]),
    ],
)
def test_the_manual_names_everything(page, names):
    assert unnamed(page, names) == []


def test_the_manual_names_the_counts_action_keys_and_info_keys_of_version_1():
    env = ReverseLogEnv("tiny", "full", version=1)
    counts, info = env.reset(seed=0)
    assert unnamed("environments.md", [*counts, *env.action_names, *info]) == []


@pytest.mark.parametrize(
    "package", ["reverselog_env", "reverselog_baselines", "reverselog_agents", "reverselog"]
)
def test_docstring_examples(package):
    for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        module = importlib.import_module(found.name)
        assert not doctest.testmod(module, extraglobs={"gym": gym, "np": np}).failed, found.name


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_are_short_and_print_a_scoreboard(path, monkeypatch, capsys):
    is_a_whole_learner = path.name == "ppo_in_plain_torch.py"
    assert len(path.read_text().splitlines()) <= (70 if is_a_whole_learner else 40)
    monkeypatch.setattr("sys.argv", [path.name, "1"])
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"cb\+oof|relative regret", capsys.readouterr().out)
