"""Checking a result file by playing it again."""

import contextlib
import hashlib
import json
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reverselog.suite.entrants import Playing, runs_by_task, setup_of, weights_of
from reverselog.suite.result import SuiteResult
from reverselog.suite.running import shipped_references
from reverselog.suite.stored import Episodes, Identity, Run, same_money
from reverselog.suite.tracks import REFERENCE, broken_rule
from reverselog_baselines import Policy
from reverselog_baselines.policies.base import Wrap
from reverselog_baselines.policies.foreign.fitting import Known
from reverselog_baselines.policies.foreign.importing import imports_refused
from reverselog_baselines.policies.foreign.plain import Options, original
from reverselog_baselines.scoring.doubts import UNREPEATABLE
from reverselog_baselines.scoring.evaluation import Progress, play_cells
from reverselog_baselines.scoring.floors import least_regrets
from reverselog_baselines.scoring.settling import placed_in
from reverselog_baselines.scoring.workers import runner
from reverselog_env import InputError, Scenario
from reverselog_env.support.errors import check_count
from reverselog_env.support.files import read_json

_FAULTS_SHOWN = 10
_ASK_FOR_IMPORT = (
    "Importing runs its code. If you trust it, pass allow_import=True (--allow-import)."
)


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a result holds. It is true if no fault was found."""

    faults: tuple[str, ...]
    replayed: int
    episodes: int

    def __bool__(self) -> bool:
        return not self.faults

    def __repr__(self) -> str:
        if self:
            return (
                f"The result holds. Its figures follow from its episodes, and {self.replayed:,} of "
                f"those {self.episodes:,} were played again."
            )
        hidden = len(self.faults) - _FAULTS_SHOWN
        more = [f"And {hidden} more."] if hidden > 0 else []
        return "\n".join(["The result does not hold.", *self.faults[:_FAULTS_SHOWN], *more])


class _Claim(NamedTuple):
    """What a file says that one policy did on one task. The reference has no ``run``."""

    task: str
    number: int
    run: Run | None
    regret: tuple[float, ...]


def verify_result(
    path: str | os.PathLike[str],
    policy: Any = None,
    *,
    sample: int | None = None,
    allow_import: bool = False,
    allow_pickle: bool = False,
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Work out a result file's figures afresh, and play its episodes again.

    Args:
        path: A file that ``run_suite`` wrote.
        policy: What to play, as ``run_suite`` was given it. By default it is what the file names.
        sample: Play only this many episodes, picked by a hash of the file.
        allow_import, allow_pickle: Import the modules, or open the archives, that the file names.
            Either runs their code. Built-in policies and agents' folders need neither.
        action_mode, wrap, jobs, scheduler, progress: As for ``run_suite``.
    """
    check_count("sample", 1 if sample is None else sample, 1)
    stored = read_json(Path(path))
    result = SuiteResult.from_dict(stored, str(path))
    shipped = shipped_references(result.track, result.played.seed)
    claims = list(_claims(result, shipped))
    total = len(claims) * len(result.seeds)
    due = result.summary()
    if stored["format"] == 1:
        due["tasks"] = [{k: v for k, v in row.items() if k != "floor"} for row in due["tasks"]]
    faults = [*_differences("", stored, due), *_against_shipped(result, shipped), *_floors(result)]
    if faults:
        return Verdict(tuple(faults), 0, total)

    playing = Playing(*Options.checked(action_mode, wrap, allow_pickle)[:3])  # imports their wrap
    maker = _Maker(Path(path), result, policy, playing, allow_import)
    replayed, shown = 0, None if sample else progress
    with runner(jobs, scheduler) as run:
        for places, chosen in _chosen(stored, claims, len(result.seeds), sample):
            cells = [(maker.make(c), result.track.scenario(c.task)) for c in chosen]
            for claim, (made, scenario) in zip(chosen, cells, strict=True):
                faults += _other_policy(claim, made, scenario)
                # Format 1 had no such check, so its files make no claim.
                if claim.run is not None and stored["format"] > 1:
                    found = broken_rule(original(made), result.track)
                    if found and not claim.run.policy.broken_rule:
                        faults.append(f"{claim.task}: the file does not say that {found}.")
            if faults:
                break
            # A network's rounding can depend on its batch, so it plays the whole of its task.
            whole = any(made.foreign and made.batched for made, _ in cells)
            places = range(len(result.seeds)) if whole else places
            seeds = result.seeds[places.start : places.stop]
            for index, played in play_cells(dict(enumerate(cells)), seeds, run, shown):
                faults += _other_episodes(chosen[index], places, seeds, played)
                replayed += len(played)
    return Verdict(tuple(faults), min(replayed, total), total)


def _claims(result: SuiteResult, shipped: dict[str, Episodes]) -> Iterator[_Claim]:
    for name, task in result.played.outcomes.items():
        for number, run in enumerate(task.runs):
            yield _Claim(name, number, run, run.episodes.regret)
        if name not in shipped:
            yield _Claim(name, 0, None, task.reference_regret)


def _chosen(
    stored: dict[str, Any], claims: Sequence[_Claim], episodes: int, sample: int | None
) -> Iterator[tuple[range, Sequence[_Claim]]]:
    """Yield places among a task's episodes, and the claims to test there."""
    if sample is None or sample >= len(claims) * episodes:
        yield range(episodes), claims
        return
    digest = hashlib.sha256(json.dumps(stored["outcomes"], sort_keys=True).encode()).digest()
    rng = np.random.default_rng(list(digest))
    # Each claim gets a stretch of episodes, so that a sample reaches as many tasks as it can.
    shares = np.bincount(np.resize(rng.permutation(len(claims)), sample), minlength=len(claims))
    for claim, share in zip(claims, shares.tolist(), strict=True):
        if share:
            first = int(rng.integers(episodes - share + 1))
            yield range(first, first + share), [claim]


