"""The rest of a period: buy, assign, sell, and count the money."""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.matching import choose_devices, list_in_order
from reverselog_env.engine.model import Model
from reverselog_env.engine.scaling import total
from reverselog_env.engine.state import Depot, Episodes, clear, warranty_ends
from reverselog_env.engine.supply import buy
from reverselog_env.support.arrays import Ints, private_zeros
from reverselog_env.support.jit import part

BANDS = 4


class Trade(NamedTuple):
    """What to buy, keep and repair in a period."""

    order: int  # devices to order; if they come at once, they count towards the shortage
    extra: int  # more to order, which do not
    keep: int  # after the `sell` rows, sell the oldest devices down to this many
    repair: int  # the most out-of-warranty devices to repair, where that is a choice


class Decision(NamedTuple):
    """All that is done in a period."""

    trade: Trade
    slack: Ints  # [band of customers, oldest first]; used if there are no `assign` rows
    wanted: Ints  # [warranty end]: the devices to ship; if not empty, used in place of the slack
    assign: Ints  # rows of customer end, device end, count, for every claim
    sell: Ints  # rows of device end, count


class Desk(NamedTuple):
    """One thread's room for matching, by warranty end."""

    wanted: Ints
    chosen: Ints
    next_served: Ints  # the index on the tape of the first claim not yet served
    slack: Ints


def empty_desk(model: Model) -> Desk:
    """Return room for one period's matching."""
    wanted, chosen, next_served = private_zeros((3, warranty_ends(model)), np.int32)
    return Desk(wanted, chosen, next_served, private_zeros(BANDS, np.int64))


@part
def customer_range(model: Model, period: int) -> tuple[int, int]:
    """Return the first warranty end that a claim of ``period`` can have, and one past the last."""
    first = max(period, model.cohorts[0]["end"])
    newest = min(period, model.rules.sales_periods) - 1 + model.rules.max_age
    return first, max(newest + 1, first)


@part
def band_start(first: int, stop: int, band: int) -> int:
    """Return where a band starts, when the ends from ``first`` to ``stop`` are split evenly."""
    return first + (stop - first) * band // BANDS


@part
def settle(model: Model, episode: Episodes, desk: Desk, decision: Decision) -> None:
    """Carry out a feasible ``decision`` and close the period."""
    status, period = episode.status, episode.status["period"]
    entry = episode.journal[period]
    buy(model, episode, decision.trade.order, decision.trade.extra)

    ends = slice(status["oldest"], period + model.rules.oem_warranty + 1)
    clear(desk.chosen[ends])
    if len(decision.assign):
        _assign_rows(model, episode, desk, decision.assign)
    elif entry["claims"]:
        _assign_in_order(model, episode, desk, decision)
    _ship(model, episode, episode.depot.stock[ends], episode.depot.unused[ends], desk.chosen[ends])

    held = status["stock"]
    expired = episode.depot.stock[status["oldest"] : period if model.rules.expired_charge else 0]
    sold_expired = total(expired)
    _sell(episode, decision.sell, 0 if period == model.rules.periods - 1 else decision.trade.keep)
    sold_expired -= total(expired)
    entry["sold"], entry["inventory"] = held - status["stock"], status["stock"]
    entry["salvaged"] = max(entry["sold"] - model.rules.quota, 0)
    repaired = _repair_or_scrap(model, episode, decision.trade.repair)
    entry["scrapped"] = entry["out_of_warranty"] - repaired
    entry["fees"] = repaired * model.rules.fee

    income, spent = entry["sold"] * entry["price"], entry["bought"] * entry["cost"]
    income -= entry["salvaged"] * (entry["price"] - entry["salvage_price"])
    spent += entry["short"] * (entry["shortage_cost"] - entry["cost"])
    spent += sold_expired * model.rules.expired_charge
    counts = episode.journal[period : period + 1].view(np.int64)
    for charge in model.charges:
        spent += charge["money"] * counts[charge["column"]]
    entry["cash"] = income - spent - entry["fees"]
    status["profit"] += entry["cash"]


