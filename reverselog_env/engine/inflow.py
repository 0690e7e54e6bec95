"""The start of a period: sales, seed stock, repaired devices, returns and claims."""

import numpy as np

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import LOST, NOT_SENT, Episodes
from reverselog_env.engine.supply import add_new_devices, take_delivery
from reverselog_env.support.jit import part


@part
def open_period(model: Model, episode: Episodes) -> None:
    """Play the current period up to the moment at which the policy observes."""
    period = episode.status["period"]
    entry = episode.journal[period]
    entry["period"] = period - model.rules.start
    market = model.market[period]
    entry["cost"], entry["price"] = market["cost"], episode.tape.schedule[period]["price"]
    entry["shortage_cost"], entry["salvage_price"] = market["shortage_price"], market["salvage"]
    take_delivery(model, episode)
    _end_warranties(model, episode, period)
    _receive_repairs(model, episode, period)
    _take_returns(model, episode, period)
    if model.rules.learning:
        _count_exposure(model, episode, period)
    _take_claims(model, episode, period)
    _start_sales(model, episode, period)


@part
def _start_sales(model: Model, episode: Episodes, period: int) -> None:
    sales = 0
    for cohort in range(len(model.cohorts) if period < model.rules.sales_periods else 0):
        if model.cohorts[cohort]["sold"] == period:
            episode.fleet.owners[cohort] = episode.tape.cohort_sizes[cohort]
            sales += episode.tape.cohort_sizes[cohort]
    seed_stock = episode.tape.schedule[period]["seed_stock"]
    episode.status["unsold"] -= sales
    episode.journal[period]["sales"], episode.journal[period]["seed_stock"] = sales, seed_stock
    add_new_devices(model, episode, seed_stock + (model.rules.initial_stock if period == 0 else 0))


@part
def _end_warranties(model: Model, episode: Episodes, period: int) -> None:
    fleet = episode.fleet
    for cohort in range(len(model.cohorts)):
        if model.cohorts[cohort]["end"] >= period:
            break
        if model.cohorts[cohort]["end"] == period - 1:
            fleet.owners[cohort] = 0
            for column in range(fleet.holders.shape[1]):
                fleet.holding[column] -= fleet.holders[cohort, column]
                fleet.holders[cohort, column] = 0


@part
def _receive_repairs(model: Model, episode: Episodes, period: int) -> None:
    """Restock what is due, and write off what is still out after the longest lead time."""
    rules, depot = model.rules, episode.depot
    arrivals, oldest = 0, episode.status["oldest"]
    schedule = episode.tape.schedule
    catching_up = period > 0 and schedule[period - 1]["outage"] and not schedule[period]["outage"]
    longest = rules.max_lead + rules.outage_periods * catching_up
    for lead in range(rules.min_lead, min(longest, period) + 1):
        sent, last_chance, overdue = period - lead, lead == rules.max_lead, lead > rules.max_lead
        if not (catching_up or last_chance or model.repair[lead]["chance"] > 0):
            continue
        entry, arrived = schedule[sent], 0
        for index in range(np.uint64(entry["first_claim"]), np.uint64(entry["stop"])):
            end, due = episode.failed_end[index], episode.tape.events[index]["lead"]
            if end < 0:  # it was never sent
                continue
            arrives = due == lead
            depot.stock[np.uint64(end)] += arrives
            written_off = last_chance & ((due == LOST) | (due > lead))
            depot.repairing[np.uint64(end)] -= (arrives & (not overdue)) | written_off
            arrived += arrives
            oldest = min(oldest, end)
        episode.fleet.pipeline[sent] = (
            0 if last_chance or overdue else episode.fleet.pipeline[sent] - arrived
        )
        arrivals += arrived
    episode.status["stock"] += arrivals
    episode.status["oldest"] = oldest
    episode.journal[period]["arrivals"] = arrivals


@part
def _original_end(model: Model, sold: int) -> int:
    return sold + model.rules.oem_warranty - model.rules.oem_head_start


@part
def _take_returns(model: Model, episode: Episodes, period: int) -> None:
    entry, sent = episode.tape.schedule[period], 0
    for index in range(entry["first_return"], entry["stop"]):
        event = episode.tape.events[index]
        episode.fleet.owners[event["cohort"]] -= 1
        episode.failed_end[index] = -1
        if event["lead"] != NOT_SENT:
            end = episode.failed_end[index] = _original_end(model, event["installed"])
            episode.depot.repairing[end] += 1
            sent += 1
    episode.fleet.pipeline[period] = episode.journal[period]["returns"] = sent


@part
def _count_exposure(model: Model, episode: Episodes, period: int) -> None:
    """Add this period to the life table: who could have failed at each age, and who did."""
    evidence, entry = episode.evidence, episode.tape.schedule[period]
    for cohort in range(len(model.cohorts)):
        age = period - model.cohorts[cohort]["sold"]
        if 1 <= age <= model.rules.max_age:
            evidence.at_risk[age - 1] += episode.fleet.owners[cohort]
    if model.rules.learns_replacements:
        for age in range(1, min(period, model.rules.max_age) + 1):
            evidence.at_risk[age - 1] += episode.fleet.holding[np.uint64(period - age)]
    for index in range(entry["first_claim"], entry["first_return"]):
        event = episode.tape.events[index]
        counts = model.rules.learns_replacements or event["previous"] == index
        evidence.failures[period - event["installed"] - 1] += counts


@part
def _take_claims(model: Model, episode: Episodes, period: int) -> None:
    """Take in the failed devices. Their customers hold a replacement from now on."""
    rules, fleet, depot = model.rules, episode.fleet, episode.depot
    entry, holding = episode.tape.schedule[period], fleet.holding
    ages_matter = fleet.holders.shape[1] > 1
    today = np.uint64(period * ages_matter)
    expired, booked, originals = 0, 0, 0
    for index in range(np.uint64(entry["first_claim"]), np.uint64(entry["first_return"])):
        event = episode.tape.events[index]
        cohort, original = event["cohort"], event["previous"] == index
        fleet.owners[cohort] -= original
        originals += original
        if ages_matter:
            fleet.holders[cohort, event["installed"]] -= not original
            holding[event["installed"]] -= not original
        fleet.holders[cohort, today] += original | ages_matter
        depot.claims[np.uint64(model.cohorts[cohort]["end"])] += 1
        shipped = episode.shipped_end[event["previous"]]
        end = shipped + original * (_original_end(model, event["installed"]) - shipped)
        if end < period:
            expired += 1
            booked += not original and event["previous"] >= episode.status["first_booked"]
            if rules.scrap or rules.choose:
                episode.failed_end[index] = -1 if rules.scrap else end
                continue
        episode.failed_end[index] = end
        depot.repairing[np.uint64(end)] += 1
    claims, journal = entry["first_return"] - entry["first_claim"], episode.journal[period]
    holding[today] += claims if ages_matter else originals
    fleet.pipeline[period] += claims - (expired if rules.scrap or rules.choose else 0)
    journal["claims"], journal["out_of_warranty"] = claims, expired
    episode.status["booked"] = booked
