import pytest

from reverselog_env.forecasting import estimate
from reverselog_env.records import read_records


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="records.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def lifelines():
    return pytest.importorskip("lifelines", reason="lifelines is only in the development set")


@pytest.fixture
def hazards(saved):
    """Read text as records, and return the Kaplan-Meier hazards of its one product."""

    def read(content, max_age, **options):
        if "shipments" in options:
            options["shipments"] = saved(options["shipments"], "sales.csv")
        table = read_records(saved(content), **options).life_table(None, max_age)
        return pytest.approx(estimate("km", table).hazard.tolist())

    return read
