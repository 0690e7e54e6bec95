"""A depot's present as a fork's past, from which every episode of its scenario is drawn."""

from typing import Any

import numpy as np

from reverselog_env.engine.model import Model
from reverselog_env.engine.past import Memory, remember
from reverselog_env.engine.state import LOST, NOT_SENT, RECENT, Episodes, allocate
from reverselog_env.forecasting import LifeTable, estimate
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.today import Life, Today
from reverselog_env.support.arrays import Array, Floats, Ints

_FIELDS = ("period", "returned", "cohort", "installed", "previous", "lead", "end", "shipped_end")
_EVENT = np.dtype([(name, "i4") for name in _FIELDS])
_NO_DEVICE = -1  # in place of a warranty end: nothing is in repair


def opening(scenario: Scenario, model: Model, hazards: Floats) -> Memory:
    """Return the moment at which a scenario with a ``today`` starts."""
    today, rules, now = scenario.today, model.rules, model.rules.start
    assert today is not None
    lives: Any = Life(*np.array(today.lives).T)
    lives = lives._replace(sold=lives.sold + now, given=lives.given + now, last=lives.last + now)
    warranty = np.where(lives.extended, scenario.extended_warranty, scenario.consumer_warranty)
    cohorts, numbers = model.cohorts, np.zeros((rules.sales_periods, 2), np.int64)
    numbers[cohorts["sold"], cohorts["extended"]] = np.arange(len(cohorts))
    cohort = numbers[lives.sold, lives.extended]
    events, holders = _customers_events(model, lives, cohort)
    events = np.concatenate((events, _repair_events(model, today, len(events))))

    state = allocate(model, hazards, 1, len(events))
    bought = lives.units * (lives.given == lives.sold)
    state.tape.cohort_sizes[0] = np.bincount(cohort, bought, len(cohorts))
    owning = (lives.last == now) & (lives.failed == 0) & (lives.sold + warranty >= now)
    state.fleet.owners[0] = np.bincount(cohort, bought * owning, len(cohorts))
    column = holders["period"] * (state.fleet.holding.shape[1] > 1)
    np.add.at(state.fleet.holders[0], (holders["cohort"], column), 1)
    state.fleet.holding[0] = state.fleet.holders[0].sum(axis=0)
    state.status["period"], state.status["unsold"] = now, rules.devices - bought.sum()
    _fill_depot(model, today, state, events)
    _fill_tape(model, today, state, events)
    if scenario.learning is not None:
        table = _life_table(model, lives, warranty)
        state.evidence.failures[0], state.evidence.at_risk[0] = table.failures, table.at_risk
        basis = scenario.learning.basis_over(rules.max_age)
        learned = estimate(scenario.learning.estimator, table, basis).hazard
        state.fleet.hazard[0, : 1 + rules.learns_replacements] = learned
    return remember(model, state, 0)


def _events(units: Ints, **fields: Any) -> Array:
    """Return an event for each of so many ``units``. By default no device goes to repair."""
    rows = np.zeros(len(units), _EVENT)
    for name, values in ({"lead": NOT_SENT, "end": _NO_DEVICE} | fields).items():
        rows[name] = values
    return rows.repeat(units)


def _customers_events(model: Model, lives: Any, cohort: Ints) -> tuple[Array, Array]:
    """Return the events behind ``lives``, and those of them whose replacement is in use."""
    rules, now, covered_to = model.rules, model.rules.start, model.cohorts["end"]
    own, gone = lives.given == lives.sold, (lives.failed == 0) & (lives.last < now)
    ended, waiting = lives.last + gone, (lives.failed == 1) & (lives.last == now)
    bought_end = lives.sold + rules.oem_warranty - rules.oem_head_start
    end = np.where(own, bought_end, np.clip(lives.end + now, 0, now + rules.oem_warranty))
    failure = {"period": ended, "cohort": cohort, "installed": lives.given, "shipped_end": end}
    failure["end"] = np.where(waiting, end, _NO_DEVICE)
    failure["lead"] = np.where(waiting, LOST, NOT_SENT)
    over = own & (lives.failed | gone) & (ended <= covered_to[cohort])
    firsts = _events(lives.units * over, returned=gone, **failure)
    firsts["previous"] = np.arange(len(firsts))

    # A replacement on record follows one of its cohort's first claims. Which one is immaterial.
    in_use = lives.units * ~own * (lives.last == now) * (covered_to[cohort] >= now)
    shipped = _events(in_use, period=lives.given, cohort=cohort, shipped_end=end)
    served = (firsts["returned"] == 0) & (firsts["period"] < now)
    served = np.flatnonzero(served & (covered_to[firsts["cohort"]] >= now))
    served = served[np.argsort(firsts["cohort"][served], kind="stable")][: len(shipped)]
    shipped["previous"][np.argsort(shipped["cohort"], kind="stable")] = served
    again = _events(in_use * waiting, **failure)
    again["previous"] = len(firsts) + np.flatnonzero(waiting.repeat(in_use))

    events = np.concatenate((firsts, shipped, again))
    holding = (events["returned"] == 0) & (covered_to[events["cohort"]] >= now)
    holding[events["previous"][len(firsts) :]] = False
    return events, events[holding]


