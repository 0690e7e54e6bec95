import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from reverselog.cli import main

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Keep the first worker busy while another fills the cache, which both would otherwise do."""
    items.sort(key=lambda item: item.get_closest_marker("compiles_apart") is None)


@pytest.fixture(scope="session")
def public_data():
    """The folder of the Backblaze and Dell files. CONTRIBUTING.md says how to get them."""
    if not os.environ.get("REVERSELOG_DATA"):
        pytest.skip("REVERSELOG_DATA does not name the folder of the Backblaze and Dell files")
    folder = Path(os.environ["REVERSELOG_DATA"]).resolve()
    assert folder.is_dir(), f"REVERSELOG_DATA names {folder}, which is not a folder"
    return folder


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return its output and its notes."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *more])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return command
