"""What people run: the suite, recording, the command line, the thesis experiments and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reverselog_lab.recording import record
    from reverselog_lab.suite.result import SuiteResult
    from reverselog_lab.suite.running import run_suite
    from reverselog_lab.suite.verifying import verify_result

__all__ = ["SuiteResult", "record", "run_suite", "verify_result"]

_HOMES = {
    "SuiteResult": "suite.result",
    "record": "recording",
    "run_suite": "suite.running",
    "verify_result": "suite.verifying",
}


def __getattr__(name: str) -> Any:
    """Import a name only when it is asked for, so that ``reverselog --help`` answers at once."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
