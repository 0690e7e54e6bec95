"""The worth of stock when the future is known, for any market.

Buying and selling in hindsight is a linear program: orders, shortage purchases, sales in two
channels, and stock. Its optimum is a concave, piecewise linear function of the stock in hand, so
it is known by its slopes: a ladder of rungs, each some units that are worth the same. Stepping
back one period merges that period's offers into the ladder, and takes its net demand off the top.
"""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.model import NO_QUOTA, Model
from reverselog_env.support.arrays import Array
from reverselog_env.support.jit import part, shared_part

RUNG = np.dtype([("worth", "f8"), ("units", "f8")])


class Ladder(NamedTuple):
    """The rungs from ``bottom`` up to ``top``. The first unit of stock is on the highest.

    Each step returns a new ladder over the same rungs, so that its numbers stay in registers.
    """

    rungs: Array
    bottom: int
    top: int
    floor: float  # the worth of every unit below the lowest rung
    value: float  # the optimum with no stock


def most_rungs(model: Model) -> int:
    """Return how many rungs all periods together can add."""
    return 2 * model.rules.periods + 1


@part
def at_the_end(rungs: Array) -> Ladder:
    """After the last period, nothing is worth anything."""
    return Ladder(rungs, 0, 0, 0.0, 0.0)


@part
def copied(ladder: Ladder, rungs: Array) -> Ladder:
    """Return the same ladder on other ``rungs``."""
    for index in range(np.uint64(ladder.bottom), np.uint64(ladder.top)):
        rungs[index] = ladder.rungs[index]
    return Ladder(rungs, ladder.bottom, ladder.top, ladder.floor, ladder.value)


@part
def hold(ladder: Ladder, cost: float) -> Ladder:
    """Step back past the ``cost`` of keeping each unit from one period to the next."""
    rungs, bottom, top, floor, value = ladder
    for index in range(np.uint64(bottom), np.uint64(top if cost else bottom)):
        rungs[index]["worth"] -= cost
    return Ladder(rungs, bottom, top, floor - cost, value)


@part
def allow_sales(ladder: Ladder, price: float, quota: int, salvage: float) -> Ladder:
    """Step back past the chance to sell ``quota`` units at ``price``, and more at ``salvage``."""
    rungs, bottom, top, floor, value = ladder
    floor = max(floor, price if quota == NO_QUOTA else salvage)
    while bottom < top and rungs[np.uint64(bottom)]["worth"] <= floor:
        bottom += 1
    return _insert(Ladder(rungs, bottom, top, floor, value), price, float(quota))


@part
def allow_shortage(ladder: Ladder, claims: float, cost: float) -> Ladder:
    """Step back past the chance to buy a device for each claim. Stock now counts from -claims."""
    rungs, bottom, top, floor, value = ladder
    return _insert(Ladder(rungs, bottom, top, floor, value - claims * cost), cost, claims)


@part
def allow_orders(ladder: Ladder, cost: float) -> tuple[Ladder, float]:
    """Step back past an order's delivery. Also return the units worth more than ``cost``."""
    (rungs, bottom, top, floor, value), units = ladder, 0.0
    while top > bottom and rungs[np.uint64(top - 1)]["worth"] > cost:
        top -= 1
        rung = rungs[np.uint64(top)]
        value += (rung["worth"] - cost) * rung["units"]
        units += rung["units"]
    return _insert(Ladder(rungs, bottom, top, floor, value), cost, units), units


@part
def receive(ladder: Ladder, units: float) -> Ladder:
    """Step back past ``units`` that come in whatever is decided."""
    rungs, bottom, top, floor, value = ladder
    while units > 0 and top > bottom:
        rung = rungs[np.uint64(top - 1)]
        if units < rung["units"]:
            rung["units"] -= units
            return Ladder(rungs, bottom, top, floor, value + units * rung["worth"])
        value += rung["units"] * rung["worth"]
        units -= rung["units"]
        top -= 1
    return Ladder(rungs, bottom, top, floor, value + max(units, 0.0) * floor)


@shared_part
def units_worth(ladder: Ladder, least: float) -> float:
    """Return the units on the rungs that are worth ``least`` or more."""
    units = 0.0
    for index in range(ladder.top - 1, ladder.bottom - 1, -1):
        if ladder.rungs[index]["worth"] < least:
            break
        units += ladder.rungs[index]["units"]
    return units


@part
def worth_after(ladder: Ladder, units: float) -> float:
    """Return the worth of one more unit, to someone who has ``units``."""
    for index in range(ladder.top - 1, ladder.bottom - 1, -1):
        units -= ladder.rungs[index]["units"]
        if units < 0:
            return ladder.rungs[index]["worth"]
    return ladder.floor


@part
def _insert(ladder: Ladder, worth: float, units: float) -> Ladder:
    rungs, bottom, top, floor, value = ladder
    if units <= 0 or worth <= floor:
        return ladder
    place = top
    while place > bottom and rungs[np.uint64(place - 1)]["worth"] > worth:
        place -= 1
    if place > bottom and rungs[np.uint64(place - 1)]["worth"] == worth:
        rungs[np.uint64(place - 1)]["units"] += units
        return ladder
    for index in range(np.uint64(place), np.uint64(top)):  # each rung above moves up by one
        rung = rungs[index]
        rung["worth"], rung["units"], worth, units = worth, units, rung["worth"], rung["units"]
    rungs[np.uint64(top)]["worth"], rungs[np.uint64(top)]["units"] = worth, units
    return Ladder(rungs, bottom, top + 1, floor, value)
