"""The `full` mode: exact counts in, and any feasible decision out."""

import copy
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from reverselog_env.engine.actions import EVERYTHING, FIXED, MOST_STOCK, Control
from reverselog_env.engine.batch import NO_ROWS, Batch
from reverselog_env.engine.state import warranty_ends
from reverselog_env.engine.supply import stock_to_ship
from reverselog_env.envs.feasibility import check_rows
from reverselog_env.scenarios.limits import MAX_DEVICES
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError, unknown_name

_COLUMNS = {"assign": ("customer end", "device end", "count"), "sell": ("device end", "count")}


class Order(NamedTuple):
    """A checked `full` action."""

    extra: int
    keep: int
    assign: Ints
    sell: Ints


class DecisionSpace(spaces.Dict):
    """The `full` action space. Any key may be left out.

    Which rows are feasible depends on the state, so ``sample`` draws none. It draws ``extra`` and
    ``keep``, on the scale of a period's claims, and is feasible in every state.
    """

    def __init__(self, batch: Batch, control: Control) -> None:
        ends = warranty_ends(batch.model)
        parts: dict[str, spaces.Space[Any]] = {}
        if control.inventory != FIXED:
            parts["extra"] = spaces.Discrete(MAX_DEVICES + 1)
            parts["keep"] = spaces.Discrete(EVERYTHING + 1)
            parts["sell"] = spaces.Sequence(spaces.MultiDiscrete([ends, EVERYTHING]), stack=True)
        if control.matching != FIXED:
            row = spaces.MultiDiscrete([ends, ends, EVERYTHING])
            parts["assign"] = spaces.Sequence(row, stack=True)
        super().__init__(parts)
        self._typical = int(batch.model.rules.unit) + 1

    def sample(self, mask: Any = None, probability: Any = None) -> dict[str, Any]:
        """Return a random action that is feasible in every state."""
        extra, keep = self.np_random.integers((self._typical, 4 * self._typical))
        action = {key: np.zeros((0, len(names)), np.int64) for key, names in _COLUMNS.items()}
        return {key: (action | {"extra": extra, "keep": keep})[key] for key in self.spaces}

    def contains(self, x: Any) -> bool:
        """Return whether ``x`` has the form of an action, feasible or not."""
        return isinstance(x, Mapping) and all(
            key in self.spaces and (np.asarray(value) if key in _COLUMNS else value) in self[key]
            for key, value in x.items()
        )


@batch_space.register(DecisionSpace)
def _batch_decisions(space: DecisionSpace, n: int = 1) -> spaces.Tuple:
    """A looped vector env takes one decision per sub-env."""
    return spaces.Tuple(
        [copy.deepcopy(space) for _ in range(n)], int(space.np_random.integers(2**31))
    )


def full_observation(batch: Batch) -> dict[str, Any]:
    """Return a copy of everything that can be known in a batch of one."""
    episodes, forecast = batch.episodes, batch.workspaces[0].forecast
    period, unsold, *_ = episodes.status[0].item()
    flows = np.array(forecast[:4])
    flows[:, : period + 1] = 0
    over = period == batch.model.rules.periods
    return {
        "period": np.int64(period),
        "unsold": np.array(unsold, np.int64),
        "level": np.array(0 if over else episodes.journal[0, period]["level"], np.int64),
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


def full_observation_space(batch: Batch) -> spaces.Dict:
    """Return the space of ``full_observation``."""
    rules = batch.model.rules
    parts: dict[str, spaces.Space[Any]] = {
        "period": spaces.Discrete(rules.periods + 1),
    }
    for name, value in full_observation(batch).items():
        if name not in parts:
            high = 1 if name == "hazard" else 2**31 - 1 if value.dtype == np.int32 else EVERYTHING
            parts[name] = spaces.Box(0, high, value.shape, value.dtype)
    return spaces.Dict(parts)


def checked_order(action: Any, keys: tuple[str, ...], batch: Batch, control: Control) -> Order:
    """Return ``action`` as an order, refusing one that cannot be carried out."""
    if not isinstance(action, Mapping):
        raise InputError(f"A full action is a dict of {', '.join(keys)}, not {action!r:.80}.")
    for key in action.keys() - keys:
        raise unknown_name("action key", key, keys)
    extra = _count(action.get("extra", 0), "extra", MAX_DEVICES)
    if batch.episodes.status["stock"][0] + extra > MOST_STOCK:
        raise InputError(f"extra = {extra:,} would take the stock past {MOST_STOCK:,} devices.")
    keep = _count(action.get("keep", EVERYTHING), "keep", EVERYTHING)
    assign, sell = _rows(action.get("assign"), "assign"), _rows(action.get("sell"), "sell")
    if len(assign) or len(sell):
        _check_feasible(batch, extra, assign, sell, oldest_first=control.matching == FIXED)
    return Order(extra, keep, assign, sell)


def _count(value: Any, key: str, limit: int) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        whole = isinstance(value, float | np.floating) and float(value).is_integer()
        count = int(value) if whole else -1
    if not 0 <= count <= limit:
        raise InputError(f"{key} must be a whole number from 0 to {limit:,}, not {value!r:.80}.")
    return count


def _rows(value: Any, key: str) -> Ints:
    if value is None:
        return NO_ROWS
    try:
        rows = np.asarray(value)
    except ValueError:
        rows = np.asarray(None)
    if rows.size == 0:
        return NO_ROWS
    whole = rows.dtype.kind in "iu" or (
        rows.dtype.kind == "f" and bool(((rows == rows.round()) & (abs(rows) < EVERYTHING)).all())
    )
    if not whole or rows.shape[1:] != (len(_COLUMNS[key]),):
        columns = ", ".join(_COLUMNS[key])
        raise InputError(f"{key} needs rows of whole numbers ({columns}), not {value!r:.80}.")
    return np.array(rows, np.int64, order="C")


def _check_feasible(batch: Batch, extra: int, assign: Ints, sell: Ints, oldest_first: bool) -> None:
    depot, period = batch.episodes.depot, batch.periods.item()
    stock = stock_to_ship(batch.model, period, depot.stock[0], depot.claims[0], extra)
    try:
        check_rows(assign, sell, stock, depot.claims[0], oldest_first)
    except InputError as error:
        raise InputError(f"Infeasible action in period {period}: {error}.") from None
