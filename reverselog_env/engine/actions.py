"""What a Box action means."""

import math
from typing import NamedTuple

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.jit import part

FIXED, RESIDUAL, DIRECT, EXACT = range(4)
PROFIT, REGRET, SMOOTH_REGRET = range(3)
EVERYTHING = 2**40
MOST_STOCK = 10**9  # no purchase takes the stock past this, since counts are 32-bit

# Each entry is stretched so that these are its values at 0.5.
_BUFFER_UNITS = 0.25
_LEVEL_SPREADS = 2.0
_SLACK_WARRANTIES = 0.1
_MOST_EXTRA_UNITS = 20.0


class Control(NamedTuple):
    """Which decisions the action makes, and how it is rewarded."""

    inventory: int  # FIXED is certainty-equivalent
    matching: int  # FIXED is oldest-out-first
    reward: int


@part
def _clip(entry: float) -> float:
    return min(max(entry, -1.0), 1.0)


@part
def _stretch(entry: float) -> float:
    """Map [-1, 1] onto the whole line, gently near 0."""
    return _clip(entry) / max(1.0 - abs(entry), 1e-13)


@part
def whole_units(amount: float) -> int:
    """Round to the nearest count, halves up even where arithmetic leaves them a little short."""
    return math.floor(min(max(amount, -EVERYTHING), EVERYTHING) + 0.5 + 1e-9)


@part
def read_inventory(model: Model, episode: Episodes, mode: int, action: Floats) -> tuple[int, int]:
    """Return the devices to buy beyond the shortage, and the most to keep."""
    status, unit = episode.status, model.rules.unit
    if mode == FIXED:
        return 0, episode.journal[status["period"]]["level"]
    if mode == EXACT:
        return int(action[0]), int(action[1])
    spare = max(status["stock"] - episode.journal[status["period"]]["claims"], 0)
    extra = whole_units(
        unit * min(_BUFFER_UNITS * max(_stretch(action[0]), 0.0), _MOST_EXTRA_UNITS)
    )
    extra = min(extra, max(MOST_STOCK - status["stock"], 0))
    if mode == DIRECT:
        return extra, extra + whole_units(spare * (1.0 - _clip(action[1])) / 2)
    keep = max(
        whole_units(status["level"] + _LEVEL_SPREADS * status["spread"] * _stretch(action[1])), 0
    )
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
            entry = action[len(action) - len(slack) + band]
            slack[band] = whole_units(_SLACK_WARRANTIES * model.rules.max_age * _stretch(entry))
