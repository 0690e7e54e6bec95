"""What a Box action means."""

import math
from typing import NamedTuple

from reverselog_env.engine.model import EVERYTHING, Model
from reverselog_env.engine.settlement import Trade
from reverselog_env.engine.state import Episodes
from reverselog_env.engine.supply import MOST_STOCK, purchases, shortage_to_order, stock_and_orders
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.jit import part

FIXED, RESIDUAL, DIRECT, EXACT, BOUNDED = range(5)

# Each entry is stretched so that these are its values at 0.5.
SPREADS = 2.0
SLACK_WARRANTIES = 0.1
# A bounded entry is not stretched, but multiplied by its reach. The others are in the `Rules`.
REPAIR_REACH, SLACK_REACH = 0.5, 0.25
BUFFER_UNITS = 0.25
_MOST_EXTRA_UNITS = 20.0


class Control(NamedTuple):
    """Which decisions the action makes, and how it is observed and rewarded."""

    inventory: int  # FIXED is certainty-equivalent
    matching: int  # FIXED is oldest-out-first
    reward: int
    version: int


@part
def _clip(entry: float) -> float:
    return min(max(entry, -1.0), 1.0)


@part
def _stretch(entry: float) -> float:
    """Map [-1, 1] onto the whole line, gently near 0."""
    return _clip(entry) / max(1.0 - abs(entry), 1e-13)


@part
def _shift(mode: int, entry: float, reach: float) -> float:
    return reach * _clip(entry) if mode == BOUNDED else _stretch(entry)


@part
def whole_units(amount: float) -> int:
    """Round to the nearest count, halves up even where arithmetic leaves them a little short."""
    return math.floor(min(max(amount, -EVERYTHING), EVERYTHING) + 0.5 + 1e-9)


@part
def read_trade(model: Model, episode: Episodes, control: Control, action: Floats) -> Trade:
    """Return what the action's first entries say to order, keep and repair."""
    if control.inventory == EXACT:
        return Trade(int(action[0]), int(action[1]), int(action[2]), int(action[3]))
    period = episode.status["period"]
    entry = episode.journal[period]
    spare = max(episode.status["stock"] - entry["claims"], 0)
    if control.inventory == FIXED:
        extra, keep, repair = _shift_the_plan(model, episode, spare, (0.0, 0.0, 0.0))
    elif control.version == 0:
        extra, keep = _buffer_and_level(model, episode, spare, control.inventory, action)
        repair = EVERYTHING
    elif control.inventory != DIRECT:
        shifts = (
            _shift(control.inventory, action[0], model.rules.order_reach),
            _shift(control.inventory, action[1], model.rules.level_reach),
            _shift(control.inventory, action[2], REPAIR_REACH),
        )
        extra, keep, repair = _shift_the_plan(model, episode, spare, shifts)
    else:
        extra = whole_units(min(model.rules.unit * max(_stretch(action[0]), 0.0), _most(model)))
        _, at_once, _ = purchases(model.rules, period, 0, 0, 0, extra)
        keep = _unsold_share(spare, action[1]) + at_once
        repair = whole_units(entry["out_of_warranty"] * (1.0 + _clip(action[2])) / 2)
    order = shortage_to_order(model, period, entry["claims"], episode.status["stock"])
    room = max(MOST_STOCK - stock_and_orders(model, episode), 0) if extra else 0
    return Trade(order, min(extra, room), keep, repair)


@part
def _shift_the_plan(
    model: Model, episode: Episodes, spare: int, shifts: tuple[float, float, float]
) -> tuple[int, int, int]:
    rules, status = model.rules, episode.status
    order_shift, level_shift, repair_shift = shifts
    margin = SPREADS * status["spread"] * level_shift
    level = max(whole_units(status["level"] + margin), 0)
    wanted = status["need"] + SPREADS * status["order_spread"] * order_shift
    extra = max(whole_units(min(wanted, max(_most(model), status["need"]))), 0)
    if rules.order_lead == 0 and status["period"] <= rules.last_order:
        extra = max(min(extra, level - spare), 0)  # nothing is bought only to be sold at once
        spare += extra
    keep = max(level, min(spare - rules.quota, whole_units(status["salvage_level"] + margin)))
    pays = status["repair_worth"] + rules.fee * repair_shift >= rules.fee
    return extra, keep, EVERYTHING * (pays if abs(repair_shift) < 1e12 else repair_shift > 0)


@part
def _most(model: Model) -> float:
    """Return the largest order: one device for each customer, or twice all expected claims."""
    return max(float(model.rules.devices), 2 * model.rules.unit * model.rules.periods)


@part
def _unsold_share(spare: int, entry: float) -> int:
    return whole_units(spare * (1.0 - _clip(entry)) / 2)


@part
def _buffer_and_level(
    model: Model, episode: Episodes, spare: int, mode: int, action: Floats
) -> tuple[int, int]:
    """Read the two entries of version 0."""
    units = min(BUFFER_UNITS * max(_stretch(action[0]), 0.0), _MOST_EXTRA_UNITS)
    extra, status = whole_units(model.rules.unit * units), episode.status
    if mode == DIRECT:
        return extra, extra + _unsold_share(spare, action[1])
    keep = max(whole_units(status["level"] + SPREADS * status["spread"] * _stretch(action[1])), 0)
    return max(min(extra, keep) - spare, 0), keep


@part
def read_slack(model: Model, mode: int, action: Floats, slack: Ints) -> None:
    """Fill in each band's slack from the action's last entries."""
    for band in range(len(slack)):
        if mode == FIXED:
            slack[band] = EVERYTHING
        elif mode == EXACT:
            slack[band] = 0
        else:
            shift = _shift(mode, action[len(action) - len(slack) + band], SLACK_REACH)
            slack[band] = whole_units(SLACK_WARRANTIES * model.rules.max_age * shift)
