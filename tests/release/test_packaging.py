import subprocess
import sys

import pytest

import reverselog

PACKAGES = ["reverselog", *(f"reverselog_{part}" for part in ("env", "baselines", "agents", "lab"))]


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
    subprocess.run([sys.executable, "-c", code], check=True)
