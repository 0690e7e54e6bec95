"""Drawing what befalls each customer: a regret return, or a run of claims."""

from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.draws import (
    Sampler,
    chance_within,
    empty_sampler,
    fill_life_sampler,
    pick,
    pick_past,
    random_bits,
    uniform,
)
from reverselog_env.engine.model import Model, World
from reverselog_env.engine.past import Past
from reverselog_env.engine.state import Tape
from reverselog_env.support.arrays import Array, Floats, Ints, private_zeros
from reverselog_env.support.jit import part

# An event before sorting. Its slot is twice its period, plus one for a return.
UNSORTED = np.dtype([("previous", "u4"), ("place", "u4"), ("slot", "u2"), ("installed", "u2")])
_REGRETS, _REPEATS, _HOLDERS, _FAULTS = -1, -2, -3, -4  # within a cohort's stream
_BLOCK = 256


class Cohort(NamedTuple):
    """Customers who buy in one period, with one length of warranty."""

    number: int
    sold: int
    age: int  # so far
    last: int  # the last period in which it can claim
    bad: bool


class Draft(NamedTuple):
    """One thread's room for drawing tapes."""

    events: Array
    cohort_stops: Ints  # where each cohort's events end
    slot_starts: Ints
    hazard: Floats
    uniforms: Floats  # a block of one stream's numbers
    sifted: Ints  # those of a block of customers whom something may befall
    first_life: Sampler
    replacement_life: Sampler
    batch_life: Sampler  # the age at which a bad batch's own fault would end a life


def empty_draft(model: Model, capacity: int) -> Draft:
    """Return room for a tape of ``capacity`` events."""
    ages = model.rules.max_age
    return Draft(
        private_zeros(capacity, UNSORTED),
        private_zeros(len(model.cohorts), np.int64),
        private_zeros(2 * model.rules.periods + 1, np.int64),
        private_zeros(ages),
        private_zeros(_BLOCK),
        private_zeros(_BLOCK, np.int64),
        empty_sampler(ages + 1),
        empty_sampler(ages + 1),
        empty_sampler(ages + 1),
    )


@part
def fill_lives(world: World, draft: Draft, tape: Tape) -> None:
    """Make the samplers of lives, from the draft's hazard."""
    fill_life_sampler(draft.first_life, draft.hazard)
    own_law = len(world.replacement_hazard) > 0
    fill_life_sampler(draft.replacement_life, world.replacement_hazard if own_law else draft.hazard)
    for age in range(len(tape.replacement_cdf)):
        tape.replacement_cdf[age] = draft.replacement_life.cdf[age]


@part
def fill_batch_life(model: Model, world: World, draft: Draft) -> None:
    """A second cause of failure, which together with the usual one multiplies the hazard."""
    for age in range(len(draft.hazard)):
        usual = world.recorded_hazard[age] if len(world.records) else draft.hazard[age]
        added = min(model.rules.batch_factor * usual, 1.0) - usual
        draft.hazard[age] = added / (1.0 - usual) if added > 0 else 0.0
    fill_life_sampler(draft.batch_life, draft.hazard)


@part
def draw_cohort(
    model: Model, world: World, past: Past, draft: Draft, job: tuple[int, int, Cohort], stream: Any
) -> int:
    """Add a cohort's events to the draft. Return where they end, or -1 if they do not fit.

    ``job`` is where they start, how many customers have the device that they bought, and who.
    """
    start, owners, cohort = job
    holders = past.holders[
        past.holder_starts[cohort.number] : past.holder_starts[cohort.number + 1]
    ]
    if start + owners + len(holders) >= len(draft.events):
        return -1
    count = start
    if len(world.records):
        count = _replay_cohort(world.records, draft, count, cohort, stream)
    elif cohort.last > past.period:
        count = _draw_first_events(model, world, draft, count, (owners, cohort), stream)
        held = random_bits(stream, _HOLDERS)
        count = _draw_holders(draft, holders, count, past.period, cohort.last, held)
    return _draw_repeats(draft, start, count, cohort.last, random_bits(stream, _REPEATS))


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
    group: tuple[int, Cohort],
    stream: Any,
) -> int:
    """Add what next befalls each owner of a sold device: a regret return, a claim, or nothing."""
    owners, (_, sold, age, last, bad) = group
    regrets, can_regret = random_bits(stream, _REGRETS), age < model.rules.regret_window
    failing = 1.0 if bad else chance_within(draft.first_life, age, last - sold)
    returning = chance_within(world.regret_age, age, last - sold)
    for first in range(0, owners, _BLOCK):
        uniforms, sifted, found = draft.uniforms[: owners - first], draft.sifted, 0
        for index in range(len(uniforms)):  # most are never heard from, which vector units can show
            uniforms[index] = uniform(stream, first + index)
            returns = can_regret and uniform(regrets, first + index) <= returning
            sifted[index] = (uniforms[index] <= failing) | returns
        for index in range(len(uniforms)):
            heard, sifted[np.uint64(found)] = sifted[index], index
            found += heard
        for index in sifted[:found]:
            customer, chance = first + index, uniforms[np.uint64(index)]
            slot = 2 * (sold + pick_past(draft.first_life, age, chance))
            if bad:
                slot = min(slot, 2 * (sold + _fault_age(draft, age, stream, customer)))
            if can_regret:
                returned = sold + pick_past(world.regret_age, age, uniform(regrets, customer))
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
def _fault_age(draft: Draft, age: int, stream: Any, customer: int) -> int:
    return pick_past(draft.batch_life, age, uniform(random_bits(stream, _FAULTS), customer))


@part
def _replay_cohort(records: Array, draft: Draft, count: int, cohort: Cohort, stream: Any) -> int:
    """Add a cohort's recorded failures, and its units that leave the record still working."""
    sold, customer = cohort.sold, 0
    for row in range(np.searchsorted(records[:, 0], sold), len(records)):
        if records[row, 0] != sold:
            break
        age, failed, units = records[row, 1], records[row, 2], records[row, 3]
        recorded = 2 * (sold + age) if failed else 2 * (sold + age + 1) + 1
        for _ in range(units if cohort.bad or recorded // 2 <= cohort.last else 0):
            fault = _fault_age(draft, 0, stream, customer) if cohort.bad else age + 1
            slot = 2 * (sold + fault) if fault <= age else recorded
            _add_event(draft.events, count, slot, sold, count)
            count += slot // 2 <= cohort.last
            customer += 1
    return count


@part
def _draw_repeats(draft: Draft, start: int, count: int, last: int, stream: Any) -> int:
    """Add the failure of each replacement, and of its replacement. Return -1 if out of room."""
    first = start
    while first < count:
        uniforms, failed = draft.uniforms[: count - first], draft.events[first:]
        if count + len(uniforms) > len(draft.events):
            return -1
        for index in range(len(uniforms)):
            uniforms[index] = uniform(stream, first - start + index)
        for index in range(len(uniforms)):
            slot = np.int64(failed[index]["slot"])
            period = (slot >> 1) + pick(draft.replacement_life, uniforms[index])
            _add_event(draft.events, count, 2 * period, slot >> 1, first + index)
            count += (period <= last) & (slot & 1 == 0)
        first += len(uniforms)
    return count
