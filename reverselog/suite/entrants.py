"""From what a user enters to a policy for each task and training seed, and who each one is."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from reverselog.suite.stored import Identity
from reverselog.suite.tracks import Track, broken_rule
from reverselog_agents import Agent
from reverselog_baselines import Policy
from reverselog_baselines.policies.foreign.fitting import Known, Setup
from reverselog_baselines.policies.foreign.importing import name_of
from reverselog_baselines.policies.foreign.plain import Alias, Options, original, with_wrap
from reverselog_baselines.policies.registry import find_policy
from reverselog_baselines.scoring.doubts import Doubts
from reverselog_baselines.scoring.evaluation import is_one, outcomes_of
from reverselog_baselines.scoring.settling import placed_in, settle
from reverselog_baselines.seeds import VALIDATION_SEED
from reverselog_env import InputError, Scenario

_TRIAL = range(VALIDATION_SEED, VALIDATION_SEED + 1)
_NOTHING = Known()


class Playing(NamedTuple):
    """The arguments of ``run_suite`` that say how to play a policy."""

    action_mode: str | None = None
    wrap: Any = None
    allow_pickle: bool = False

    def make(self, policy: Any, scenario: Scenario) -> Policy:
        """Return ``policy`` ready to play, in version 1 if it can choose."""
        options = Options.checked(*self)._replace(newest=True)
        return with_wrap(find_policy(policy, scenario, options), options.wrap)

    def make_for(self, policy: Any, track: Track, task: str) -> Policy:
        """As ``make``, from only what the track lets a policy know of the task."""
        made = self.make(policy, scenario := track.shown(task))
        return made if scenario is track.scenario(task) else Alias(made, shown=scenario)


class Entrant(NamedTuple):
    """One policy on one task. ``trial`` is its profit in an episode that is never scored."""

    task: str
    policy: Policy
    identity: Identity
    trial: float


def runs_by_task(policy: Any, track: Track, tasks: Iterable[str] | None) -> dict[str, list[Any]]:
    """Return the policies, one for each training seed, that play each task."""
    chosen = None if tasks is None else track.choose([tasks] if isinstance(tasks, str) else tasks)
    if not isinstance(policy, Mapping):
        return dict.fromkeys(chosen or track.tasks, _runs(policy))
    if track.one_policy:
        raise InputError(f"The track {track.name} takes one policy, and not one for each task.")
    given = {task: _runs(runs) for name, runs in policy.items() for task in track.choose([name])}
    chosen = chosen or track.choose(given)
    if missing := [task for task in chosen if task not in given]:
        raise InputError(f"No policy was given for {', '.join(missing)}.")
    return {task: given[task] for task in chosen}


def _runs(policies: Any) -> list[Any]:
    runs = [policies] if is_one(policies) else list(policies)
    if not runs:
        raise InputError("No policy was given.")
    return runs


def enter(given: Any, track: Track, task: str, playing: Playing, steps: int | None) -> Entrant:
    """Make the policy and try it once, so that a fault shows before the time is spent."""
    scenario = track.scenario(task)
    try:
        made = playing.make_for(given, track, task)
        policy, trial = tried(made, scenario)
    except InputError as error:
        raise InputError(f"Task {task}: {error}") from None
    named = isinstance(given, str | os.PathLike) and isinstance(playing.wrap, str | None)
    identity = Identity(
        name=policy.name,
        source=os.fspath(given) if named else None,
        wrap=playing.wrap and name_of(playing.wrap),
        weights=weights_of(made),
        env=setup_of(policy, scenario),
        training_steps=_training_steps(made) if steps is None else steps,
        assumed=" ".join(policy.assumed),
        broken_rule=broken_rule(original(made), track),
    )
    return Entrant(task, policy, identity, trial)


def setup_of(policy: Policy, scenario: Scenario, otherwise: Known = _NOTHING) -> Setup:
    """Return the env that ``policy`` says it needs, and the newest where it does not say."""
    known = Known.stated_by(policy).or_else(otherwise)
    return known.setups(policy.action_mode, scenario, newest=True)[0]


def tried(policy: Policy, scenario: Scenario) -> tuple[Policy, float]:
    """Return the policy in the newest env that it plays, and its profit in an unscored episode."""
    if not policy.foreign:
        policy = placed_in(policy, setup_of(policy, scenario))
    doubts = Doubts()
    placed, trial = settle(policy, scenario, lambda p: outcomes_of(p, scenario, _TRIAL), True)
    if found := doubts.about(policy, placed, scenario, newest=True):
        placed = Alias(placed, assumed=placed.assumed + found)
    return placed, float(trial["profit"][0])


def weights_of(policy: Policy) -> str:
    """Return a hash of a trained policy's weights, or nothing."""
    digest = getattr(original(policy), "weights_digest", None)
    return digest() if digest else policy.weights_id.rpartition(" ")[2]


def _training_steps(policy: Policy) -> int | None:
    if isinstance(own := original(policy), Agent):
        steps = own.card.get("recipe", {}).get("steps")
        return steps and steps * len(own.card.get("trained_seeds", [0]))
    return getattr(own, "training_steps", None)
