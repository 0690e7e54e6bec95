"""A sweep's folder: its settings, and a file for each finished cell."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from reverselog_baselines.scoring.outcomes import OUTCOME, stored_outcomes
from reverselog_baselines.scoring.resuming import Checkpoint
from reverselog_env import InputError, Scenario
from reverselog_env.scenarios.scenario import own_settings
from reverselog_env.support.arrays import Array
from reverselog_env.support.files import check_writable, locked, read_stored

FORMAT = 2


class Cell(NamedTuple):
    """One policy at one point of the grid. With the folder's seeds, this fixes a result."""

    scenario: Scenario
    policy: str
    weights_id: str
    options: Mapping[str, str]

    def file_name(self) -> str:
        """Return a name that differs if any of these does."""
        settings = own_settings(self.scenario)
        identity = [self.policy, settings, *[self.options] * bool(self.options)]
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode())
        digest.update(self.weights_id.encode())
        return f"{digest.hexdigest()[:20]}.json"


class SweepFolder:
    """Keeps cells for one base scenario and one range of seeds. Without a path, it keeps none."""

    def __init__(self, folder: Path | None, base: Scenario, seeds: range) -> None:
        self._folder, self._base = folder, base.to_dict()
        self._seeds = {"seed": seeds.start, "episodes": len(seeds)}
        if folder is not None:
            check_writable(folder, folder=True)
            self._check(folder)

    def claim(self) -> None:
        """Make the folder this sweep's, unless another has taken it since it was checked."""
        if self._folder is None:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        with locked(self._folder / ".lock"):
            self._check(self._folder)
            Checkpoint(self._folder / "sweep.json", FORMAT).write(
                self._seeds | {"scenario": self._base}
            )

    def _check(self, folder: Path) -> None:
        has_results = (folder / "results.csv").exists() or (folder / "cells").exists()
        if (path := folder / "sweep.json").exists():
            stored = read_stored(path, FORMAT)
            before = stored | Scenario.from_dict(stored.get("scenario", {}), str(path)).to_dict()
            now = self._seeds | self._base
            keys = (before.keys() | now.keys()) - {"scenario"}
            if changed := sorted(key for key in keys if before.get(key) != now.get(key)):
                raise InputError(
                    f"{folder} holds a sweep made with another {', '.join(changed)}. Use the same "
                    "settings to resume it, or another folder."
                )
        elif has_results:
            raise InputError(f"{folder} holds results that are not a sweep's. Use another folder.")

    def read(self, cell: Cell) -> tuple[Array, str] | None:
        """Return a finished cell's outcomes and what was assumed for it."""
        file, first = self._file(cell), self._seeds["seed"]

        def parse(stored: dict[str, Any]) -> tuple[int, Array, str]:
            by_column = zip(*stored["outcomes"], strict=True)
            columns = dict(zip(stored["columns"], by_column, strict=True))
            played, doubt = stored_outcomes(columns, cell.policy, cell.weights_id)
            # Format 1 does not record a cell's seed.
            return stored.get("seed", first), played, stored.get("assumed", doubt)

        if self._folder is None or (found := file.read(parse)) is None:
            return None
        seed, played, assumed = found
        if {"seed": seed, "episodes": len(played)} != self._seeds:
            self._check(self._folder)
            raise InputError(
                f"{file.path}: was played with other seeds than this sweep's. Delete it."
            )
        return played, assumed

    def write(self, cell: Cell, played: Array, assumed: str) -> None:
        """Keep a finished cell."""
        about = {"policy": cell.policy, "seed": self._seeds["seed"], "assumed": assumed}
        self._file(cell).write(about | {"columns": OUTCOME.names, "outcomes": played.tolist()})

    def _file(self, cell: Cell) -> Checkpoint:
        return Checkpoint(self._folder and self._folder / "cells" / cell.file_name(), FORMAT)
