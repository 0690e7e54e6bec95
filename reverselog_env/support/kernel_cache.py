"""Where compiled kernels are kept, safe from concurrent runs and from damaged files."""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs

from reverselog_env.support.errors import InputError
from reverselog_env.support.files import locked

try:
    from numba.core.caching import IndexDataCacheFile
except ImportError:
    IndexDataCacheFile = object

_PACKAGE = Path(__file__).parents[1]
# Marks a file that has compiled code, or types that such code takes.
_COMPILED = re.compile(rb"support\.jit|import numba|NamedTuple|@[\w.]*(kernel|part)\b")
# What `_CheckedFiles` needs of Numba's private class, with each method's arguments.
_EXPECTED = {"save": ["key", "data"], "load": ["key"], "_load_index": [], "_dump": ["obj"]}


def keep_on_disk(compiled: Any) -> Any:
    """Return a Numba dispatcher with its cache, if there is anywhere to write one."""
    if numba.config.DISABLE_JIT:
        return compiled
    if (folder := cache_folder(Path(inspect.getfile(compiled.py_func)).parent)) is None:
        return compiled
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = previous
    with contextlib.suppress(AttributeError):  # Numba has changed, so its own cache must do
        files = compiled._cache._cache_file
        if _as_expected(files):
            files.__class__ = _CheckedFiles
    return compiled


def _as_expected(files: Any) -> bool:
    found = {name: list(inspect.signature(getattr(files, name)).parameters) for name in _EXPECTED}
    return type(files) is IndexDataCacheFile and found == _EXPECTED and bool(files._index_path)


class _CheckedFiles(IndexDataCacheFile):
    """A kernel's index and its entries. Whatever is not whole is compiled again.

    Numba numbers entries by reading the index, so two first runs can give one number to two
    signatures. The lock prevents that. Each entry also states its own signature, because readers
    take no lock and some network file systems honour none.
    """

    def save(self, key: Any, data: Any) -> None:
        code = self._dump((key, data))
        # A full disk or a stuck lock costs a later compilation, and should not end this run.
        with contextlib.suppress(OSError, InputError), locked(Path(f"{self._index_path}.lock")):
            super().save(key, (hashlib.sha256(code).digest(), code))

    def load(self, key: Any) -> Any:
        try:
            checksum, code = super().load(key)
            if hashlib.sha256(code).digest() != checksum:
                return None
            stored_key, data = pickle.loads(code)
        except Exception:  # there is no entry, or a damaged pickle, which can raise anything
            return None
        return data if stored_key == key else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


@functools.cache
def cache_folder(source: Path) -> Path | None:
    """Return a writable folder outside the install, named for the code that is compiled into it.

    Numba notices a change only in a kernel's own file, not in the files of the parts that it
    calls, so the name covers those too, and the kit through which policies find them.
    """
    digest = hashlib.sha256(f"{numba.config.BOUNDSCHECK}".encode())
    # A subfolder's kernels may call the parts of the folder above it, unless that is a package.
    own = source.parent if (source.parents[1] / "__init__.py").exists() else source
    folders = {own, *(_PACKAGE / name for name in ("engine", "forecasting", "support"))}
    for path in [_PACKAGE / "kit.py", *sorted(p for each in folders for p in each.rglob("*.py"))]:
        if _COMPILED.search(code := path.read_bytes()):
            digest.update(code)
    for root in _roots():
        folder = root / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _roots() -> Iterator[Path]:
    """Yield the places to try, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "reverselog")
    with contextlib.suppress(RuntimeError):  # there is no home at all
        if (usual := platformdirs.user_cache_path("reverselog", appauthor=False)).is_absolute():
            yield usual
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        private = Path(tempfile.gettempdir(), f"reverselog-cache-{user}")
        private.mkdir(mode=0o700, exist_ok=True)
        # A cache is code that will be run, so nobody else may be able to write it.
        found = private.lstat()
        if user is None or (
            stat.S_ISDIR(found.st_mode) and found.st_uid == user and not found.st_mode & 0o022
        ):
            yield private