def _repair_events(model: Model, today: Today, first: int) -> Array:
    """Return the log as returns. Devices that are back matter only as evidence on an outage."""
    rules, (ago, lead, end, units) = model.rules, np.array(today.repairs, int).reshape(-1, 4).T
    kept = (ago >= -rules.start) & ((lead == LOST) | ((lead <= -ago) & (rules.outage_periods > 0)))
    lead = np.minimum(lead, rules.max_lead + rules.outage_periods)
    end = np.clip(end + rules.start, 0, rules.start + rules.oem_warranty)
    sent = _events(units * kept, period=ago + rules.start, lead=lead, end=end, returned=1)
    # Each points at a blank, and the blanks at each other, so that none passes for a sold device.
    events = np.concatenate((_events(np.array([2]), returned=1), sent))
    events["previous"] = first + (np.arange(len(events)) == 0)
    return events


def _fill_depot(model: Model, today: Today, state: Episodes, events: Array) -> None:
    rules, now, depot = model.rules, model.rules.start, state.depot
    ends, units = np.array([row[:2] for row in today.stock], np.int64).reshape(-1, 2).T
    np.add.at(depot.stock[0], np.clip(ends + now, 0, now + rules.oem_warranty), units)
    state.status["stock"] = units.sum()
    state.status["oldest"] = np.flatnonzero(depot.stock[0]).min(initial=depot.stock.shape[1])
    for due, count in today.orders:
        depot.on_order[0, now + due : min(now + due + 1, rules.periods)] += count
    waiting = (events["period"] == now) & (events["returned"] == 0)
    np.add.at(depot.claims[0], model.cohorts["end"][events["cohort"][waiting]], 1)
    expired = waiting & (events["end"] < now)
    entry = state.journal[0, now]
    entry["claims"], entry["out_of_warranty"] = waiting.sum(), expired.sum()
    events["end"][expired & rules.scrap] = _NO_DEVICE
    away = (events["end"] >= 0) & (events["lead"] == LOST) & ~(expired & rules.choose)
    away &= events["period"] > now - rules.max_lead
    np.add.at(depot.repairing[0], events["end"][away], 1)
    np.add.at(state.fleet.pipeline[0], events["period"][away], 1)


def _fill_tape(model: Model, today: Today, state: Episodes, events: Array) -> None:
    now, tape, slots = model.rules.start, state.tape, 2 * events["period"] + events["returned"]
    order = np.lexsort((events["cohort"], slots))
    events["previous"] = np.argsort(order)[events["previous"]]
    events = events[order]
    for name in ("previous", "cohort", "installed", "lead"):
        tape.events[name] = events[name]
    state.failed_end[0], state.shipped_end[0] = events["end"], events["shipped_end"]
    schedule, market, entry = tape.schedule[0], model.market, state.journal[0, now]
    for slot, name in enumerate(("first_claim", "first_return", "stop")):
        schedule[name] = np.searchsorted(slots[order], 2 * np.arange(len(schedule)) + slot)
    schedule["price"], schedule["successor"] = market["price"], today.successor
    if today.price is not None:
        schedule["price"][now] = today.price
    entry["price"], entry["salvage_price"] = schedule["price"][now], market["salvage"][now]
    entry["cost"], entry["shortage_cost"] = market["cost"][now], market["shortage_price"][now]
    state.status[list(RECENT)] = today.recent


def _life_table(model: Model, lives: Any, warranty: Ints) -> LifeTable:
    """Count each device for as long as its customer was covered, as an episode does."""
    age = np.minimum(lives.age, np.maximum(lives.sold + warranty - lives.given, 0))
    counts = ((lives.given == lives.sold) | model.rules.learns_replacements) & (age > lives.entered)
    failed = lives.failed * (age == lives.age)
    units, entered = lives.units[counts], lives.entered[counts]
    return LifeTable.from_ages(age[counts], failed[counts], model.rules.max_age, units, entered)
