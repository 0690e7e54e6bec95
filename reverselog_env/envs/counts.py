"""The exact counts that the `full` mode observes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from reverselog_env.engine.batch import Batch
from reverselog_env.engine.model import EVERYTHING
from reverselog_env.engine.state import RECENT

MOST = 2**31 - 1  # libraries that size their buffers by a bound cope with this one


def read_counts(batch: Batch, version: int) -> dict[str, Any]:
    """Return a copy of everything that can be known in a batch of one."""
    episodes, forecast = batch.episodes, batch.workspaces[0].forecast
    periods = batch.model.rules.periods
    status = episodes.status[0]
    period = int(status["period"])
    today = episodes.journal[0, period] if 0 <= period < periods else None
    flows = np.array(forecast[:4])
    flows[:, : period + 1] = 0

    def number(value: Any) -> Any:
        return np.array([value] if version else value, np.int64)

    counts = {
        "period": np.int64(period),
        "unsold": number(status["unsold"]),
        "level": number(0 if today is None else today["level"]),
        "spread": episodes.status["spread"].copy(),
        "stock": episodes.depot.stock[0].copy(),
        "claims": episodes.depot.claims[0].copy(),
        "repairing": episodes.depot.repairing[0].copy(),
        "pipeline": episodes.fleet.pipeline[0].copy(),
        "owners": episodes.fleet.owners[0].copy(),
        "holders": episodes.fleet.holders[0].copy(),
        "hazard": episodes.fleet.hazard[0].copy(),
        "failures": episodes.evidence.failures[0].copy(),
        "at_risk": episodes.evidence.at_risk[0].copy(),
        "forecast": flows,
    }
    if version:
        prices = forecast.price.copy()
        prices[: max(period, 0)] = episodes.journal["price"][0, : max(period, 0)]
        counts |= {
            "on_order": episodes.depot.on_order[0, :periods].copy(),
            "expired": number(0 if today is None else today["out_of_warranty"]),
            "price": prices,
            "recent": np.reshape([status[name] for name in RECENT], (2, 2)),
            **{name: episodes.status[name].copy() for name in _PLAN},
        }
    return counts


_PLAN = ("salvage_level", "need", "order_spread", "repair_worth")


def counts_space(batch: Batch, version: int) -> spaces.Dict:
    """Return the space of ``read_counts``."""
    parts: dict[str, spaces.Space[Any]] = {"period": spaces.Discrete(batch.model.rules.periods + 1)}
    for name, value in read_counts(batch, version).items():
        if name not in parts:
            whole = value.dtype == np.int32 or (version and value.dtype == np.int64)
            high = 1 if name == "hazard" else MOST if whole else EVERYTHING
            parts[name] = spaces.Box(-high * (name == "need"), high, value.shape, value.dtype)
    return spaces.Dict(parts)
