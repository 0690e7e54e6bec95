"""Drawing what is hidden from a policy: from the truth, or as the policy should believe it."""

from typing import Any

import numpy as np

from reverselog_env.engine.blueprint import Blueprint
from reverselog_env.engine.draws import KeyedDraws
from reverselog_env.engine.model import World
from reverselog_env.engine.past import Memory
from reverselog_env.engine.shocks import batch_chances, batch_exposure, outage_chances
from reverselog_env.engine.tape import Fates
from reverselog_env.forecasting import LifeTable, draw_hazards
from reverselog_env.support.arrays import Array, Floats, Ints

_HAZARD_STREAM, _BATCH_STREAM, _OUTAGE_STREAM = -1, -2, -3


def believed_world(blueprint: Blueprint) -> World:
    """Return the world without its hidden truth: no true law, and no records."""
    world = blueprint.world
    return world._replace(
        candidates=blueprint.hazards[:1].copy(),
        lowest_scale=1.0,
        highest_scale=1.0,
        records=world.records[:0].copy(),
        recorded_hazard=np.zeros(0),
    )


def true_fates(blueprint: Blueprint, which: Ints, keys: Array) -> Fates:
    """Return the fates of new episodes. Their failure laws are left to the world."""
    market = blueprint.model.market
    batch = _starts(market["bad_batch"], keys, _BATCH_STREAM)
    outage = _starts(market["outage"], keys, _OUTAGE_STREAM)
    return Fates(which, keys, blueprint.hazards[:0], batch, outage)


def believed_fates(
    blueprint: Blueprint, memory: Memory, which: Ints, keys: Array, evenly: bool
) -> Fates:
    """Return fates drawn from the posterior, given all that ``memory`` holds.

    Spread ``evenly``, each shock comes in just its share of them, so that few are enough.
    """
    model, ages = blueprint.model, blueprint.model.rules.max_age
    table = LifeTable(np.zeros(ages), np.zeros(ages))
    if memory.state is not None:
        table = LifeTable(memory.state.evidence.failures[0], memory.state.evidence.at_risk[0])
    batch = _starts(batch_chances(blueprint, memory.past, table), keys, _BATCH_STREAM, evenly)
    outage = _starts(outage_chances(model, memory.past), keys, _OUTAGE_STREAM, evenly)
    hazards = np.zeros((0 if blueprint.basis is None else len(keys), ages))
    for start in np.unique(batch) if len(hazards) else ():
        # A device of a bad batch is evidence on the usual hazard as several devices would be.
        at_risk = table.at_risk + batch_exposure(model, memory.past, start)
        rows = batch == start
        draws: Any = KeyedDraws(keys[rows], _HAZARD_STREAM)
        seen = LifeTable(table.failures, at_risk)
        hazards[rows] = draw_hazards(blueprint.prior, seen, int(rows.sum()), draws)
    return Fates(which, keys, hazards, batch, outage)


def _starts(chances: Floats, keys: Array, stream: int, evenly: bool = False) -> Ints:
    """Return each key's period under ``chances``, or one past the last for none."""
    if not chances.any():
        return np.full(len(keys), len(chances))
    shares = KeyedDraws(keys, stream).random(len(keys))
    if evenly:
        shares = (shares.argsort().argsort() + 0.5) / len(keys)
    return np.searchsorted(np.cumsum(chances), shares, "right")
