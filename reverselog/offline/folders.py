"""Where a data set goes, and the id by which Minari finds it there."""

import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reverselog_env.support.errors import InputError, log, require_extra
from reverselog_env.support.files import check_writable


def minari_folder() -> Path:
    """Return the folder in which Minari looks for data sets."""
    for module in ("minari", "h5py"):
        require_extra("offline", module, "Recording")
    from minari.storage import get_dataset_path

    return get_dataset_path().resolve()


def placed(out: Path, name: str | None) -> tuple[Path, str]:
    """Return the folder of the data set that was asked for in ``out``, and its id or ``name``.

    Minari lists a set only if its id is its path, and lists none if any path is not an id.
    """
    root, folder = minari_folder(), out.resolve()
    if name is not None:
        return out, name
    inside = root in folder.parents
    parts = folder.relative_to(root).parts if inside else (folder.name,)
    name = "/".join(re.sub(r"[^\w-]+", "-", part) for part in parts)
    name += "" if re.search(r"[^/]-v\d+$", name) else "-v0"
    if name == "/".join(parts):
        return out, name
    if inside:
        log.warning("Recording into %s, since Minari needs a name of that form.", root / name)
        return root / name, name
    log.warning(
        "Warning: Minari can list the data sets in %s only if this one is renamed %s.",
        *(out.parent, name),
    )
    return out, name


def check_new(folder: Path) -> None:
    """Refuse a folder that cannot take a data set."""
    check_writable(folder, folder=True)
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty, and a data set needs a folder of its own.")


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, which becomes ``folder`` once it is whole."""
    check_new(folder)
    folder = folder.resolve()
    (scratch := folder.with_name(f".partial-{uuid.uuid4().hex}")).mkdir(parents=True)
    try:
        yield scratch
        if folder.exists():
            folder.rmdir()
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
