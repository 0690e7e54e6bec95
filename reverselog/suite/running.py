"""Scoring a policy on a track."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from reverselog.suite.entrants import Entrant, Playing, enter, runs_by_task
from reverselog.suite.result import SuiteResult, guesses
from reverselog.suite.resuming import Unfinished, fingerprint
from reverselog.suite.stored import (
    DIGITS,
    Episodes,
    Identity,
    Played,
    Run,
    TaskOutcomes,
    same_money,
)
from reverselog.suite.tracks import REFERENCE, Track, load_track
from reverselog_baselines.policies.base import Wrap
from reverselog_baselines.scoring.evaluation import Progress, play_cells
from reverselog_baselines.scoring.floors import least_regrets
from reverselog_baselines.scoring.workers import runner
from reverselog_env.support.errors import InputError, check_count, log
from reverselog_env.support.files import check_writable
from reverselog_env.support.versions import installed_versions

_LIBRARIES = {"torch": "torch", "stable_baselines3": "stable-baselines3"}
_NAMES_SHOWN = 3


def run_suite(
    policy: Any,
    track: str = "core",
    *,
    suite_version: int | None = None,
    seed: int = 0,
    tasks: Iterable[str] | None = None,
    episodes: int | None = None,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    name: str | None = None,
    training_steps: int | None = None,
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    allow_pickle: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SuiteResult:
    """Score a policy on a track of the benchmark suite.

    Args:
        policy: Anything that ``make_policy`` takes, or a list with one for each training seed. On
            ``core`` it may be a dict from a task to either, and then those tasks are played.
        track: ``"core"`` or ``"transfer"``.
        suite_version: An earlier version of the track. By default it is the latest.
        seed: 0 plays the published tapes. Any other plays fresh ones, and the reference too.
        tasks, episodes: Play only these tasks, or only each one's first episodes.
        out: The result file. Finished tasks are kept beside it, so a killed run can be resumed.
        report: The HTML page. By default it is beside ``out``.
        name: What to call the entry.
        training_steps: The env steps behind each policy, if it cannot tell them or tells too few.
        action_mode, wrap, allow_pickle, jobs, scheduler, progress: As for ``evaluate``.

    Example:
        >>> result = run_suite("zero", tasks=["last-buy"], episodes=5)
        >>> result.tasks[0]["name"], result.relative_regret > 1
        ('last-buy', True)
    """
    chosen = load_track(track, suite_version)
    seeds = chosen.seeds(seed, chosen.episodes if episodes is None else episodes)
    check_count("training_steps", 0 if training_steps is None else training_steps)
    given, playing = runs_by_task(policy, chosen, tasks), Playing(action_mode, wrap, allow_pickle)
    file, page = _outputs(out, report, [each for runs in given.values() for each in runs])
    shipped = shipped_references(chosen, seed)
    with runner(jobs, scheduler) as run:
        entrants = [
            enter(each, chosen, task, playing, training_steps)
            for task, runs in given.items()
            for each in runs
        ]
        _warn([each.identity for each in entrants])
        everyone = entrants + _references_to_play(chosen, entrants, shipped)
        unfinished = Unfinished(file, fingerprint(f"{track} {chosen.version}", seeds, everyone))
        cells = {
            place: (each.policy, chosen.scenario(each.task))
            for place, each in enumerate(everyone)
            if place not in unfinished.finished
        }
        for place, records in play_cells(cells, seeds, run, progress):
            unfinished.keep(place, Episodes.of(records))
    finished = [(each, unfinished.finished[place]) for place, each in enumerate(everyone)]
    outcomes = _by_task(finished, len(entrants), shipped)
    for task, own in outcomes.items() if seed else ():
        floors = least_regrets(chosen.scenario(task), seeds).round(DIGITS).tolist()
        outcomes[task] = own.model_copy(update={"floor_regret": tuple(floors)})
    played = Played(
        track=track,
        suite_version=chosen.version,
        policy=name or _label(entrants),
        seed=seed,
        episodes=len(seeds),
        one_policy=not isinstance(policy, Mapping),
        versions=_versions(entrants),
        outcomes=outcomes,
    )
    result = SuiteResult(played)
    if file is not None:
        result.save(file)
    if page is not None:
        from reverselog.suite.report import write_suite_report

        write_suite_report(page, result, file)
    unfinished.remove()
    return result


def shipped_references(track: Track, seed: int) -> dict[str, Episodes]:
    """Return the reference's episodes by task, if they ship for this seed."""
    if seed != 0 or not track.reference_file.exists():
        return {}
    outcomes = SuiteResult.load(track.reference_file).played.outcomes
    return {task: each.runs[0].episodes for task, each in outcomes.items()}


