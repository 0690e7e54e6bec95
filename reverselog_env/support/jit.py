"""How kernels are compiled and cached.

Kernels run without Numba's reference counting, which otherwise costs more than a whole period
does. So a kernel allocates nothing, returns no array and copies arrays with a loop: its caller
supplies every buffer.
"""

import functools
import hashlib
import inspect
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, callable from Python and cached on disk."""
    previous = numba.config.CACHE_DIR
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def part(function: Function) -> Function:
    """Compile a piece that only kernels call. It is inlined into them and cached with them."""
    return cast(Function, register_jitable(**_PART_OPTIONS)(function))


def shared_part(function: Function) -> Function:
    """Compile a part that is called from many places, where inlining would only slow compiling."""
    return cast(Function, register_jitable(**_PART_OPTIONS | {"forceinline": False})(function))


def bind(function: Function, *example: Any) -> Function:
    """Return a kernel compiled for arguments like ``example``, which skips checking their types.

    The check costs several times what a step does. Later arguments must have the same types,
    dtypes and layouts.
    """
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))


def sum_part(function: Function) -> Function:
    """Compile a part whose sum may be taken in any order, which lets it use vector units."""
    return cast(Function, register_jitable(**_PART_OPTIONS, fastmath={"reassoc"})(function))


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """Return a writable folder outside the install, named for the code that is compiled into it.

    Numba notices a change only in a kernel's own file, not in the files of the parts that it
    calls, so the name covers those too.
    """
    digest = hashlib.sha256(f"{numba.config.BOUNDSCHECK}".encode() + Path(__file__).read_bytes())
    for folder in sorted(
        {source, *(_PACKAGE / name for name in ("engine", "forecasting", "support"))}
    ):
        for path in sorted(folder.glob("*.py")):
            code = path.read_bytes()
            if b"support.jit" in code or b"NamedTuple" in code:
                digest.update(code)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)):
        folder = Path(root, "reverselog", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _Announcer(event.Listener):
    """Explains the first run's wait, once."""

    silent = False

    def on_start(self, started: Any) -> None:
        if not self.silent and started.data["dispatcher"].__module__.startswith("reverselog_"):
            self.silent = True
            if multiprocessing.parent_process() is None:
                print("ReverseLog is compiling; later runs reuse the result.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
