"""From a trade to the steering action that comes nearest to it, by search."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reverselog_env.kit import ONLY, Array, Trade

_TRADING = ("ordering_shift", "selling_shift", "selling_margin", "buffer", "cover", "repair_margin")
# A small move often changes nothing, so the first pass tries the whole reach, the nearest first.
_PASSES = ([step / 8 for step in range(1, 9)], [1 / 16], [1 / 32], [1 / 64])


def nearest_dials(
    squad: Any, effect_of: Callable[[Trade], Sequence[int]], wanted: Sequence[int]
) -> Array:
    """Return the action for a ``SteeredSquad`` of one whose trade has an effect nearest ``wanted``.

    The search starts from all zeros, and moves a dial only if that comes nearer.
    """

    def distance(action: Array) -> int:
        squad.panel.actions[0] = action
        squad.decide(ONLY)  # which plays nothing
        trade = Trade(*squad.exchange.actions[0].astype(int).tolist())
        return int(abs(np.subtract(effect_of(trade), wanted)).sum())

    best, names = np.zeros(len(squad.dials.live), np.float32), list(squad.dials.reach)
    moves = np.eye(len(best), dtype=np.float32)[squad.dials.live & np.isin(names, _TRADING)]
    nearest = distance(best)
    for steps, move in itertools.product(_PASSES, moves):
        for trial in [(best + way * step * move).clip(-1, 1) for step in steps for way in (1, -1)]:
            if nearest and (found := distance(trial)) < nearest:
                best, nearest = trial, found
    return best