def _warn(policies: Sequence[Identity]) -> None:
    """Say what is amiss before the time is spent."""
    for each in {each.broken_rule: each for each in policies if each.broken_rule}.values():
        log.warning("Warning: %s will not be ranked, since %s.", each.name, each.broken_rule)
    for line in guesses(policies):
        log.warning("Warning: %s", line)


def _outputs(out: Any, report: Any, policies: Sequence[Any]) -> tuple[Path | None, Path | None]:
    """Return the result file and the report, once it is known that both can be written."""
    inputs = [Path(each) for each in policies if isinstance(each, str | os.PathLike)]
    file, page = (None if each is None else Path(each) for each in (out, report))
    if file is not None:
        check_writable(file, inputs=inputs)
        page = page or file.with_suffix(".html")
        if page.resolve() == file.resolve():
            raise InputError(f"{file}: the result file is JSON, and the report needs another name.")
    if page is not None:
        check_writable(page, inputs=inputs)
    return file, page


def _is_reference(entrant: Entrant) -> bool:
    return entrant.identity.source == REFERENCE and entrant.identity.wrap is None


def _references_to_play(
    track: Track, entrants: Sequence[Entrant], shipped: Mapping[str, Episodes]
) -> list[Entrant]:
    covered = {each.task for each in entrants if _is_reference(each)} | shipped.keys()
    tasks = dict.fromkeys(each.task for each in entrants if each.task not in covered)
    return [enter(REFERENCE, track, task, Playing(), None) for task in tasks]


def _by_task(
    played: Sequence[tuple[Entrant, Episodes]], entered: int, shipped: dict[str, Episodes]
) -> dict[str, TaskOutcomes]:
    """Return the runs of the first ``entered``. Any that was played may be the reference."""
    runs: dict[str, list[Run]] = {}
    for each, episodes in played[:entered]:
        runs.setdefault(each.task, []).append(Run(policy=each.identity, episodes=episodes))
    references = shipped | {each.task: episodes for each, episodes in played if _is_reference(each)}
    return {task: _paired(task, own, references[task]) for task, own in runs.items()}


def _paired(task: str, runs: Sequence[Run], reference: Episodes) -> TaskOutcomes:
    count = len(runs[0].episodes.regret)
    if not all(same_money(run.episodes.bound, reference.bound[:count]).all() for run in runs):
        raise InputError(
            f"Task {task}: its bounds are not those of the reference, so the two played other "
            "tapes. Either a wrapper changes the scenario, or this installation draws other tapes "
            "than the published ones; with another seed, the reference is played here too."
        )
    return TaskOutcomes(runs=tuple(runs), reference_regret=reference.regret[:count])


def _versions(entrants: Sequence[Entrant]) -> dict[str, str]:
    foreign = any(each.policy.foreign for each in entrants)
    used = (package for module, package in _LIBRARIES.items() if foreign and module in sys.modules)
    return installed_versions(*used)


def _label(entrants: Sequence[Entrant]) -> str:
    names = list(dict.fromkeys(each.identity.name for each in entrants))
    more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
    return ", ".join(names[:_NAMES_SHOWN]) + more
