import json
import os
import shutil
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

import pytest

import reverselog
from reverselog import run_suite

ROOT = Path(__file__).parents[2]
PACKAGES = ["reverselog", *(f"reverselog_{part}" for part in ("env", "baselines", "agents", "lab"))]


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


@pytest.mark.compiles_apart
def test_the_wheel_built_from_the_sdist_runs_alone_without_extras(tmp_path):
    built = run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    assert built.returncode == 0, built.stderr
    (wheel,), (sdist,) = tmp_path.glob("*.whl"), tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        assert not [name for name in archive.getnames() if "/.venv/" in name or "/runs/" in name]
    venv.create(tmp_path / "clean")
    pip = (sys.executable, "-m", "pip", "--python", tmp_path / "clean/bin/python")
    installed = run(*pip, "install", "--quiet", "--no-compile", wheel)
    assert installed.returncode == 0, installed.stderr
    (site,) = tmp_path.glob("clean/lib/python*/site-packages")
    assert all((site / package / "py.typed").exists() for package in PACKAGES)
    assert not (site / "torch").exists()

    outside = {"cwd": tmp_path, "env": os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
    for name in ("NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE", "PYTHONPATH"):
        outside["env"].pop(name, None)
    command = (tmp_path / "clean/bin/reverselog", "benchmark", "--episodes", "2", "--json")
    first, second = (run(*command, "--report", "report.html", **outside) for _ in range(2))
    assert first.returncode == 0, first.stderr
    names = {row["name"] for row in json.loads(first.stdout)["policies"]}
    assert names >= {"agent", "ppo", "base-stock+farsighted"}
    assert first.stdout == second.stdout
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert not list(site.glob("reverselog*/**/*.nbi")), "the install may be read-only"
    for line, extra in (("train", "agents"), ("record --out data", "offline")):
        refused = run(command[0], *line.split(), **outside)
        assert (refused.returncode, f".[{extra}]" in refused.stderr) == (2, True)

    line = "suite transfer --policy ce+oof --tasks inside-01,rare-known --episodes 2 --json"
    scored = run(command[0], *line.split(), **outside)
    assert scored.returncode == 0, scored.stderr
    here = run_suite("ce+oof", "transfer", tasks=["inside-01", "rare-known"], episodes=2)
    assert json.loads(scored.stdout)["outcomes"] == here.to_dict()["outcomes"]
    shutil.rmtree(tmp_path / "clean")


@pytest.mark.parametrize("package", PACKAGES)
def test_public_names_exist(package):
    module = __import__(package)
    assert module.__all__
    assert all(hasattr(module, name) for name in module.__all__)


def test_the_front_door_offers_every_public_name_and_imports_nothing_heavy():
    for package in PACKAGES:
        module = __import__(package)
        assert all(getattr(reverselog, name) is getattr(module, name) for name in module.__all__)
    assert reverselog.exact.__name__ == "reverselog_baselines.exact"
    code = """
import sys, gymnasium, reverselog
assert "ReverseLog-v1" in gymnasium.registry and "numba" not in sys.modules
from reverselog import *
assert not {"torch", "matplotlib"} & set(sys.modules)
"""
    imported = run(sys.executable, "-c", code)
    assert imported.returncode == 0, imported.stderr
