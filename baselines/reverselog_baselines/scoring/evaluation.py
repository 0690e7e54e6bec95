"""Scoring policies on the same tapes."""

import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from reverselog_baselines.policies.base import Policy, Wrap
from reverselog_baselines.policies.foreign.plain import Options, with_wrap
from reverselog_baselines.policies.registry import find_policy, is_pair, make_policy
from reverselog_baselines.scoring.batches import batch_outcomes, batch_size, in_batches
from reverselog_baselines.scoring.doubts import Doubts
from reverselog_baselines.scoring.episodes import outcomes
from reverselog_baselines.scoring.naming import say_assumed
from reverselog_baselines.scoring.outcomes import OUTCOME
from reverselog_baselines.scoring.scoreboard import THESIS_RULES, Scoreboard
from reverselog_baselines.scoring.settling import is_unsettled, settle
from reverselog_baselines.scoring.workers import Runner, runner
from reverselog_baselines.seeds import check_seed
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import check_count

Progress = Callable[[int, int], None]

BASELINES = ("ce+random", "ce+oof", THESIS_RULES, "cb+best-fit", "cb+farsighted", "zero")
STRONGEST = "base-stock+farsighted"
MAX_EPISODES = 1_000_000
_DEVICES_PER_TASK = 125_000
_MOST_EPISODES_PER_TASK = 200
_TURN = threading.RLock()


