"""Failure laws: how long a device lasts in a customer's hands.

Age counts periods from 1, and a life in (k - 1, k] fails at age k.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from reverselog_env.scenarios.base import Amount, Positive, Settings, Share
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import unknown_name


class Law(Settings):
    """A distribution of lives. A new law gives its survival curve and joins ``LAWS``."""

    law: str

    @abstractmethod
    def survival(self, ages: Floats) -> Floats:
        """Return the chance of outliving each of ``ages``, which are 1, 2, 3 and so on."""

    def hazards(self, max_age: int) -> Floats:
        """Return the chance of failing at ages 1 to ``max_age``, given survival until then."""
        with np.errstate(over="ignore", under="ignore"):
            after = self.survival(np.arange(1.0, max_age + 1))
        before = np.concatenate(([1.0], after[:-1]))
        return np.clip(1 - np.divide(after, before, out=np.zeros(max_age), where=before > 0), 0, 1)


def _parse_law(table: Any) -> Any:
    if isinstance(table, str):
        table = {"law": table}
    if not isinstance(table, Mapping):
        return table
    if str(table.get("law")) not in LAWS:
        raise unknown_name("law", table.get("law", ""), LAWS)
    return LAWS[table["law"]].model_validate(table)


AnyLaw = Annotated[SerializeAsAny[Law], BeforeValidator(_parse_law)]


class Exponential(Law):
    """A constant hazard."""

    law: str = "exponential"
    mean: Positive

    def survival(self, ages: Floats) -> Floats:
        return np.exp(-ages / self.mean)

    def hazards(self, max_age: int) -> Floats:
        # Equal to the last bit, so that the engine sees that age does not matter.
        return np.full(max_age, -math.expm1(-1 / self.mean))


class Uniform(Law):
    """A life anywhere between ``low`` and ``high``."""

    law: str = "uniform"
    low: Amount = 0
    high: Positive

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.high <= self.low:
            raise ValueError(f"high ({self.high:g}) must be above low ({self.low:g}).")
        return self

    def survival(self, ages: Floats) -> Floats:
        return np.clip((self.high - ages) / (self.high - self.low), 0, 1)


class Lognormal(Law):
    """A life whose logarithm is normal, with mean log(``median``) and deviation ``sigma``."""

    law: str = "lognormal"
    median: Positive
    sigma: Positive

    def survival(self, ages: Floats) -> Floats:
        scores = np.log(ages / self.median) / (self.sigma * math.sqrt(2))
        return np.array([math.erfc(score) / 2 for score in scores])


class Weibull(Law):
    """A hazard that falls with age for a ``shape`` under 1, and rises for one above."""

    law: str = "weibull"
    shape: Positive
    scale: Positive

    def survival(self, ages: Floats) -> Floats:
        return np.exp(-((ages / self.scale) ** self.shape))


class Table(Law):
    """Hazards from age 1. The last one holds for all later ages."""

    law: str = "table"
    hazard: tuple[Share, ...] = Field(min_length=1)

    def survival(self, ages: Floats) -> Floats:
        return np.cumprod(1 - self.hazards(len(ages)))

    def hazards(self, max_age: int) -> Floats:
        return np.array(self.hazard)[np.minimum(np.arange(max_age), len(self.hazard) - 1)]


class Mixture(Law):
    """Each device follows one of ``parts``, picked in proportion to ``shares``."""

    law: str = "mixture"
    parts: tuple[AnyLaw, ...] = Field(min_length=1)
    shares: tuple[Positive, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.shares) != len(self.parts):
            raise ValueError(
                f"{len(self.parts)} parts need as many shares, not {len(self.shares)}."
            )
        return self

    def survival(self, ages: Floats) -> Floats:
        return np.average([part.survival(ages) for part in self.parts], 0, weights=self.shares)


class Never(Law):
    """No failures."""

    law: str = "never"

    def survival(self, ages: Floats) -> Floats:
        return np.ones_like(ages)


class Scaled(Law):
    """Another law, with its hazard multiplied ``by`` a number."""

    law: str = "scaled"
    of: AnyLaw
    by: Amount

    def survival(self, ages: Floats) -> Floats:
        return np.cumprod(1 - self.hazards(len(ages)))

    def hazards(self, max_age: int) -> Floats:
        return np.minimum(self.by * self.of.hazards(max_age), 1)


LAWS: dict[str, type[Law]] = {
    law.model_fields["law"].default: law
    for law in (Exponential, Uniform, Lognormal, Weibull, Table, Mixture, Never, Scaled)
}
