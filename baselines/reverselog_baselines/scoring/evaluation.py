"""Scoring policies on the same tapes."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.registry import make_policy
from reverselog_baselines.scoring.episodes import OUTCOME, outcomes
from reverselog_baselines.scoring.scoreboard import REFERENCE, Scoreboard
from reverselog_baselines.scoring.workers import Runner, runner
from reverselog_baselines.seeds import check_seed
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Array

Progress = Callable[[int, int], None]

BASELINES = ("ce+random", "ce+oof", REFERENCE, "cb+best-fit", "cb+farsighted", "zero")
MAX_EPISODES = 1_000_000
_DEVICES_PER_TASK = 125_000
_MOST_EPISODES_PER_TASK = 200


def evaluate(
    policies: Any = BASELINES,
    scenario: ScenarioLike = "default",
    *,
    episodes: int = 100,
    seed: int = 0,
    action_mode: str = "residual",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Scoreboard:
    """Play every policy on the same episodes.

    Args:
        policies: One policy, a list, or a dict from name to policy; each is anything that
            ``make_policy`` takes. A lone callable or model is scored beside the usual baselines.
        scenario: A built-in name, a path or a ``Scenario``.
        episodes: How many. Episode i is the env's episode for seed ``seed + i``.
        seed: The first episode's seed.
        action_mode: The mode of callables and models that do not state their own.
        jobs: Local processes to use.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Called with the episodes done and the total.

    Example:
        >>> board = evaluate(["clairvoyant+oof", "ce+oof"], "tiny", episodes=20)
        >>> board.rows()[0]["regret"]
        0.0
    """
    seeds = scoring_seeds(seed, episodes)
    scenario = Scenario.load(scenario)
    players = name_policies(policies, scenario, action_mode)
    beside_baselines = _is_one(policies) and not isinstance(policies, str)
    if beside_baselines:
        players |= name_policies([name for name in BASELINES if name not in players], scenario)
    names = tuple(players)
    if REFERENCE not in players:
        players[REFERENCE] = make_policy(REFERENCE, scenario)
    with runner(jobs, scheduler) as run:
        cells = [(policy, scenario) for policy in players.values()]
        results = dict(play_cells(cells, seeds, run, progress))
    played = {name: results[index] for index, name in enumerate(players)}
    agents = {name: player.weights_id for name, player in players.items() if player.weights_id}
    return Scoreboard(scenario, seeds.start, names, played, agents)


def scoring_seeds(seed: int, episodes: int) -> range:
    """Return the episodes' seeds."""
    if not isinstance(episodes, Integral) or not 1 <= episodes <= MAX_EPISODES:
        raise InputError(f"episodes must be an integer from 1 to {MAX_EPISODES:,}, not {episodes}.")
    check_seed(seed, episodes)
    return range(seed, seed + int(episodes))


def _is_one(policies: Any) -> bool:
    return isinstance(policies, str) or not isinstance(policies, Iterable) or callable(policies)


def name_policies(
    policies: Any, scenario: Scenario, action_mode: str = "residual"
) -> dict[str, Policy]:
    """Return the policies ready to play, under distinct names."""
    policies = [policies] if _is_one(policies) else policies
    labelled = (
        policies.items() if isinstance(policies, Mapping) else zip(itertools.repeat(None), policies)
    )
    entries = list(labelled)
    if not entries:
        raise InputError("No policy was given.")
    players: dict[str, Policy] = {}
    for label, policy in entries:
        player = make_policy(policy, scenario, action_mode=action_mode)
        name = player.name if label is None else str(label)
        if name == REFERENCE != player.name:
            raise InputError(f"The name {REFERENCE!r} is kept for the reference baseline.")
        spare_names = (f"{name} ({number})" for number in itertools.count(2))
        players[next(n for n in itertools.chain([name], spare_names) if n not in players)] = player
    return players


def play_cells(
    cells: Sequence[tuple[Policy, Scenario]], seeds: range, run: Runner, progress: Progress | None
) -> Iterator[tuple[int, Array]]:
    """Play each policy on its scenario; yield a cell's index and outcomes once it is whole."""
    results = [np.zeros(len(seeds), OUTCOME) for _ in cells]
    missing = [len(seeds)] * len(cells)
    firsts, rest, seen = [], [], set()
    for cell, (policy, scenario) in enumerate(cells):
        # A policy's first episode is played here: it fails early, and compiles for the workers.
        start = int(policy.name not in seen)
        seen.add(policy.name)
        firsts += [(cell, slice(0, 1))] * start
        size = min(max(_DEVICES_PER_TASK // scenario.devices, 1), _MOST_EPISODES_PER_TASK)
        rest += [(cell, slice(first, first + size)) for first in range(start, len(seeds), size)]
    with runner() as here:
        for place, parts in ((here, firsts), (run, rest)):
            tasks = [functools.partial(outcomes, *cells[cell], seeds[part]) for cell, part in parts]
            for index, played in place(tasks):
                cell, part = parts[index]
                results[cell][part] = played
                missing[cell] -= len(played)
                if progress is not None:
                    total = len(cells) * len(seeds)
                    progress(total - sum(missing), total)
                if not missing[cell]:
                    yield cell, results[cell]