def evaluate(
    policies: Any = BASELINES,
    scenario: ScenarioLike = "default",
    *,
    episodes: int = 100,
    seed: int = 0,
    reference: str | None = THESIS_RULES,
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    allow_pickle: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Scoreboard:
    """Play every policy on the same episodes.

    Args:
        policies: One policy, a list, or a dict from name to policy; each is anything that
            ``make_policy`` takes. A lone callable or model is scored beside the usual baselines,
            unless ``reference`` is None.
        scenario: A built-in name, a path or a ``Scenario``.
        episodes: How many. Episode i is the env's episode for seed ``seed + i``.
        seed: The first episode's seed.
        reference: The name of the policy that differences are taken from. It is played even if it
            is not among ``policies``. None plays no reference, which is much faster.
        action_mode, wrap, allow_pickle: As for ``make_policy``. They apply to your own policies,
            and not to built-in ones beside them.
        jobs: Local processes to use.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Called with the episodes done and the total.

    Example:
        >>> board = evaluate(["clairvoyant+oof", "ce+oof"], "tiny", episodes=20)
        >>> board.rows()[0]["regret"]
        0.0
    """
    seeds = scoring_seeds(seed, episodes)
    if not isinstance(reference, str | None):
        raise InputError(f"reference is a policy's name or None, not {reference!r:.60}.")
    scenario = Scenario.load(scenario)
    players = name_policies(policies, scenario, Options.checked(action_mode, wrap, allow_pickle))
    if reference is not None and is_one(policies) and not isinstance(policies, str):
        players |= {name: make_policy(name, scenario) for name in BASELINES if name not in players}
    names = tuple(players)
    if reference is not None and reference not in players:
        players[reference] = make_policy(reference, scenario)
    say_assumed(players.items())
    with runner(jobs, scheduler) as run:
        cells = {name: (policy, scenario) for name, policy in players.items()}
        doubts, settled = Doubts(), dict[str, Policy]()
        results = dict(play_cells(cells, seeds, run, progress, settled))
    played = {name: results[name] for name in players}
    agents = {name: player.weights_id for name, player in players.items() if player.weights_id}
    said = {name: doubts.say(name, players[name], settled[name], scenario) for name in players}
    assumed = {name: " ".join(sentences) for name, sentences in said.items() if sentences}
    return Scoreboard(
        scenario, seeds.start, names, played, agents, reference=reference, assumed=assumed
    )


def scoring_seeds(seed: int, episodes: int) -> range:
    """Return the episodes' seeds."""
    check_count("episodes", episodes, 1, MAX_EPISODES)
    check_seed(seed, episodes)
    return range(seed, seed + int(episodes))


def is_one(policies: Any) -> bool:
    """Return whether this is one policy, and not a collection of them."""
    several = isinstance(policies, Iterable) and not isinstance(policies, str)
    return not several or callable(policies) or is_pair(policies)


def name_policies(policies: Any, scenario: Scenario, options: Options) -> dict[str, Policy]:
    """Return the policies ready to play, under distinct names."""
    policies = [policies] if is_one(policies) else policies
    entries = policies.items() if isinstance(policies, Mapping) else [(None, p) for p in policies]
    if not entries:
        raise InputError("No policy was given.")
    players: dict[str, Policy] = {}
    for label, policy in entries:
        player = find_policy(policy, scenario, options)
        name = player.name if label is None else str(label)
        if name == THESIS_RULES != player.name:
            raise InputError(f"The name {THESIS_RULES!r} is kept for the reference baseline.")
        spare_names = (f"{name} ({number})" for number in itertools.count(2))
        players[next(n for n in itertools.chain([name], spare_names) if n not in players)] = player
    if options.wrap is None or any(player.foreign for player in players.values()):
        return players
    # With no policy of the user's own, the wrappers can only be meant for the built-in ones.
    if players.keys() == {THESIS_RULES}:
        raise InputError(f"wrap does not apply to {THESIS_RULES!r}, the reference baseline.")
    return {
        name: player if name == THESIS_RULES else with_wrap(player, options.wrap)
        for name, player in players.items()
    }


def play_cells(
    cells: Mapping[Any, tuple[Policy, Scenario]],
    seeds: range,
    run: Runner,
    progress: Progress | None,
    settled: dict[Any, Policy] | None = None,
) -> Iterator[tuple[Any, Array]]:
    """Play each policy on its scenario; yield a cell's key and outcomes once it is whole.

    ``settled`` is filled with each cell's policy as it is played.
    """
    results = {cell: np.zeros(len(seeds), OUTCOME) for cell in cells}
    missing = dict.fromkeys(cells, len(seeds))
    for cell, part, played in _play_parts(cells, seeds, run, {} if settled is None else settled):
        results[cell][part] = played
        missing[cell] -= len(played)
        if progress is not None:
            total = len(cells) * len(seeds)
            progress(total - sum(missing.values()), total)
        if not missing[cell]:
            yield cell, results[cell]


def _play_parts(
    cells: Mapping[Any, Any], seeds: range, run: Runner, settled: dict[Any, Policy]
) -> Iterator[tuple[Any, slice, Array]]:
    parts, tasks, seen = [], [], set()
    for cell, (policy, scenario) in cells.items():
        size = min(max(_DEVICES_PER_TASK // scenario.devices, 1), _MOST_EPISODES_PER_TASK)
        # A policy's first episode is played here: it fails early, and compiles for the workers.
        # A batch stays whole, because a network's rounding can depend on the batch's size.
        head, size = (batch_size(scenario),) * 2 if in_batches(policy) else (1, size)
        start = head * (policy.name not in seen or is_unsettled(policy))
        seen.add(policy.name)
        settled[cell] = policy
        if start:
            first = functools.partial(outcomes_of, scenario=scenario, seeds=seeds[:start])
            policy, played = settle(policy, scenario, first)
            settled[cell] = policy
            yield cell, slice(0, start), played
        for offset in range(start, len(seeds), size):
            parts.append((cell, part := slice(offset, offset + size)))
            tasks.append(functools.partial(outcomes_of, policy, scenario, seeds[part]))
    for index, played in run(tasks):
        yield *parts[index], played


def outcomes_of(policy: Policy, scenario: Scenario, seeds: range) -> Array:
    """Return an ``OUTCOME`` record per seed, played here in the way that suits the policy."""
    if in_batches(policy):
        return batch_outcomes(policy, scenario, seeds)
    if not policy.runs_users_code() or threading.current_thread() is threading.main_thread():
        return outcomes(policy, scenario, seeds)
    # Threads, such as a Dask worker's, share whatever a user's module keeps between calls.
    with _TURN:
        return outcomes(policy, scenario, seeds)