class _Maker:
    """Makes the policy behind a claim: the user's, or else the one that the file names."""

    def __init__(
        self, path: Path, result: SuiteResult, policy: Any, playing: Playing, allow_import: bool
    ) -> None:
        self._path, self._track, self._playing = path, result.track, playing
        self._allow_import, outcomes = allow_import, result.played.outcomes
        self._given = None if policy is None else runs_by_task(policy, result.track, outcomes)
        for task, runs in (self._given or {}).items():
            if len(runs) != len(outcomes[task].runs):
                raise InputError(
                    f"{path}: {task} has {len(outcomes[task].runs)} training seeds, and "
                    f"{len(runs)} policies were given."
                )

    def make(self, claim: _Claim) -> Policy:
        scenario = self._track.scenario(claim.task)
        if claim.run is None:
            made = Playing().make_for(REFERENCE, self._track, claim.task)
            return placed_in(made, setup_of(made, scenario))
        identity = claim.run.policy
        mode = self._playing.action_mode or identity.env.action_mode
        playing = self._playing._replace(action_mode=mode)
        try:
            if self._given is None:
                made = self._named(identity, playing, claim.task)
            else:
                given = self._given[claim.task][claim.number]
                made = playing.make_for(given, self._track, claim.task)
        except InputError as error:
            raise InputError(f"{self._path}: task {claim.task}: {error}") from None
        return placed_in(made, setup_of(made, scenario, Known(*identity.env[1:])))

    def _named(self, identity: Identity, playing: Playing, task: str) -> Policy:
        if identity.source is None:
            raise InputError(
                f"{identity.name!r} was scored as an object in Python, so the file cannot name it. "
                "Pass it as policy= (--policy), with its wrap if it had one."
            )
        source: str | Path = identity.source
        if identity.weights and not os.path.exists(source):  # noqa: PTH110
            beside = self._path.parent / source
            source = beside if os.path.exists(beside) else source  # noqa: PTH110
        playing = playing._replace(wrap=playing.wrap or identity.wrap)
        with contextlib.nullcontext() if self._allow_import else imports_refused(_ASK_FOR_IMPORT):
            made = playing.make_for(source, self._track, task)
        if source == "agent" and weights_of(made) != identity.weights:  # an earlier release's
            earlier = f"steered-{task if self._track.name == 'core' else 'generalist'}"
            made = playing.make_for(earlier, self._track, task)
        return made


def _differences(place: str, stored: Any, due: Any) -> Iterator[str]:
    """Yield a sentence for each stored figure that does not follow from the episodes."""
    if isinstance(due, dict) and isinstance(stored, dict):
        for key, value in due.items():
            yield from _differences(f"{place}.{key}".lstrip("."), stored.get(key), value)
    elif isinstance(due, list) and isinstance(stored, list) and len(due) == len(stored):
        for index, pair in enumerate(zip(stored, due, strict=True)):
            yield from _differences(f"{place}[{index}]", *pair)
    elif stored != due and not (
        isinstance(due, float)
        and isinstance(stored, float)
        and math.isclose(stored, due, rel_tol=1e-9, abs_tol=1e-9)
    ):
        yield f"{place} is {stored!r:.60}, and its episodes give {due!r:.60}."


def _against_shipped(result: SuiteResult, shipped: dict[str, Episodes]) -> Iterator[str]:
    count = len(result.seeds)
    for name, task in result.played.outcomes.items():
        if name not in shipped:
            continue
        if not same_money(task.reference_regret, shipped[name].regret[:count]).all():
            yield f"{name}: the reference's regrets are not the published ones."
        bounds = [run.episodes.bound for run in task.runs]
        if not same_money(bounds, shipped[name].bound[:count]).all():
            yield f"{name}: profit and regret do not add up to the published bounds."


def _floors(result: SuiteResult) -> Iterator[str]:
    for name, task in result.played.outcomes.items():
        if task.floor_regret is not None:
            due = least_regrets(result.track.scenario(name), result.seeds)
            if not same_money(task.floor_regret, due).all():
                yield f"{name}: the floors are not those of its tapes."


def _other_policy(claim: _Claim, made: Policy, scenario: Scenario) -> Iterator[str]:
    if claim.run is None:
        return
    identity = claim.run.policy
    for what, stored, found in (
        ("weights", identity.weights, weights_of(made)),
        ("env", tuple(identity.env), tuple(setup_of(made, scenario))),
    ):
        if stored != found:
            yield f"{claim.task}: the file has the {what} {stored!r}, and the policy has {found!r}."


def _other_episodes(claim: _Claim, places: range, seeds: range, played: Any) -> Iterator[str]:
    who = f"{claim.task}, {REFERENCE if claim.run is None else claim.run.policy.name}"
    columns = {"regret": claim.regret}
    if claim.run is not None:
        columns["profit"] = claim.run.episodes.profit
        if played["clairvoyant"].any() and not claim.run.episodes.clairvoyant:
            yield f"{who}: it reads the future, and the file says that it does not."
    for key, column in columns.items():
        stored = column[places.start : places.stop]
        if len(wrong := np.flatnonzero(~same_money(stored, played[key]))):
            first = wrong[0]
            yield (
                f"{who}: {key} differs in {len(wrong)} of {len(seeds)} episodes. With seed "
                f"{seeds[first]} the file has {stored[first]:,.4f}, and it is "
                f"{played[key][first]:,.4f}."
            )
            if claim.run is not None and UNREPEATABLE in claim.run.policy.assumed:
                yield f"{who}: {UNREPEATABLE}"
            return
