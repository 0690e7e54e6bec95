"""Drawing an episode's future: each sale, claim, return and repair.

The drawing starts from a past. That of a fork is the episode so far, and that of a reset is empty.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.clairvoyant import plan_levels
from reverselog_env.engine.draws import (
    Sampler,
    binomial,
    empty_sampler,
    fill_life_sampler,
    fill_uniform,
    pick,
    pick_past,
    random_bits,
    uniform,
)
from reverselog_env.engine.model import Model, World
from reverselog_env.engine.past import Past
from reverselog_env.engine.prefetching import prefetch
from reverselog_env.engine.state import LOST, NOT_SENT, Tape, clear
from reverselog_env.support.arrays import Array, Floats, Ints, private_zeros
from reverselog_env.support.jit import part

# An event before sorting. Its slot is twice its period, plus one for a return.
_UNSORTED = np.dtype([("previous", "u4"), ("place", "u4"), ("slot", "u2"), ("installed", "u2")])
_LAW_STREAM, _SALES_STREAM, _REPAIR_STREAM, _FIRST_COHORT_STREAM = range(4)
_BLOCK = 256


class Fates(NamedTuple):
    """What fixes each of the tapes to draw."""

    episodes: Ints
    keys: Array
    hazards: Floats  # a sold device's. With no rows, each is drawn from the world's candidates


class Draft(NamedTuple):
    """One thread's room for drawing tapes."""

    events: Array
    cohort_stops: Ints  # where each cohort's events end
    slot_starts: Ints
    hazard: Floats
    uniforms: Floats  # a block of one stream's numbers
    first_life: Sampler
    replacement_life: Sampler


def empty_draft(model: Model, capacity: int) -> Draft:
    """Return room for a tape of ``capacity`` events."""
    ages = model.rules.max_age
    return Draft(
        private_zeros(capacity, _UNSORTED),
        private_zeros(len(model.cohorts), np.int64),
        private_zeros(2 * model.rules.periods + 1, np.int64),
        private_zeros(ages),
        private_zeros(_BLOCK),
        empty_sampler(ages + 1),
        empty_sampler(ages + 1),
    )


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
    _fill_lives(world, draft, tape)
    _draw_sales(world, past, tape.cohort_sizes, random_bits(key, _SALES_STREAM))
    _copy_past(past, draft, tape)
    count, row = len(past.events), 0
    for cohort in range(len(model.cohorts)):
        sold, last = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        last, start = min(last, model.rules.periods - 1), count
        owners = past.owners[cohort] if sold <= past.period else tape.cohort_sizes[cohort]
        holders = past.holders[past.holder_starts[cohort] : past.holder_starts[cohort + 1]]
        stream = random_bits(key, _FIRST_COHORT_STREAM + cohort)
        if count + owners + len(holders) >= len(draft.events):
            return False
        if len(world.records):
            count, row = _replay_cohort(world.records, row, draft.events, count, sold, last)
        elif last > past.period:
            group = (int(owners), sold, max(past.period - sold, 0), last)
            count = _draw_first_events(model, world, draft, count, group, stream)
            count = _draw_holders(draft, holders, count, past.period, last, random_bits(stream, -3))
        count = _draw_repeats(draft, start, count, last, random_bits(stream, -2))
        if count < 0:
            return False
        draft.cohort_stops[cohort] = count
        prefetch(tape.events, start, count)  # the sort will write all over them
    _sort_by_period(past, draft, count, tape)
    _redraw_repairs(model, world, past, tape, random_bits(key, _REPAIR_STREAM))
    _draw_repairs(model, world, past.period + 1, tape, random_bits(key, _REPAIR_STREAM))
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
def _fill_lives(world: World, draft: Draft, tape: Tape) -> None:
    fill_life_sampler(draft.first_life, draft.hazard)
    own_law = len(world.replacement_hazard) > 0
    fill_life_sampler(draft.replacement_life, world.replacement_hazard if own_law else draft.hazard)
    for age in range(len(tape.replacement_cdf)):
        tape.replacement_cdf[age] = draft.replacement_life.cdf[age]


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
def _add_event(events: Array, index: int, slot: int, installed: Any, previous: int) -> None:
    event = events[np.uint64(index)]
    event["slot"], event["installed"], event["previous"] = slot, installed, previous


