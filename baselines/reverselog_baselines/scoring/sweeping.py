"""Scoring policies over a grid of scenario settings, with resumption."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reverselog_baselines.policies.registry import WHOLE_POLICIES, make_policy
from reverselog_baselines.scoring.episodes import OUTCOME
from reverselog_baselines.scoring.evaluation import Progress, play_cells, scoring_seeds
from reverselog_baselines.scoring.scoreboard import REFERENCE, Scoreboard, flatten
from reverselog_baselines.scoring.workers import runner
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Array
from reverselog_env.support.files import (
    check_format,
    check_writable,
    read_json,
    write_csv,
    write_text,
)

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_POINTS = 10_000


def sweep(
    policies: Sequence[str],
    scenario: ScenarioLike = "default",
    *,
    grid: Mapping[str, Sequence[Any]],
    out: str | os.PathLike[str] | None = None,
    episodes: int = 100,
    seed: int = 0,
    per_episode: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Score named policies at every combination of the settings in ``grid``.

    A cell is one policy at one point. With ``out``, each finished cell is kept in that folder,
    with the table as ``results.csv``. Running again plays only the missing cells, so the grid and
    the policies may grow; another base scenario, seed or episode count is refused.

    Returns:
        A row per cell, with the grid's keys, ``policy`` and the scoreboard's columns; or with
        ``per_episode``, a row per cell and ``seed``, with that episode's outcome.

    Example:
        >>> table = sweep(["ce+oof"], "tiny", grid={"loss": [0.1, 0.3]}, episodes=5)
        >>> table[["loss", "policy"]].values.tolist()
        [[0.1, 'ce+oof'], [0.3, 'ce+oof']]
    """
    import pandas as pd

    seeds, base = scoring_seeds(seed, episodes), Scenario.load(scenario)
    names = tuple(dict.fromkeys([policies] if isinstance(policies, str) else policies))
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("A sweep takes policies by name; for your own, use 'package.module:name'.")
    points = _points(grid)
    scenarios = [Scenario.load(base, **point) for point in points]
    store = _Store(None if out is None else Path(out), base, seeds)
    players = tuple(dict.fromkeys((*names, REFERENCE)))
    keys = list(itertools.product(range(len(points)), players))
    agents = {(point, name): _weights_id(name, scenarios[point]) for point, name in keys}
    paths = {key: store.path(scenarios[key[0]], key[1], agents[key]) for key in keys}
    results = {key: store.read(paths[key]) for key in keys}
    missing = [key for key in keys if results[key] is None]
    cells = [(make_policy(name, scenarios[point]), scenarios[point]) for point, name in missing]
    store.open()
    with runner(jobs, scheduler) as run:
        for index, played in play_cells(cells, seeds, run, progress):
            point, name = missing[index]
            results[point, name] = played
            store.write(paths[point, name], name, played)

    summary, details = [], []
    for index, settings in enumerate(points):
        labels = {key: _label(value) for key, value in settings.items()}
        played_here: Any = {name: results[index, name] for name in players}
        agents_here = {name: agents[index, name] for name in names}
        for row in Scoreboard(scenarios[index], seed, names, played_here, agents_here).rows():
            name = row.pop("name")
            summary.append(labels | {"policy": name} | flatten(row))
            if per_episode:
                frame = pd.DataFrame(labels | {"policy": name, "seed": list(seeds)})
                details.append(frame.join(pd.DataFrame(played_here[name])))
    table = pd.DataFrame(summary)
    if out is not None:
        write_csv(Path(out) / "results.csv", table)
    return pd.concat(details, ignore_index=True) if per_episode else table


def _points(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    for key, values in grid.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"The grid's {key!r} needs a list of values, not {values!r:.60}.")
    count = math.prod(len(values) for values in grid.values())
    if count > MAX_POINTS:
        raise InputError(f"The grid has {count:,} points, and the limit is {MAX_POINTS:,}.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _weights_id(name: str, scenario: Scenario) -> str:
    # These have no weights, and may be slow to make.
    return "" if name in WHOLE_POLICIES else make_policy(name, scenario).weights_id


def _label(value: Any) -> Any:
    return json.dumps(value, default=str) if isinstance(value, Mapping | list | tuple) else value


class _Store:
    """A sweep's folder, if it has one: its settings, and a file per finished cell."""

    def __init__(self, folder: Path | None, base: Scenario, seeds: range) -> None:
        self._folder = folder
        self._settings = {"seed": seeds.start, "episodes": len(seeds), "scenario": base.to_dict()}
        if folder is None:
            return
        check_writable(folder, folder=True)
        if (path := folder / "sweep.json").exists():
            stored = read_json(path)
            check_format(stored.get("format"), FORMAT, path)
            before = stored | Scenario.from_dict(stored.get("scenario", {}), str(path)).to_dict()
            now = self._settings | base.to_dict()
            keys = (before.keys() | now.keys()) - {"scenario"}
            if changed := sorted(key for key in keys if before.get(key) != now.get(key)):
                raise InputError(
                    f"{folder} holds a sweep made with another {', '.join(changed)}. Use the same "
                    "settings to resume it, or another folder."
                )
        elif (folder / "results.csv").exists() or (folder / "cells").exists():
            raise InputError(f"{folder} holds results that are not a sweep's. Use another folder.")

    def open(self) -> None:
        if self._folder is not None:
            write_text(self._folder / "sweep.json", json.dumps({"format": FORMAT} | self._settings))

    def path(self, scenario: Scenario, name: str, weights_id: str) -> Path | None:
        """Name a cell for all that fixes its result."""
        if self._folder is None:
            return None
        # Defaults are left out, so that a key added in a later release keeps the name.
        defaults = Scenario().to_dict()
        settings = {key: v for key, v in scenario.to_dict().items() if defaults.get(key) != v}
        digest = hashlib.sha256(json.dumps([name, settings], sort_keys=True).encode())
        digest.update(weights_id.encode())
        return self._folder / "cells" / f"{digest.hexdigest()[:20]}.json"

    def read(self, path: Path | None) -> Array | None:
        if path is None or not path.exists():
            return None
        stored = read_json(path)
        check_format(stored.get("format"), FORMAT, path)
        return np.array([tuple(row) for row in stored["outcomes"]], OUTCOME)

    def write(self, path: Path | None, name: str, played: Array) -> None:
        if path is not None:
            cell = {"format": FORMAT, "policy": name, "columns": OUTCOME.names}
            write_text(path, json.dumps(cell | {"outcomes": played.tolist()}))
