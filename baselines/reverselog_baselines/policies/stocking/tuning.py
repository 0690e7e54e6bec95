"""Finding the constants of `base-stock` for a scenario, on seeds kept for tuning."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from reverselog_baselines.policies.stocking.squad import Squad, matching_matters
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, constants_that_matter
from reverselog_baselines.seeds import TUNING_SEED, tape_keys
from reverselog_env import Scenario
from reverselog_env.kit import Blueprint, Floats, Rules, blueprint_of
from reverselog_env.scenarios.hidden import BELIEVED

Progress = Callable[[int, int], None]
# Where each constant's search starts, and the step with which it feels the slope.
Search = dict[str, tuple[float, float]]
SEARCH: Search = {
    "selling_caution": (0.0, 0.2),
    "selling_margin": (0.5, 0.3),
    "buffer": (0.3, 0.3),
    "cover": (-0.5, 0.5),
    "buffer_safety": (1.0, 0.5),
    "ordering_caution": (0.1, 0.2),
    "unforeseen": (0.5, 0.3),
    "holding": (0.4, 0.3),
    "last_caution": (0.0, 0.3),
    "patience": (0.0, 0.3),
    "quota_use": (0.0, 0.1),
    "repair_margin": (0.0, 0.1),
    "alarm": (0.5, 0.25),
    "outage_cover": (0.3, 0.2),
    "batch_doubt": (0.8, 0.3),
    "catch_up": (1.5, 0.7),
}
_NEVER_NEGATIVE = ("buffer", "holding", "batch_doubt", "unforeseen")
# Later rounds move less, which averages their noise away.
_GAINS = (1.5, 1.5, 1.0, 1.0, 1.0, 0.7, 0.5, 0.35)
_MOST_DEVICES = 200_000
_LEAST_SIZE = 0.05  # of the largest basis product
_WORK = 8e6  # in a round, counted in claims served
_STEP_IN_CLAIMS, _MOST_TAPES, _TAPES_AT_ONCE = 250, 1500, 16


def first_guess(blueprint: Blueprint) -> dict[str, float]:
    """Return the constants that are tuned for a scenario, at the values that tuning starts from."""
    return {name: start for name, (start, _) in that_matter(blueprint, SEARCH).items()}


def work_of(rules: Rules) -> float:
    """Return roughly what an episode takes to play, counted in claims served."""
    return rules.periods * (rules.unit + _STEP_IN_CLAIMS * max(rules.periods / 100, 1))


def that_matter(blueprint: Blueprint, search: Search) -> Search:
    """Return the part of ``search`` that can change a decision."""
    names = constants_that_matter(blueprint.model, matching_matters(blueprint))
    return {name: search[name] for name in names if name in search}


def tune(scenario: Scenario, effort: float, progress: Progress) -> dict[str, float]:
    """Return the constants that matter, as found by Newton steps on common fresh tapes.

    Each round plays the present constants, and each one a step up and a step down. The time taken
    is in proportion to ``effort``, and about the same in any scenario.
    """
    blueprint = blueprint_of(stand_in(scenario))
    rules, search = blueprint.model.rules, that_matter(blueprint, SEARCH)
    names, (centre, steps) = list(search), np.array(list(search.values())).T
    lowest = np.where(np.isin(names, _NEVER_NEGATIVE), 0, -np.inf)
    moves = np.vstack((np.zeros(len(names)), np.diag(steps), -np.diag(steps)))
    work = len(moves) * work_of(rules)
    tapes = int(np.clip(effort * _WORK / work, 2, effort * _MOST_TAPES))
    at_once = min(tapes, _TAPES_AT_ONCE * (1 + 2000 // rules.devices))
    squad, curvatures = Squad(blueprint, at_once * len(moves)), []
    for number, gain in enumerate(_GAINS):
        squad.constants[:] = np.zeros(1, CONSTANT_SET)
        for name, values in zip(names, (centre + moves).T, strict=True):
            squad.constants[name] = np.tile(values, at_once)
        seeds = TUNING_SEED + number * tapes + np.arange(tapes)
        regrets = np.vstack(
            [
                _play(squad, some, len(moves))
                for some in np.split(seeds, range(at_once, tapes, at_once))
            ]
        )
        up, down = np.split(regrets[:, 1:] - regrets[:, :1], 2, axis=1)
        slopes = (up - down) / 2
        curvatures.append((up + down).mean(axis=0))
        slope, error = slopes.mean(axis=0), slopes.std(axis=0, ddof=1) / math.sqrt(tapes)
        # A slope that is steep, or that may be noise, moves a constant by less than Newton's rule.
        damping = np.max([np.mean(curvatures[-3:], axis=0), abs(slope), 2 * error], axis=0)
        centre = centre - gain * steps * slope / np.maximum(damping, 1e-12)
        centre = np.maximum(centre, lowest)
        progress(number + 1, len(_GAINS))
    return {name: round(float(value), 3) for name, value in zip(names, centre, strict=True)}


def _play(squad: Squad, seeds: np.ndarray, candidates: int) -> Floats:
    return squad.regrets(tape_keys(seeds).repeat(candidates)).reshape(len(seeds), candidates)


def stand_in(scenario: Scenario) -> Scenario:
    """Return the scenario to tune on: quick to play, and without a replay's one real future."""
    changes: dict[str, object] = {"replay": None}
    if scenario.learning is not None:
        changes["learning.estimator"] = "bayes"
        if scenario.replay is not None:
            # Laws are drawn from every product alike, so those of a few units are left out.
            sizes = scenario.learning.basis_over(scenario.max_age).sizes
            kept = itertools.compress(scenario.learning.basis, sizes >= _LEAST_SIZE * sizes.max())
            changes |= {"failure": BELIEVED, "learning.basis": list(kept)}
    if (share := _MOST_DEVICES / scenario.devices) < 1 and scenario.today is None:
        for key in ("devices", "initial_stock", "resale_quota"):
            if (count := getattr(scenario, key)) is not None:
                changes[key] = round(count * share)
    return Scenario.load(scenario, **changes)
