"""Drawing when each device is back from repair, outages included."""

from typing import Any

from reverselog_env.engine.draws import pick, random_bits, uniform
from reverselog_env.engine.model import Model, World
from reverselog_env.engine.past import Past
from reverselog_env.engine.state import LOST, NOT_SENT, Tape
from reverselog_env.support.jit import part


@part
def draw_repairs(
    model: Model, world: World, past: Past, tape: Tape, outage: int, stream: Any
) -> None:
    """Fill in each lead time, and take the arrivals off net demand. ``outage`` is its start."""
    _redraw_past(model, past, tape, outage, stream)
    _draw_leads(model, world, past.period + 1, tape, stream)
    if outage < model.rules.periods:
        _hold_back(model, past.period + 1, tape, outage, random_bits(stream, -1))


@part
def _draw_leads(model: Model, world: World, start: int, tape: Tape, stream: Any) -> None:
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
def _hold_back(model: Model, start: int, tape: Tape, outage: int, stream: Any) -> None:
    """Move to the outage's end what the maker would have returned during it."""
    schedule, stop = tape.schedule, outage + model.rules.outage_periods
    for period in range(max(start, outage - model.rules.max_lead), min(stop, len(schedule))):
        for index in range(schedule[period]["first_claim"], schedule[period]["stop"]):
            lead = int(tape.events[index]["lead"])
            if lead <= LOST or not outage <= period + lead < min(stop, len(schedule)):
                continue
            repair = model.repair[lead]
            if uniform(stream, index) * repair["chance"] < repair["maker"]:
                tape.events[index]["lead"] = stop - period
                schedule[period + lead]["net_demand"] += 1
                if stop < len(schedule):
                    schedule[stop]["net_demand"] -= 1


@part
def _redraw_past(model: Model, past: Past, tape: Tape, outage: int, stream: Any) -> None:
    """Draw when the devices that are still away come back, if they do."""
    schedule, longest = tape.schedule, model.rules.max_lead + model.rules.outage_periods
    for period in range(len(past.schedule)):
        waited = past.period - period
        for index in range(schedule[period]["first_claim"], schedule[period]["stop"]):
            event = tape.events[index]
            if past.away[index] and waited < longest:
                _, chance = _lead_at(model, waited, outage - period, 2.0)
                chance += model.repair[model.rules.max_lead]["pending"]
                share = chance * uniform(stream, index)
                event["lead"], _ = _lead_at(model, waited, outage - period, share)
            if event["lead"] > LOST and period + int(event["lead"]) < len(schedule):
                schedule[period + int(event["lead"])]["net_demand"] -= 1


@part
def _lead_at(model: Model, waited: int, outage: int, share: float) -> tuple[int, float]:
    """Add up the chances of the leads above ``waited``, until they pass ``share``.

    Return that lead, or LOST, and the sum. ``outage`` counts from when the device was sent.
    """
    stop, chance = outage + model.rules.outage_periods, 0.0
    for lead in range(model.rules.min_lead, model.rules.max_lead + 1):
        held = model.repair[lead]["maker"] * (outage <= lead < stop)
        for actual, part_of_it in ((lead, model.repair[lead]["chance"] - held), (stop, held)):
            chance += part_of_it * (actual > waited)
            if chance > share:
                return actual, chance
    return LOST, chance
