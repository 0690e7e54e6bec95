"""Drawing an episode's future: each sale, claim, return and repair.

The drawing starts from a past. That of a fork is the episode so far, and that of a reset is empty.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.clairvoyant import plan_levels
from reverselog_env.engine.customers import Cohort, Draft, draw_cohort, fill_batch_life, fill_lives
from reverselog_env.engine.draws import (
    binomial,
    random_bits,
    uniform,
)
from reverselog_env.engine.model import Model, World
from reverselog_env.engine.past import Past
from reverselog_env.engine.prefetching import prefetch
from reverselog_env.engine.prices import draw_prices
from reverselog_env.engine.repairs import draw_repairs
from reverselog_env.engine.state import Tape, clear
from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.jit import part

_LAW_STREAM, _SALES_STREAM, _REPAIR_STREAM, _FIRST_COHORT_STREAM = range(4)
_PRICE_STREAM = -4  # the beliefs have those between


class Fates(NamedTuple):
    """What fixes each of the tapes to draw."""

    episodes: Ints
    keys: Array
    hazards: Floats  # a sold device's. With no rows, each is drawn from the world's candidates
    bad_batches: Ints  # the period in which one starts; past the last if none does
    outages: Ints


@part
def draw_tape(
    model: Model, world: World, past: Past, draft: Draft, tape: Tape, fate: tuple[Fates, int]
) -> bool:
    """Fill ``tape`` from one row of the fates. Return False if its events do not fit."""
    fates, number = fate
    key = fates.keys[number]
    if len(fates.hazards):
        for age in range(len(draft.hazard)):
            draft.hazard[age] = fates.hazards[number, age]
    else:
        _draw_hazard(world, draft.hazard, random_bits(key, _LAW_STREAM))
    batch, outage = fates.bad_batches[number], fates.outages[number]
    fill_lives(world, draft, tape)
    if batch < model.rules.periods:
        fill_batch_life(model, world, draft)
    _draw_sales(world, past, tape.cohort_sizes, random_bits(key, _SALES_STREAM))
    _copy_past(past, draft, tape)
    for period in range(len(tape.schedule)):
        entry = tape.schedule[period]
        entry["bad_batch"] = batch <= period < batch + model.rules.batch_periods
        entry["outage"] = outage <= period < outage + model.rules.outage_periods
    count = len(past.events)
    for cohort in range(len(model.cohorts)):
        sold, last = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        last, start = min(last, model.rules.periods - 1), count
        group = Cohort(
            cohort, sold, max(past.period - sold, 0), last, tape.schedule[sold]["bad_batch"]
        )
        owners = past.owners[cohort] if sold <= past.period else tape.cohort_sizes[cohort]
        stream = random_bits(key, _FIRST_COHORT_STREAM + cohort)
        count = draw_cohort(model, world, past, draft, (count, int(owners), group), stream)
        if count < 0:
            return False
        draft.cohort_stops[cohort] = count
        prefetch(tape.events, start, count)  # the sort will write all over them
    _sort_by_period(past, draft, count, tape)
    draw_repairs(model, world, past, tape, outage, random_bits(key, _REPAIR_STREAM))
    draw_prices(model, tape.schedule, past.period + 1, random_bits(key, _PRICE_STREAM))
    _add_seed_stock(model, tape)
    plan_levels(model.market, tape.schedule)
    return True


@part
def _draw_hazard(world: World, hazard: Floats, stream: Any) -> None:
    one = world.candidates[int(uniform(stream, 0) * len(world.candidates))]
    other = world.candidates[int(uniform(stream, 1) * len(world.candidates))]
    blend = uniform(stream, 2)
    scale = world.lowest_scale * (world.highest_scale / world.lowest_scale) ** uniform(stream, 3)
    for age in range(len(one)):
        hazard[age] = min(scale * (one[age] + blend * (other[age] - one[age])), 1.0)


@part
def _draw_sales(world: World, past: Past, sizes: Ints, stream: Any) -> None:
    for cohort in range(len(sizes)):
        sizes[cohort] = past.cohort_sizes[cohort]
    for row in range(len(world.records)):
        sizes[world.records[row, 0]] += world.records[row, 3]
    unsold = 0 if len(world.records) else past.unsold
    for cohort in range(len(sizes)):
        buyers = binomial(unsold, past.sale_chances[cohort], uniform(stream, cohort))
        sizes[cohort] += buyers
        unsold -= buyers


@part
def _copy_past(past: Past, draft: Draft, tape: Tape) -> None:
    """Put the past on the tape. It heads the draft too, so that later events can point at it."""
    for period in range(len(past.schedule)):
        entry = tape.schedule[period]
        tape.schedule[period] = past.schedule[period]
        entry["net_demand"] = entry["first_return"] - entry["first_claim"]
        for index in range(entry["first_claim"], entry["stop"]):
            tape.events[index] = past.events[index]
            draft.events[index]["place"], draft.events[index]["slot"] = index, 2 * period


@part
def _sort_by_period(past: Past, draft: Draft, count: int, tape: Tape) -> None:
    """A counting sort. It is stable, so a period's claims stay in order of warranty end."""
    starts, unsorted = draft.slot_starts, draft.events
    clear(starts)
    starts[0] = first = len(past.events)
    for index in range(first, count):
        starts[np.uint64(unsorted[index]["slot"] + 1)] += 1
    for slot in range(1, len(starts)):
        starts[slot] += starts[slot - 1]
    for period in range(past.period + 1, len(tape.schedule)):
        entry = tape.schedule[period]
        entry["first_claim"], entry["first_return"] = starts[2 * period], starts[2 * period + 1]
        entry["stop"] = starts[2 * period + 2]
        entry["net_demand"] = entry["first_return"] - entry["first_claim"]
    for cohort in range(len(draft.cohort_stops)):
        for index in range(np.uint64(first), np.uint64(draft.cohort_stops[cohort])):
            source = unsorted[index]
            place = source["place"] = starts[source["slot"]]
            starts[source["slot"]] = place + 1
            event = tape.events[np.uint64(place)]
            event["cohort"], event["installed"] = cohort, source["installed"]
            # A sold device points at itself, so that this needs no branch on a coin toss.
            earlier = unsorted[source["previous"]]["place"]
            tape.events[earlier]["next_claim"] = source["slot"] // 2
            event["previous"], event["next_claim"] = earlier, 0
        first = draft.cohort_stops[cohort]


@part
def _add_seed_stock(model: Model, tape: Tape) -> None:
    schedule = tape.schedule
    for period in range(len(schedule)):
        schedule[period]["seed_stock"] = 0
    for cohort in range(len(model.cohorts)):  # first, the sales that it is a share of
        schedule[model.cohorts[cohort]["sold"]]["seed_stock"] += tape.cohort_sizes[cohort]
    sales, delivered = 0, 0
    for period in range(len(schedule)):
        sales += schedule[period]["seed_stock"]
        due = seed_stock_due(model.rules.seed_stock, sales)
        schedule[period]["seed_stock"] = due - delivered
        schedule[period]["net_demand"] -= due - delivered
        delivered = due


@part
def seed_stock_due(rate: float, sales: int) -> int:
    """Return the seed stock that has come in once ``sales`` devices are sold, rounded down."""
    return math.floor(rate * sales + 1e-6)
