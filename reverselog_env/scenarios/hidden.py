"""Settings for a failure law that policies must learn, and for real records."""

import functools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from reverselog_env.forecasting import ESTIMATORS, Basis
from reverselog_env.scenarios.base import Amount, Duration, Settings
from reverselog_env.scenarios.laws import AnyLaw
from reverselog_env.support.errors import check_name

Scale = Annotated[float, Field(ge=1e-3, le=1e3)]
Count = Annotated[int, Field(ge=0, le=10**9)]
_Estimator = Annotated[str, AfterValidator(lambda name: check_name("estimator", name, ESTIMATORS))]


class DrawnLaw(Settings):
    """A law drawn per episode: a random blend of two basis products' hazards, times a scale.

    The scale is log-uniform between the two numbers given.
    """

    law: Literal["drawn"] = "drawn"
    scale: tuple[Scale, Scale] = (1.0, 1.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scale[0] > self.scale[1]:
            raise ValueError("scale lists the lower number first.")
        return self


# What stands for a hidden law where nothing may be known of it but its basis.
BELIEVED = DrawnLaw(scale=(0.5, 2))


class BasisProduct(Settings):
    """An earlier product. ``at_risk`` gives the units behind each hazard, if it is an estimate."""

    name: str
    failure: AnyLaw
    at_risk: tuple[Amount, ...] | None = None


class Learning(Settings):
    """How policies estimate the failure law from claims so far and from earlier products."""

    estimator: _Estimator = "bayes"
    basis: tuple[BasisProduct, ...] = Field(min_length=1, max_length=500)

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        if len({product.at_risk is None for product in self.basis}) > 1:
            raise ValueError("give at_risk for every basis product or for none.")
        if len({product.name for product in self.basis}) < len(self.basis):
            raise ValueError("two basis products have the same name.")
        return self

    @functools.lru_cache(maxsize=8)  # noqa: B019 - a blueprint asks several times
    def basis_over(self, max_age: int) -> Basis:
        """Return the basis for ages 1 to ``max_age``."""
        names = tuple(product.name for product in self.basis)
        hazards = np.array([product.failure.hazards(max_age) for product in self.basis])
        if self.basis[0].at_risk is None:
            return Basis(names, hazards, None)
        at_risk = np.zeros_like(hazards)
        for row, product in zip(at_risk, self.basis, strict=True):
            seen = (product.at_risk or ())[:max_age]
            row[: len(seen)] = seen
        return Basis(names, hazards, at_risk)


class Replay(Settings):
    """One product's records over ``periods``, as rows of sale period, age, failed and units.

    Units that have not failed were last seen working at that age, or reached ``max_age``.
    """

    periods: Duration
    period_days: Duration
    max_age: Duration
    rows: tuple[tuple[Count, Count, Literal[0, 1], Count], ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for number, (_, age, failed, _) in enumerate(self.rows, 1):
            if failed and age == 0:
                raise ValueError(f"row {number} fails at age 0, but the first age is 1.")
        return self
