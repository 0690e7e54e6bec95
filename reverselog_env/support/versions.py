"""The versions that stored results record."""

import platform
from importlib import metadata


def installed_versions(*more: str) -> dict[str, str]:
    """Return the versions of Python, of the packages that results rest on, and of ``more``."""
    packages = ("reverselog", "gymnasium", "numba", "numpy", *more)
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in packages
    }
