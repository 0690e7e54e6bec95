"""The worth of stock when the future is known, for any market.

Buying and selling in hindsight is a linear program: orders, shortage purchases, sales in two
channels, and stock. Its optimum is a concave, piecewise linear function of the stock in hand, so
it is known by its slopes: a ladder of rungs, each some units that are worth the same. Stepping
back one period merges that period's offers into the ladder, and takes its net demand off the top.
"""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.model import NO_QUOTA, Model
from reverselog_env.support.arrays import Array, Record, private_zeros
from reverselog_env.support.jit import part, shared_part

_RUNG = np.dtype([("worth", "f8"), ("units", "f8")])
# floor: the worth of every unit below the lowest rung. value: the optimum with no stock.
_FRAME = np.dtype([("bottom", "i8"), ("top", "i8"), ("floor", "f8"), ("value", "f8")])


class Ladder(NamedTuple):
    """The rungs from ``bottom`` up to ``top``. The first unit of stock is on the highest."""

    rungs: Array
    frame: Record  # one


def empty_ladder(model: Model) -> Ladder:
    """Return room for the rungs that every period can add."""
    return Ladder(private_zeros(2 * model.rules.periods + 1, _RUNG), private_zeros(1, _FRAME))


@part
def start_at_the_end(ladder: Ladder) -> None:
    """After the last period, nothing is worth anything."""
    frame = ladder.frame[0]
    frame["bottom"], frame["top"], frame["floor"], frame["value"] = 0, 0, 0.0, 0.0


@part
def allow_sales(ladder: Ladder, price: float, quota: int, salvage: float) -> None:
    """Step back past the chance to sell ``quota`` units at ``price``, and more at ``salvage``."""
    frame = ladder.frame[0]
    floor = frame["floor"] = max(frame["floor"], price if quota == NO_QUOTA else salvage)
    while frame["bottom"] < frame["top"] and ladder.rungs[frame["bottom"]]["worth"] <= floor:
        frame["bottom"] += 1
    _insert(ladder, price, float(quota))


@part
def allow_shortage(ladder: Ladder, claims: float, cost: float) -> None:
    """Step back past the chance to buy a device for each claim. Stock now counts from -claims."""
    ladder.frame[0]["value"] -= claims * cost
    _insert(ladder, cost, claims)


@part
def allow_orders(ladder: Ladder, cost: float) -> float:
    """Step back past an order's delivery. Return the units that are worth more than ``cost``."""
    frame, units = ladder.frame[0], 0.0
    while frame["top"] > frame["bottom"] and ladder.rungs[frame["top"] - 1]["worth"] > cost:
        frame["top"] -= 1
        rung = ladder.rungs[frame["top"]]
        frame["value"] += (rung["worth"] - cost) * rung["units"]
        units += rung["units"]
    _insert(ladder, cost, units)
    return units


@part
def receive(ladder: Ladder, units: float) -> None:
    """Step back past ``units`` that come in whatever is decided."""
    frame = ladder.frame[0]
    while units > 0 and frame["top"] > frame["bottom"]:
        rung = ladder.rungs[frame["top"] - 1]
        taken = min(units, rung["units"])
        frame["value"] += taken * rung["worth"]
        frame["top"] -= taken == rung["units"]
        rung["units"] -= taken
        units -= taken
    frame["value"] += max(units, 0.0) * frame["floor"]


@shared_part
def units_worth(ladder: Ladder, least: float) -> float:
    """Return the units on the rungs that are worth ``least`` or more."""
    frame, units = ladder.frame[0], 0.0
    for index in range(frame["top"] - 1, frame["bottom"] - 1, -1):
        if ladder.rungs[index]["worth"] < least:
            break
        units += ladder.rungs[index]["units"]
    return units


@part
def worth_after(ladder: Ladder, units: float) -> float:
    """Return the worth of one more unit, to someone who has ``units``."""
    frame = ladder.frame[0]
    for index in range(frame["top"] - 1, frame["bottom"] - 1, -1):
        units -= ladder.rungs[index]["units"]
        if units < 0:
            return ladder.rungs[index]["worth"]
    return frame["floor"]


@part
def _insert(ladder: Ladder, worth: float, units: float) -> None:
    frame, rungs = ladder.frame[0], ladder.rungs
    if units <= 0 or worth <= frame["floor"]:
        return
    place = frame["top"]
    while place > frame["bottom"] and rungs[place - 1]["worth"] > worth:
        place -= 1
    if place > frame["bottom"] and rungs[place - 1]["worth"] == worth:
        rungs[place - 1]["units"] += units
        return
    for index in range(frame["top"], place, -1):
        rungs[index] = rungs[index - 1]
    rungs[place]["worth"], rungs[place]["units"] = worth, units
    frame["top"] += 1
