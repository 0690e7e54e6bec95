"""Settings for what may or may not happen: moves of the price, a bad batch and an outage."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from reverselog_env.scenarios.base import Duration, Moment, Settings, Share


def _in_order(window: tuple[int, int]) -> tuple[int, int]:
    if window[0] > window[1]:
        raise ValueError("lists the earlier period first.")
    return window


# The first and the last period in which something can start. One number stands for both.
Window = Annotated[
    tuple[Moment, Moment],
    BeforeValidator(lambda value: (value, value) if isinstance(value, int | np.integer) else value),
    AfterValidator(_in_order),
]


class PriceNoise(Settings):
    """How a spare's price strays from its path.

    The logarithm of their ratio has the standard deviation ``spread``, and keeps the share
    ``persistence`` from one period to the next. The path itself falls by the share ``drop`` when a
    successor launches, in one of the periods ``successor``.
    """

    spread: float = Field(0.0, ge=0, le=1)
    persistence: float = Field(0.93, ge=0, lt=1)
    drop: float = Field(0.0, ge=0, lt=1)
    successor: Window | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, table: Any) -> Any:
        return {"spread": table} if isinstance(table, int | float) else table

    @model_validator(mode="after")
    def _check(self) -> "PriceNoise":
        if self.drop and self.successor is None:
            raise ValueError("drop needs successor, the first and last period of its launch.")
        return self


class Shock(Settings):
    """With some ``chance``, it lasts so many ``periods`` from one of the periods ``start``."""

    chance: Share
    periods: Duration
    start: Window


class BadBatch(Shock):
    """The devices sold during this shock fail ``factor`` times as often, at every age."""

    factor: float = Field(ge=1, le=1000)
