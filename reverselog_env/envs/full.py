"""The `full` mode's action: any feasible decision, in units."""

import copy
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from reverselog_env.engine.actions import FIXED, Control
from reverselog_env.engine.batch import NO_ROWS, Batch
from reverselog_env.engine.model import EVERYTHING, Model
from reverselog_env.engine.state import warranty_ends
from reverselog_env.engine.supply import MOST_STOCK, stock_to_ship
from reverselog_env.envs.counts import MOST
from reverselog_env.envs.feasibility import check_rows
from reverselog_env.scenarios.limits import MAX_DEVICES
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError, unknown_name

_COLUMNS = {"assign": ("customer end", "device end", "count"), "sell": ("device end", "count")}


_TRADE = {"order": 0, "extra": 0, "keep": EVERYTHING, "repair": EVERYTHING}  # if left out


class Order(NamedTuple):
    """A checked `full` action."""

    trade: tuple[int, ...]  # as the engine's `Trade`
    assign: Ints
    sell: Ints


class DecisionSpace(spaces.Dict):
    """The `full` action space. Any key may be left out, and there may be any number of rows.

    Which rows are feasible depends on the state, so ``sample`` draws none. It draws the counts, on
    the scale of a period's claims, and is feasible in every state. From version 1 every part is a
    table of fixed shape, in which a row of zeros does nothing, and a count is a table of one cell.
    """

    def __init__(self, model: Model, control: Control) -> None:
        ends, self._version = warranty_ends(model), control.version
        self._typical = int(model.rules.unit) + 1
        parts: dict[str, spaces.Space[Any]]
        if control.version:
            parts = {key: spaces.Box(0, MOST, (1, 1), np.int64) for key in _TRADE}
            parts["sell"] = spaces.Box(0, MOST, (ends, 2), np.int64)
            parts["assign"] = spaces.Box(0, MOST, (2 * ends, 3), np.int64)
        else:
            rows = {"sell": [ends, EVERYTHING], "assign": [ends, ends, EVERYTHING]}
            parts = {
                "extra": spaces.Discrete(MAX_DEVICES + 1),
                "keep": spaces.Discrete(EVERYTHING + 1),
            }
            parts |= {
                k: spaces.Sequence(spaces.MultiDiscrete(n), stack=True) for k, n in rows.items()
            }
        if control.inventory == FIXED:
            parts = {"assign": parts["assign"]}
        elif control.matching == FIXED:
            del parts["assign"]
        super().__init__(parts)

    def sample(self, mask: Any = None, probability: Any = None) -> dict[str, Any]:
        """Return a random action that is feasible in every state."""
        typical = self._typical
        if self._version:
            counts = self.np_random.integers((typical, 2, 4 * typical, typical))
            return self.padded(dict(zip(_TRADE, counts.tolist(), strict=True)))
        extra, keep = self.np_random.integers((typical, 4 * typical))
        action = {key: np.zeros((0, len(names)), np.int64) for key, names in _COLUMNS.items()}
        return {key: (action | {"extra": extra, "keep": keep})[key] for key in self.spaces}

    def padded(self, action: Mapping[str, Any]) -> dict[str, Any]:
        """Return an action of version 1 with every key, in the shapes of the space."""
        whole = {key: np.zeros(part.shape or (), np.int64) for key, part in self.spaces.items()}
        for key, array in whole.items():
            if key in _TRADE:
                array[0] = min(_count(action.get(key, _TRADE[key]), key, EVERYTHING), MOST)
            elif len(rows := _rows(action.get(key), key)) > len(array):
                raise InputError(f"{key} has {len(rows)} rows, and the space holds {len(array)}.")
            else:
                array[: len(rows)] = rows.reshape(-1, array.shape[1])
        return whole

    def contains(self, x: Any) -> bool:
        """Return whether ``x`` has the form of an action, feasible or not."""
        if not (isinstance(x, Mapping) and x.keys() <= self.spaces.keys()):
            return False
        if not self._version:
            return all((np.asarray(v) if k in _COLUMNS else v) in self[k] for k, v in x.items())
        try:
            return all(
                (_rows(v, k) >= 0).all() if k in _COLUMNS else _count(v, k, EVERYTHING) >= 0
                for k, v in x.items()
            )
        except InputError:
            return False


@batch_space.register(DecisionSpace)
def _batch_decisions(space: DecisionSpace, n: int = 1) -> spaces.Tuple:
    """A looped vector env takes one decision per sub-env."""
    return spaces.Tuple(
        [copy.deepcopy(space) for _ in range(n)], int(space.np_random.integers(2**31))
    )


def checked_order(action: Any, keys: tuple[str, ...], batch: Batch, control: Control) -> Order:
    """Return ``action`` as an order, refusing one that cannot be carried out."""
    if not isinstance(action, Mapping):
        raise InputError(f"A full action is a dict of {', '.join(keys)}, not {action!r:.80}.")
    for key in action.keys() - keys:
        raise unknown_name("action key", key, keys)
    order, extra, keep, repair = (
        _count(action[key], key, MOST if key in ("order", "extra") else EVERYTHING)
        if key in action
        else default
        for key, default in _TRADE.items()
    )
    depot, period = batch.episodes.depot, batch.periods.item()
    if order + extra and depot.stock.sum() + depot.on_order.sum() + order + extra > MOST_STOCK:
        raise InputError(
            f"{order + extra:,} more would take the stock past {MOST_STOCK:,} devices."
        )
    assign, sell = _rows(action.get("assign"), "assign"), _rows(action.get("sell"), "sell")
    if len(assign) or len(sell):
        claims = depot.claims[0]
        stock = stock_to_ship(batch.model.rules, period, depot.stock[0], claims, order, extra)
        try:
            check_rows(assign, sell, stock, claims, oldest_first=control.matching == FIXED)
        except InputError as error:
            raise InputError(f"Infeasible action in period {period}: {error}.") from None
    return Order((order, extra, keep, repair), assign, sell)


def _count(value: Any, key: str, limit: int) -> int:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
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
    if not rows[-1, -1]:  # leave out the padding
        rows = rows[: np.flatnonzero(rows.any(axis=1)).max(initial=-1) + 1]
    return np.array(rows, np.int64, order="C")
