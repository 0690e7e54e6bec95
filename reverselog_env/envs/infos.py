"""What a step's ``info`` holds."""

from typing import Any

import numpy as np

from reverselog_env.engine.journal import FIRST_JOURNAL, JOURNAL
from reverselog_env.engine.play import Exchange
from reverselog_env.support.arrays import Array

FLOWS = (FIRST_JOURNAL.names or (), JOURNAL.names or ())  # by version
_NO_PERIOD = -1


def outcomes(standing: Array) -> dict[str, Array]:
    """Return profit so far. The bound and regret tell the future, so they are 0 until the end."""
    profit, over = standing["profit"].copy(), standing["left"] == 0
    gap = standing["bound"] - profit
    # Two ways to the same optimum can differ in the last bits.
    differs = abs(gap) > 1e-6 + 1e-12 * abs(profit)
    return {"profit": profit, "bound": standing["bound"] * over, "regret": gap * (over & differs)}


def single_info(exchange: Exchange, version: int) -> dict[str, Any]:
    """Return the info of the step that a single env has just made."""
    info = dict(zip(FLOWS[version], exchange.closed.item()))  # noqa: B905 - version 0 has fewer
    left, profit, _ = exchange.standing.item()
    if left == 0:
        info |= {name: values.item() + 0.0 for name, values in outcomes(exchange.standing).items()}
    elif version:
        info["profit"], info["bound"], info["regret"] = profit, 0.0, 0.0
    return info


def first_info(version: int) -> dict[str, Any]:
    """Return the info of a reset, which from version 1 has the keys of a step's."""
    if not version:
        return {}
    blank = dict(zip(FLOWS[version], np.zeros(1, JOURNAL).item(), strict=True))
    return blank | {"period": _NO_PERIOD, "profit": 0.0, "bound": 0.0, "regret": 0.0}


def vector_infos(exchange: Exchange, version: int, played: Array, fresh: Array) -> dict[str, Any]:
    """Return infos as Gymnasium batches them: an array per key, and a mask under ``_key``.

    They are for the sub-envs that have just ``played``, and for those that are ``fresh``.
    """
    infos: dict[str, Any] = {}
    shown = played | fresh if version else played
    if shown.any():
        closed = exchange.closed.view(np.uint8).copy().view(JOURNAL)
        if not played.all():
            closed[~played] = 0
            closed["period"][shown & ~played] = _NO_PERIOD
        masks = shown[None].repeat(len(FLOWS[version]), axis=0)  # cheaper than a copy for each
        for name, mask in zip(FLOWS[version], masks, strict=True):
            infos[name], infos[f"_{name}"] = closed[name], mask
    ended = shown if version else played & (exchange.standing["left"] == 0)
    if ended.any():
        for name, values in outcomes(exchange.standing).items():
            infos[name], infos[f"_{name}"] = np.where(ended & played, values, 0.0), ended.copy()
    return infos
