"""Objects named as ``package.module:attribute``."""

import importlib
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from reverselog_env.support.errors import InputError, unknown_name

_REFUSAL: ContextVar[str | None] = ContextVar("refusal", default=None)


@contextmanager
def imports_refused(reason: str) -> Iterator[None]:
    """Refuse to import any name until the block ends, for names that come from a file."""
    token = _REFUSAL.set(reason)
    try:
        yield
    finally:
        _REFUSAL.reset(token)


def is_importable(name: str) -> bool:
    """Return whether ``name`` has the form of a module and an attribute."""
    return re.fullmatch(r"[^\W\d][\w.]*:\w+", name) is not None


def import_object(name: str, role: str) -> Any:
    """Return what ``name`` names, looking in the current folder too. ``role`` starts any error."""
    if not is_importable(name):
        raise InputError(f"{role} {name!r} is not of the form package.module:name.")
    if (reason := _REFUSAL.get()) is not None:
        raise InputError(f"{role} {name!r} was not imported. {reason}")
    module_name, _, attribute = name.partition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except (ImportError, SyntaxError) as error:
        raise InputError(f"{role} {name!r} cannot be imported: {error}.") from None
    if not hasattr(module, attribute):
        public = (entry for entry in vars(module) if not entry.startswith("_"))
        raise unknown_name(f"name in {module_name}", attribute, public)
    return getattr(module, attribute)


def name_of(own: Any) -> str:
    """Return what a table should call a name, a function, a class or an instance."""
    return own if isinstance(own, str) else getattr(own, "__name__", type(own).__name__)
