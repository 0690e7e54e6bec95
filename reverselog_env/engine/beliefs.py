"""Drawing what is hidden from a policy, as the policy should believe it to be."""

from typing import Any

import numpy as np

from reverselog_env.engine.blueprint import Blueprint
from reverselog_env.engine.draws import KeyedDraws
from reverselog_env.engine.model import World
from reverselog_env.engine.past import Memory
from reverselog_env.forecasting import LifeTable, draw_hazards
from reverselog_env.support.arrays import Array, Floats

_HAZARD_STREAM = -1


def believed_world(blueprint: Blueprint) -> World:
    """Return the world without its hidden truth: no true law, and no records."""
    world = blueprint.world
    return world._replace(
        candidates=blueprint.hazards[:1].copy(),
        lowest_scale=1.0,
        highest_scale=1.0,
        records=world.records[:0].copy(),
    )


def believed_hazards(blueprint: Blueprint, memory: Memory, keys: Array) -> Floats:
    """Return a draw from the posterior for each key, or no rows if the law is known."""
    ages = blueprint.model.rules.max_age
    if blueprint.basis is None:
        return np.zeros((0, ages))
    table = LifeTable(np.zeros(ages), np.zeros(ages))
    if memory.state is not None:
        table = LifeTable(memory.state.evidence.failures[0], memory.state.evidence.at_risk[0])
    draws: Any = KeyedDraws(keys, _HAZARD_STREAM)
    return np.ascontiguousarray(draw_hazards(blueprint.prior, table, len(keys), draws))
