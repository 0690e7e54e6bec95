"""Scoring policies over a grid of scenario settings, with resumption."""

import itertools
import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.plain import Options
from reverselog_baselines.policies.registry import WHOLE_POLICIES, find_policy
from reverselog_baselines.scoring.doubts import Doubts
from reverselog_baselines.scoring.evaluation import Progress, play_cells, scoring_seeds
from reverselog_baselines.scoring.naming import say_assumed
from reverselog_baselines.scoring.scoreboard import THESIS_RULES, Scoreboard, flatten
from reverselog_baselines.scoring.sweep_folder import Cell, SweepFolder
from reverselog_baselines.scoring.workers import runner
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.files import write_csv

if TYPE_CHECKING:
    import pandas as pd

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
    action_mode: str | None = None,
    wrap: str | None = None,
    allow_pickle: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Score named policies at every combination of the settings in ``grid``.

    A cell is one policy at one point. With ``out``, each finished cell is kept in that folder,
    with the table as ``results.csv``. Running again plays only the missing cells, so the grid and
    the policies may grow; another base scenario, seed or episode count is refused.
    The other arguments are as for ``evaluate``, but ``wrap`` is given by its importable name.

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
    if not isinstance(wrap, str | None):
        raise InputError("A sweep takes wrap by name, as 'package.module:name'.")
    options, points = Options.checked(action_mode, wrap, allow_pickle), grid_points(grid)
    scenarios = [Scenario.load(base, **point) for point in points]
    folder = SweepFolder(None if out is None else Path(out), base, seeds)
    players = tuple(dict.fromkeys((*names, THESIS_RULES)))
    cells = {
        (point, name): _cell(name, scenarios[point], options, wrap)
        for point, name in itertools.product(range(len(points)), players)
    }
    if wrap and not any("wrap" in cell.options for cell in cells.values()):
        raise InputError("In a sweep, wrap applies to your own policies, and none was given.")
    results = {key: stored for key, cell in cells.items() if (stored := folder.read(cell))}
    missing = [key for key in cells if key not in results]
    work = {
        (at, name): (find_policy(name, scenarios[at], options), scenarios[at])
        for at, name in missing
    }
    say_assumed({policy.name: policy for policy, _ in work.values()}.items())
    folder.claim()
    doubts, settled = Doubts(), dict[Any, Policy]()
    with runner(jobs, scheduler) as run:
        for key, played in play_cells(work, seeds, run, progress, settled):
            policy, where = work[key]
            results[key] = played, " ".join(doubts.say(key[1], policy, settled[key], where))
            folder.write(cells[key], *results[key])

    summary, details = [], []
    for index, settings in enumerate(points):
        labels = {key: _label(value) for key, value in settings.items()}
        played_here = {name: results[index, name][0] for name in players}
        assumed = {name: results[index, name][1] for name in names}
        agents = {name: cells[index, name].weights_id for name in names}
        board = Scoreboard(scenarios[index], seed, names, played_here, agents, assumed=assumed)
        for row in board.rows():
            name = row.pop("name")
            summary.append(labels | {"policy": name} | flatten(row))
            if per_episode:
                frame = pd.DataFrame(labels | {"policy": name, "seed": list(seeds)})
                details.append(frame.join(pd.DataFrame(played_here[name])))
    table = pd.DataFrame(summary)
    if out is not None:
        write_csv(Path(out) / "results.csv", table)
    return pd.concat(details, ignore_index=True) if per_episode else table


def grid_points(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Return every combination of the grid's settings."""
    for key, values in grid.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"The grid's {key!r} needs a list of values, not {values!r:.60}.")
    count = math.prod(len(values) for values in grid.values())
    if count > MAX_POINTS:
        raise InputError(f"The grid has {count:,} points, and the limit is {MAX_POINTS:,}.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _cell(name: str, scenario: Scenario, options: Options, wrap: str | None) -> Cell:
    if name in WHOLE_POLICIES:  # these have no weights, and may be slow to make
        return Cell(scenario, name, "", {})
    policy = find_policy(name, scenario, options)
    given = {"action_mode": options.action_mode, "wrap": wrap} if policy.foreign else {}
    return Cell(scenario, name, policy.weights_id, {key: v for key, v in given.items() if v})


def _label(value: Any) -> Any:
    return json.dumps(value, default=str) if isinstance(value, Mapping | list | tuple) else value
