"""Settings that vary over time: sales, prices and repair times."""

import functools
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reverselog_env.scenarios.base import Amount, Duration, Positive, Settings
from reverselog_env.scenarios.limits import MAX_PERIODS
from reverselog_env.support.arrays import Floats

_SHAPE_DEFAULTS = {"shape": "linear", "periods": 26, "end": 1 / 3}
_line = functools.lru_cache(maxsize=256)(np.linspace)  # building a scenario asks for each often


class Sales(Settings):
    """When customers buy: a ``shape`` over some ``periods``, or ``weights`` from period 0.

    ``end`` is the last period's rate as a share of the first's, or of the peak's for a bell.
    """

    shape: Literal["linear", "geometric", "bell"] | None = None
    periods: Duration | None = None
    end: Amount | None = None
    weights: tuple[Amount, ...] | None = Field(None, max_length=MAX_PERIODS)

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, table: Any) -> Any:
        if isinstance(table, list | tuple | np.ndarray):
            return {"weights": list(table)}
        if isinstance(table, dict) and table.get("weights") is None:
            return _SHAPE_DEFAULTS | {key: v for key, v in table.items() if v is not None}
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.weights is not None and (self.shape or self.periods or self.end is not None):
            raise ValueError("give either weights, or shape, periods and end.")
        if not self._rates().any():
            raise ValueError("no period has any sales.")
        return self

    def _rates(self) -> Floats:
        if self.weights is not None:
            return np.array(self.weights)
        assert self.periods is not None and self.end is not None
        along = _line(0, 1, self.periods)
        if self.shape == "linear":
            return 1 + (self.end - 1) * along
        return self.end ** (along if self.shape == "geometric" else (2 * along - 1) ** 2)

    def shares(self) -> Floats:
        """Return each period's share of sales, up to the last period that has any."""
        rates = self._rates()
        rates = rates[: rates.nonzero()[0][-1] + 1]
        return rates / rates.sum()


class PricePath(Settings):
    """Money per device: a line from ``start`` to ``end`` over the horizon, or ``values``."""

    start: Amount | None = None
    end: Amount | None = None
    values: tuple[Amount, ...] | None = Field(None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, table: Any) -> Any:
        if isinstance(table, list | tuple | np.ndarray):
            return {"values": list(table)}
        if isinstance(table, int | float | str):
            return {"start": table, "end": table}
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        line = [value is not None for value in (self.start, self.end)]
        if any(line) if self.values else not all(line):
            raise ValueError("give either start and end, or values.")
        return self

    def over(self, horizon: int) -> Floats:
        """Return the value in each period; listed values may stop short of ``horizon``."""
        if self.values is not None:
            return np.array(self.values[:horizon])
        assert self.start is not None and self.end is not None
        return _line(self.start, self.end, horizon).copy()


class RandomLeadTime(Settings):
    """A repair takes one of ``periods``, picked in proportion to ``shares`` (default: evenly)."""

    periods: tuple[Duration, ...] = Field(min_length=1)
    shares: tuple[Positive, ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shares is not None and len(self.shares) != len(self.periods):
            raise ValueError(
                f"{len(self.periods)} periods need as many shares, not {len(self.shares)}."
            )
        return self

    def chances(self) -> Floats:
        """Return the chance of each lead time from 0."""
        weights = np.bincount(self.periods, self.shares)
        return weights / weights.sum()
