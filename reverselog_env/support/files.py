"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import json
import os
import tempfile
import tomllib
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reverselog_env.support.errors import InputError, log
from reverselog_env.support.text import spreadsheet_cell

if TYPE_CHECKING:
    import pandas as pd

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

_PASTED = {"\xa0": "no-break spaces", "\u201c": "curly quotes", "```": "a Markdown fence"}
_TOML_LIMIT = 20_000_000
_JSON_LIMIT = 2_000_000_000
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def configs_folder() -> Path:
    """Return the built-in TOML files: the checkout's ``configs``, or the wheel's copy."""
    package = Path(__file__).parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def built_in(kind: str) -> dict[str, Path]:
    """Return the TOML files in one folder of ``configs``, in the order of their names."""
    return dict(sorted((path.stem, path) for path in (configs_folder() / kind).glob("*.toml")))


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, refusing one of more than ``limit`` bytes before reading it."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
        size = path.stat().st_size
        if size > limit:
            raise InputError(f"{path}: {size / 1e6:,.0f} MB is past the {limit / 1e6:g} MB limit.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def decode(data: bytes) -> tuple[str, str]:
    """Return the text in ``data`` and the name of its encoding.

    A byte-order mark decides. Without one, frequent NUL bytes mean UTF-16, and what is not valid
    UTF-8 is taken as Windows-1252.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * (head := data[:4096]).count(0) > len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), "windows-1252"


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file in any usual encoding and with any line ends."""
    text, encoding = decode(read_bytes(path, _TOML_LIMIT))
    if encoding == "windows-1252":
        log.warning(
            "Warning: %s is not UTF-8, so it was read as Windows-1252. If names look wrong, save "
            "it as UTF-8.",
            path,
        )
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        pasted = [name for letter, name in _PASTED.items() if letter in text]
        hint = (
            f" It has {' and '.join(pasted)}, which TOML does not take as syntax." if pasted else ""
        )
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def check_format(version: object, newest: int, source: object) -> None:
    """Refuse a stored file whose format this release does not know."""
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{source}: format {version!r} is unknown to this release, which reads formats up to "
            f"{newest}. A newer file needs a newer ReverseLog."
        )


def read_json(path: Path) -> dict[str, Any]:
    """Parse a file that holds one JSON object."""
    try:
        stored = json.loads(decode(read_bytes(path, _JSON_LIMIT))[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    if not isinstance(stored, dict):
        raise InputError(f"{path}: should hold a JSON object.")
    return stored


def read_stored(path: Path, newest: int) -> dict[str, Any]:
    """Parse a JSON file that ReverseLog wrote, in one of the formats up to ``newest``."""
    stored = read_json(path)
    check_format(stored.get("format"), newest, path)
    return stored


def check_writable(path: Path, *, folder: bool = False, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an output that could not be written, or that is one of ``inputs``, before any work."""
    try:
        if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: is an input, and would be overwritten.")
        if path.exists() and path.is_dir() != folder:
            raise InputError(
                f"{path}: cannot be written (it is a {'file' if folder else 'folder'})."
            )
        start = path.absolute() if folder else path.absolute().parent
        nearest = next(place for place in (start, *start.parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None


def check_picture_path(path: Path) -> None:
    """Refuse a path that a figure could not be saved to."""
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"{path}: a picture's name ends in {', '.join(_PICTURE_SUFFIXES)}.")
    check_writable(path)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with ``path``'s suffix, which replaces ``path`` once it is whole."""
    check_writable(path)
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def locked(path: Path, *, wait: float = 60) -> Iterator[None]:
    """Hold the lock file ``path``, which the system releases if its holder dies."""
    from filelock import FileLock, Timeout

    try:
        held = FileLock(path).acquire(timeout=wait)
    except Timeout:
        raise InputError(f"{path.parent} is in use by another run.") from None
    with held:
        yield


def write_text(path: Path, text: str) -> None:
    """Write ``text`` to ``path`` atomically, as UTF-8."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write ``table`` atomically, with no cell that a spreadsheet would run as a formula."""
    write_text(
        path, table.map(spreadsheet_cell).rename(columns=spreadsheet_cell).to_csv(index=False)
    )