@part
def _draw_first_events(
    model: Model,
    world: World,
    draft: Draft,
    count: int,
    group: tuple[int, int, int, int],
    stream: Any,
) -> int:
    """Add what next befalls each owner of a sold device: a regret return, a claim, or nothing."""
    owners, sold, age, last = group
    for first in range(0, owners, _BLOCK):
        uniforms = draft.uniforms[: owners - first]
        fill_uniform(stream, first, uniforms)
        for customer in range(len(uniforms)):
            slot = 2 * (sold + pick_past(draft.first_life, age, uniforms[customer]))
            if age < model.rules.regret_window:
                chance = uniform(random_bits(stream, -1), first + customer)
                returned = sold + pick_past(world.regret_age, age, chance)
                slot = 2 * returned + 1 if 2 * returned <= slot else slot
            # Writing every event and counting the covered ones avoids a branch on a coin toss.
            _add_event(draft.events, count, slot, sold, count)
            count += slot <= 2 * last + 1
    return count


@part
def _draw_holders(draft: Draft, holders: Ints, count: int, now: int, last: int, stream: Any) -> int:
    """Add the failure of each replacement that was shipped in the past and still works."""
    for number in range(len(holders)):
        installed = int(draft.events[holders[number]]["slot"]) // 2
        life = pick_past(draft.replacement_life, now - installed, uniform(stream, number))
        _add_event(draft.events, count, 2 * (installed + life), installed, holders[number])
        count += installed + life <= last
    return count


@part
def _replay_cohort(
    records: Array, row: int, events: Array, count: int, sold: int, last: int
) -> tuple[int, int]:
    """Add a cohort's recorded failures, and its units that leave the record still working."""
    while row < len(records) and records[row, 0] == sold:
        age, failed, units = records[row, 1], records[row, 2], records[row, 3]
        slot = 2 * (sold + age) if failed else 2 * (sold + age + 1) + 1
        for _ in range(units if slot // 2 <= last else 0):
            _add_event(events, count, slot, sold, count)
            count += 1
        row += 1
    return count, row


@part
def _draw_repeats(draft: Draft, start: int, count: int, last: int, stream: Any) -> int:
    """Add the failure of each replacement, and of its replacement. Return -1 if out of room."""
    first = start
    while first < count:
        uniforms = draft.uniforms[: count - first]
        if count + len(uniforms) > len(draft.events):
            return -1
        fill_uniform(stream, first - start, uniforms)
        failed = draft.events[first:]
        for index in range(len(uniforms)):
            slot = np.int64(failed[index]["slot"])
            period = (slot >> 1) + pick(draft.replacement_life, uniforms[index])
            _add_event(draft.events, count, 2 * period, slot >> 1, first + index)
            count += (period <= last) & (slot & 1 == 0)
        first += len(uniforms)
    return count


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
def _redraw_repairs(model: Model, world: World, past: Past, tape: Tape, stream: Any) -> None:
    """Draw when the past's devices that are still away come back, if they do."""
    schedule, never = tape.schedule, len(world.lead_time.cdf) - 1
    for period in range(len(past.schedule)):
        waited = past.period - period
        for index in range(schedule[period]["first_claim"], schedule[period]["stop"]):
            lead = int(tape.events[index]["lead"])
            if past.away[index] and waited < model.rules.max_lead:
                lead = pick_past(world.lead_time, waited, uniform(stream, index))
                lead = tape.events[index]["lead"] = lead if lead < never else LOST
            if lead > LOST and period + lead < len(schedule):
                schedule[period + lead]["net_demand"] -= 1


@part
def _draw_repairs(model: Model, world: World, start: int, tape: Tape, stream: Any) -> None:
    """Draw each lead time from period ``start`` on, and take the arrivals off net demand."""
    schedule, rules, never = tape.schedule, model.rules, len(world.lead_time.cdf) - 1
    for period in range(start, len(schedule)):
        first, stop = schedule[period]["first_claim"], schedule[period]["stop"]
        sent = schedule[period]["first_return"] if len(world.records) else stop
        for index in range(sent, stop):
            tape.events[index]["lead"] = NOT_SENT
        events = tape.events[first:sent]
        if rules.min_lead == rules.max_lead:  # no search is needed, so this uses vector units
            lead, arrivals = rules.max_lead, 0
            for index in range(len(events)):
                repaired = uniform(stream, first + index) < model.repair[lead]["chance"]
                events[index]["lead"] = lead if repaired else LOST
                arrivals += repaired
            if period + lead < len(schedule):
                schedule[period + lead]["net_demand"] -= arrivals
            continue
        for index in range(len(events)):
            lead = pick(world.lead_time, uniform(stream, first + index))
            events[index]["lead"] = lead if lead < never else LOST
            if lead < never and period + lead < len(schedule):
                schedule[period + lead]["net_demand"] -= 1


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
