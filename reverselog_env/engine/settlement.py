"""The rest of a period: buy, assign, sell, and count the money."""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.inflow import add_new_devices
from reverselog_env.engine.matching import choose_devices, pair_in_order
from reverselog_env.engine.model import Model
from reverselog_env.engine.state import Depot, Episodes, clear, warranty_ends
from reverselog_env.support.arrays import Ints
from reverselog_env.support.jit import part

BANDS = 4


class Decision(NamedTuple):
    """What to do in a period. The rows come first, and the rules settle what they leave."""

    extra: int  # devices to buy beyond the shortage
    keep: int  # sell the oldest devices, down to this many
    slack: Ints  # [band of customers, oldest first]
    assign: Ints  # rows of customer end, device end, count
    sell: Ints  # rows of device end, count


class Desk(NamedTuple):
    """One thread's room for matching, by warranty end."""

    wanted: Ints
    chosen: Ints
    next_served: Ints  # the index on the tape of the first claim not yet served
    rows: Ints
    slack: Ints


class Exposure(NamedTuple):
    """The fees that a period's shipments will cause."""

    certain: float  # read off the tape
    expected: float  # from the true failure law


def empty_desk(model: Model) -> Desk:
    """Return room for one period's matching."""
    ends = warranty_ends(model)
    by_end = (np.zeros(ends, np.int64) for _ in range(3))
    return Desk(*by_end, np.zeros((2 * ends, 3), np.int64), np.zeros(BANDS, np.int64))  # type: ignore[call-arg]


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
def settle(model: Model, episode: Episodes, desk: Desk, decision: Decision) -> Exposure:
    """Carry out a feasible ``decision`` and close the period."""
    status, period = episode.status, episode.status["period"]
    entry = episode.journal[period]
    entry["bought"] = max(entry["claims"] - status["stock"], 0) + decision.extra
    add_new_devices(model, episode, entry["bought"])

    entry["shipped"] = entry["shipped_new"] = entry["uncovered"] = 0
    first, stop = customer_range(model, period)
    index = episode.tape.schedule[period]["first_claim"]
    for end in range(first, stop):
        desk.next_served[end] = index
        index += episode.depot.claims[end]
    certain, expected, rows = 0.0, 0.0, decision.assign
    for by_rule in (False, True):
        if by_rule:
            rows = desk.rows[: _match_by_slack(model, episode, desk, decision.slack)]
        exposure = _ship(model, episode, desk, rows)
        certain, expected = certain + exposure.certain, expected + exposure.expected
    entry["shipped_refurbished"] = entry["shipped"] - entry["shipped_new"]

    held = status["stock"]
    _sell(episode, decision.sell, 0 if period == model.rules.periods - 1 else decision.keep)
    entry["sold"], entry["inventory"] = held - status["stock"], status["stock"]
    entry["cash"] = entry["sold"] * entry["price"] - entry["bought"] * entry["cost"] - entry["fees"]
    status["profit"] += entry["cash"]
    return Exposure(certain, expected)


@part
def _take(depot: Depot, end: int, count: int) -> int:
    """Take devices from stock, refurbished ones first. Return how many were unused."""
    depot.stock[end] -= count
    unused = max(depot.unused[end] - depot.stock[end], 0)
    depot.unused[end] -= unused
    return unused


@part
def _match_by_slack(model: Model, episode: Episodes, desk: Desk, slack: Ints) -> int:
    """Fill the desk's rows for the claims not yet served, and return how many there are."""
    period, depot = episode.status["period"], episode.depot
    if episode.journal[period]["shipped"] == episode.journal[period]["claims"]:
        return 0
    first, stop = customer_range(model, period)
    oldest, newest = episode.status["oldest"], period + model.rules.oem_warranty
    wanted, chosen = desk.wanted[oldest : newest + 1], desk.chosen[oldest : newest + 1]
    clear(wanted)
    for band in range(BANDS):
        for end in range(band_start(first, stop, band), band_start(first, stop, band + 1)):
            place = min(max(end - slack[band], oldest), newest) - oldest
            wanted[np.uint64(place)] += depot.claims[np.uint64(end)]
    choose_devices(depot.stock[oldest : newest + 1], wanted, chosen)
    return pair_in_order(depot.claims[first:stop], chosen, first, oldest, desk.rows)


@part
def _ship(model: Model, episode: Episodes, desk: Desk, rows: Ints) -> Exposure:
    rules, period, cdf = model.rules, episode.status["period"], episode.tape.replacement_cdf
    shipped, unused, uncovered, certain, expected = 0, 0, 0, 0, 0.0
    for row in range(len(rows)):
        customer, device, count = rows[row, 0], rows[row, 1], rows[row, 2]
        first = desk.next_served[customer]
        desk.next_served[customer] += count
        episode.depot.claims[customer] -= count
        shipped += count
        unused += _take(episode.depot, device, count)
        for index in range(np.uint64(first), np.uint64(first + count)):
            episode.shipped_end[index] = device
        if device < customer and count > 0:
            uncovered += count * (customer - device)
            for index in range(first, first + count):
                certain += episode.tape.events[index]["next_claim"] > device
            last_age = min(customer, rules.periods - 1) - period
            expected += count * (cdf[last_age] - cdf[min(max(device - period, 0), last_age)])
    entry = episode.journal[period]
    entry["shipped"] += shipped
    entry["shipped_new"] += unused
    entry["uncovered"] += uncovered
    episode.status["stock"] -= shipped
    return Exposure(certain * rules.fee, expected * rules.fee)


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