@part
def _repair_or_scrap(model: Model, episode: Episodes, most: int) -> int:
    """Return how many of the period's out-of-warranty devices go to repair."""
    period = episode.status["period"]
    if not model.rules.choose:
        return 0 if model.rules.scrap else episode.journal[period]["out_of_warranty"]
    entry, repaired = episode.tape.schedule[period], 0
    for index in range(entry["first_claim"], entry["first_return"]):
        end = episode.failed_end[index]
        if end < period and repaired < most:
            episode.depot.repairing[end] += 1
            repaired += 1
        elif end < period:
            episode.failed_end[index] = -1
    episode.fleet.pipeline[period] += repaired
    return repaired


@part
def _assign_rows(model: Model, episode: Episodes, desk: Desk, rows: Ints) -> None:
    period = episode.status["period"]
    index = episode.tape.schedule[period]["first_claim"]
    first, stop = customer_range(model, period)
    for end in range(first, stop):
        desk.next_served[end] = index
        index += episode.depot.claims[end]
    for row in range(len(rows)):
        customer, device, count = rows[row, 0], rows[row, 1], rows[row, 2]
        served = episode.shipped_end[desk.next_served[customer] :]
        for index in range(count):
            served[index] = device
        desk.next_served[customer] += count
        desk.chosen[device] += count


@part
def _assign_in_order(model: Model, episode: Episodes, desk: Desk, decision: Decision) -> None:
    period, depot = episode.status["period"], episode.depot
    first, stop = customer_range(model, period)
    oldest, newest = episode.status["oldest"], period + model.rules.oem_warranty
    wanted, chosen = desk.wanted[oldest : newest + 1], desk.chosen[oldest : newest + 1]
    clear(wanted)
    if len(decision.wanted):
        wanted = decision.wanted[oldest : newest + 1]
    for band in range(0 if len(decision.wanted) else BANDS):
        for end in range(band_start(first, stop, band), band_start(first, stop, band + 1)):
            place = min(max(end - decision.slack[band], oldest), newest) - oldest
            wanted[np.uint64(place)] += depot.claims[np.uint64(end)]
    choose_devices(depot.stock[oldest : newest + 1], wanted, chosen)
    # The tape lists claims in order of warranty end, so this pairs them in sorted order.
    entry = episode.tape.schedule[period]
    list_in_order(chosen, oldest, episode.shipped_end[entry["first_claim"] : entry["first_return"]])


@part
def _ship(model: Model, episode: Episodes, stock: Ints, unused: Ints, chosen: Ints) -> None:
    """Take the chosen devices from stock. Of those with one end, refurbished ones go first."""
    period, new, uncovered = episode.status["period"], 0, 0
    for end in range(len(stock)):
        stock[end] -= chosen[end]
        new += max(unused[end] - stock[end], 0)
        unused[end] = min(unused[end], stock[end])
    tape, entry = episode.tape.schedule[period], episode.journal[period]
    for index in range(np.uint64(tape["first_claim"]), np.uint64(tape["first_return"])):
        customer = model.cohorts[episode.tape.events[index]["cohort"]]["end"]
        uncovered += max(customer - episode.shipped_end[index], 0)
    first, stop = customer_range(model, period)
    clear(episode.depot.claims[first:stop])
    episode.status["stock"] -= entry["claims"]
    entry["shipped"], entry["uncovered"] = entry["claims"], uncovered
    entry["shipped_new"], entry["shipped_refurbished"] = new, entry["claims"] - new


@part
def _take(depot: Depot, end: int, count: int) -> None:
    depot.stock[end] -= count
    depot.unused[end] = min(depot.unused[end], depot.stock[end])


@part
def _sell(episode: Episodes, rows: Ints, keep: int) -> None:
    status, depot = episode.status, episode.depot
    for row in range(len(rows)):
        _take(depot, rows[row, 0], rows[row, 1])
        status["stock"] -= rows[row, 1]
    end = status["oldest"]
    while status["stock"] > 0 and (status["stock"] > keep or depot.stock[end] == 0):
        count = min(max(status["stock"] - keep, 0), depot.stock[end])
        _take(depot, end, count)
        status["stock"] -= count
        end += depot.stock[end] == 0
    status["oldest"] = end if status["stock"] else len(depot.stock)
