"""What users get: the wheel in an environment of its own, with no constraints.

The dependencies are the newest, or with ``UV_RESOLUTION=lowest-direct`` the oldest allowed.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from reverselog import run_suite
from reverselog.cli import app

ROOT = Path(__file__).parents[2]
PACKAGES = ["reverselog", *(f"reverselog_{part}" for part in ("env", "baselines", "agents", "lab"))]
RECORDS = ROOT / "examples" / "returns.csv"
UV = (sys.executable, "-m", "uv", "--quiet")

pytestmark = pytest.mark.compiles_apart


def succeed(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


class Install:
    """An environment that sees nothing of the clone or of its caches."""

    def __init__(self, folder):
        self.folder, self.commands = folder, set()
        hidden = ("NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE", "PYTHONPATH", "PYTEST_")
        self.env = {name: text for name, text in os.environ.items() if not name.startswith(hidden)}
        self.env["XDG_CACHE_HOME"] = str(folder / "cache")
        succeed(*UV, "venv", "--python", sys.executable, folder / "clean")

    def add(self, *requirements):
        succeed(*UV, "pip", "install", "--python", self.folder / "clean", *requirements)

    def run(self, program, *arguments, status=0):
        program = self.folder / "clean" / "bin" / program
        return succeed(program, *arguments, status=status, cwd=self.folder, env=self.env)

    def command(self, line, *more, status=0):
        self.commands.add(line.split()[0])
        return self.run("reverselog", *line.split(), *more, status=status)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    succeed(*UV, "build", "--resolution", "highest", "--out-dir", folder, ROOT)  # via the sdist
    install = Install(folder)
    # Naming the project's file makes its dependencies direct ones, which can be held lowest.
    install.add(*folder.glob("*.whl"), "--requirements", ROOT / "pyproject.toml")
    yield install
    shutil.rmtree(folder / "clean")


def test_every_command_runs_without_the_clone(installed):
    folder, command = installed.folder, installed.command
    with tarfile.open(*folder.glob("*.tar.gz")) as archive:
        assert not [name for name in archive.getnames() if "/.venv/" in name or "/runs/" in name]
    (site,) = folder.glob("clean/lib/python*/site-packages")
    assert all((site / package / "py.typed").exists() for package in PACKAGES)
    assert not (site / "torch").exists()

    first, second = (command("benchmark --episodes 2 --json --report r.html") for _ in range(2))
    names = {row["name"] for row in json.loads(first.stdout)["policies"]}
    assert names >= {"agent", "base-stock+farsighted"} and "ppo" not in names
    assert "ppo on default" in command("simulate --policy ppo").stdout
    assert first.stdout == second.stdout
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert not list(site.glob("reverselog*/**/*.nbi")), "the install may be read-only"

    scored = command(
        "suite transfer --policy ce+oof --tasks inside-01,rare-known --episodes 2 --json"
    )
    command("forecast --plot f.png --scenario-out f.toml --product", "Phone C", RECORDS)
    command("scenarios f.toml")
    command("simulate --policy ce+oof --trace t.csv --product", "Phone C", "--records", RECORDS)
    command("sweep tiny --grid loss=0.1,0.2 --policies zero --episodes 2 --out sweep")
    command("reproduce figure-4-1 --quick --out figures")
    command("advise --policy zero --futures 2 --report a.html", ROOT / "examples/depot/depot.toml")
    assert "farsighted" in command("policies").stdout
    assert "bool" not in command("forecast --help").stdout.lower()

    # Torch takes gigabytes, so training is left to the development set.
    assert ".[agents]" in command("train", status=2).stderr
    assert ".[offline]" in command("record --out data", status=2).stderr
    installed.add("--requirements", ROOT / "pyproject.toml", "--extra", "offline")
    command("record tiny --policy ce+oof --episodes 2 --out data/tiny-v0")
    command("datasets --tasks default --episodes 1 --out data")
    assert installed.commands == {each.callback.__name__ for each in app.registered_commands}

    here = run_suite("ce+oof", "transfer", tasks=["inside-01", "rare-known"], episodes=2)
    assert json.loads(scored.stdout)["outcomes"] == here.to_dict()["outcomes"]


def test_the_tests_of_records_pass(installed):
    installed.add("--resolution", "highest", "pytest", "hypothesis")
    # In a copy, so that the clone's packages cannot be imported in place of the wheel's.
    shutil.copytree(ROOT / "tests" / "records", installed.folder / "tests" / "records")
    shutil.copy(ROOT / "tests" / "conftest.py", installed.folder / "tests")
    installed.run("pytest", "--quiet", "--import-mode=importlib", "tests")
