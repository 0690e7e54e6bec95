"""Keeping finished work in files, so that a killed sweep or suite goes on where it stopped."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from reverselog_env import InputError
from reverselog_env.support.files import read_stored, write_text

Work = TypeVar("Work")


class Checkpoint:
    """One such file, of a ``newest`` format. Without a path, it keeps nothing."""

    def __init__(self, path: Path | None, newest: int) -> None:
        self.path, self._newest = path, newest

    def read(self, parse: Callable[[dict[str, Any]], Work]) -> Work | None:
        """Return what ``parse`` makes of the file, if there is one."""
        if self.path is None or not self.path.exists():
            return None
        try:
            return parse(read_stored(self.path, self._newest))
        except InputError as error:
            raise InputError(f"{error} Delete it to start again.") from None
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: not a whole cell ({error!r}). Delete it.") from None

    def write(self, content: Mapping[str, Any]) -> None:
        """Replace the file."""
        if self.path is not None:
            write_text(self.path, json.dumps({"format": self._newest, **content}))
