"""All that episodes of one scenario share, worked out once."""

import functools
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.model import (
    Model,
    World,
    build_model,
    build_world,
    claims_per_customer,
    planning_hazards,
)
from reverselog_env.engine.observation import LAYOUT
from reverselog_env.engine.opening import opening
from reverselog_env.engine.past import Memory
from reverselog_env.engine.signals import fixed_signals
from reverselog_env.forecasting import Basis, Prior, fit_prior
from reverselog_env.scenarios import Scenario
from reverselog_env.support.arrays import Array, Floats

# It stands where nothing is learned in compiled code, so that one compiled step serves all.
NO_PRIOR = Prior(np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0)), np.zeros(0, np.int64))


class Blueprint(NamedTuple):
    """A scenario, ready to play. Nothing writes to it."""

    model: Model
    world: World
    hazards: Floats  # as known before any claim
    basis: Basis | None
    prior: Prior
    estimator: str | None  # one that runs in Python, between the two stages of a step
    fixed_signals: Array  # an observation with the entries that never change
    capacity: int  # room for nearly every tape's events
    opening: Memory | None  # where a scenario starts from today


@functools.lru_cache(maxsize=32)
def blueprint_of(scenario: Scenario) -> Blueprint:
    """Return ``scenario`` as the engine needs it."""
    model, world, learning = build_model(scenario), build_world(scenario), scenario.learning
    basis = learning.basis_over(scenario.max_age) if learning else None
    hazards = planning_hazards(scenario)
    return Blueprint(
        model,
        world,
        hazards,
        basis,
        fit_prior(basis) if basis else NO_PRIOR,
        learning.estimator if learning and learning.estimator != "bayes" else None,
        _fixed_observation(model, scenario),
        _capacity(model, world),
        opening(scenario, model, hazards) if scenario.today else None,
    )


def with_rules(scenario: Scenario, **changes: Any) -> Blueprint:
    """Return the blueprint with other scales for its observations, actions and rewards."""
    blueprint = blueprint_of(scenario)
    model = blueprint.model._replace(rules=blueprint.model.rules._replace(**changes))
    return blueprint._replace(model=model, fixed_signals=_fixed_observation(model, scenario))


def _fixed_observation(model: Model, scenario: Scenario) -> Array:
    observation = np.zeros(1, LAYOUT)
    for name, value in fixed_signals(model, scenario.period_days).items():
        observation[name] = value
    return observation


def _capacity(model: Model, world: World) -> int:
    """Allow for the highest hazard, and for one cohort's draws beyond the events that count."""
    rules = model.rules
    first = np.minimum(world.candidates.max(axis=0) * world.highest_scale, 1)
    again = world.replacement_hazard if len(world.replacement_hazard) else first
    each = claims_per_customer(first, again, min(rules.max_age, rules.periods))
    in_batch = min(rules.batch_periods * model.cohorts["share"].max(), 1)
    each += in_batch * min((rules.batch_factor - 1) * each, 1)
    each += model.regret_hazard.sum() + model.cohorts["share"].max()
    events = rules.devices * (each + bool(len(world.records)))
    return int(events + 8 * events**0.5) + 300
