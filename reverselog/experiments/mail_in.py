"""A stand-in for the private data of §2.5.4: customers who mail something in, late or never."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from reverselog_env.records import Cohorts
from reverselog_env.scenarios.base import Positive, Settings, Share
from reverselog_env.scenarios.laws import Lognormal

WEEKS_IN_A_MONTH = 4
_Orders = Annotated[int, Field(ge=1, le=10**9)]


class MailIn(Settings):
    """Weekly orders, whose customers mail in after a lognormal delay. A pair is a range.

    Attributes:
        orders: Each week's orders, drawn log-uniformly.
        median: Each week's median delay in weeks, drawn uniformly.
        sigma: The deviation of the delay's logarithm.
        never: Each month's share of customers who never mail in, drawn uniformly.
    """

    orders: tuple[_Orders, _Orders]
    median: tuple[Positive, Positive]
    sigma: Positive
    never: tuple[Share, Share]

    @field_validator("orders", "median", "never")
    @classmethod
    def _check_range(cls, pair: tuple[float, float]) -> tuple[float, float]:
        if pair[0] > pair[1]:
            raise ValueError("a range lists the lower number first.")
        return pair

    def draw(self, weeks: int, max_age: int, rng: np.random.Generator) -> Cohorts:
        """Return ``weeks`` of orders, followed to ``max_age``. Mailing in counts as failing."""
        never = np.repeat(rng.uniform(*self.never, weeks), WEEKS_IN_A_MONTH)
        ages = np.arange(1, max_age + 1)
        units = []
        for week in range(weeks):
            delay = Lognormal(median=rng.uniform(*self.median), sigma=self.sigma)
            chances = (1 - never[week]) * -np.diff(delay.survival(ages * 1.0), prepend=1)
            orders = round(np.exp(rng.uniform(*np.log(self.orders))))
            units.append(rng.multinomial(orders, [*chances, 0]))  # the last takes what is left
        return Cohorts(
            sold=np.repeat(np.arange(weeks), max_age + 1),
            age=np.tile(np.append(ages, max_age), weeks),
            failed=np.tile(np.append(np.ones_like(ages), 0), weeks),
            units=np.concatenate(units),
        )
