"""What can be measured of each episode."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reverselog_env import Scenario
from reverselog_env.support.arrays import Array, Floats


class EpisodeMeasure(NamedTuple):
    """A label, in which ``{period}`` is the unit of time, and a function of the outcomes."""

    label: str
    compute: Callable[[Array, Scenario], Floats]
    share: bool = False


def profit_ratio(profit: Floats, bound: Floats) -> Floats:
    """Return the thesis's "share of the clairvoyant's profit" (§3.7), or NaN where it has none.

    Where both lose money, it is the clairvoyant's loss over the policy's, so that 1 is still best.

    >>> profit_ratio(np.array([80.0, -125.0, -5.0]), np.array([100.0, -100.0, 5.0])).tolist()
    [0.8, 0.8, nan]
    """
    smaller, larger = np.sort(np.abs([profit, bound]), axis=0)
    return np.divide(smaller, larger, out=np.full(len(profit), np.nan), where=profit * bound > 0)


def _per_device(total: str) -> Callable[[Array, Scenario], Floats]:
    return lambda outcomes, scenario: outcomes[total] / scenario.devices


def _per_claim(total: str) -> Callable[[Array, Scenario], Floats]:
    return lambda outcomes, _: outcomes[total] / np.maximum(outcomes["claims"], 1)


MEASURES = {
    "profit_per_device": EpisodeMeasure("Profit per device sold ($)", _per_device("profit")),
    "regret": EpisodeMeasure("Regret ($)", lambda outcomes, _: outcomes["regret"]),
    "regret_per_device": EpisodeMeasure("Regret per device sold ($)", _per_device("regret")),
    "profit_ratio": EpisodeMeasure(
        "Profit ratio to the clairvoyant",
        lambda outcomes, _: profit_ratio(outcomes["profit"], outcomes["bound"]),
        share=True,
    ),
    "uncovered": EpisodeMeasure("Uncovered {period}s per shipment", _per_claim("uncovered")),
    "out_of_warranty": EpisodeMeasure(
        "Claims out of OEM warranty", _per_claim("out_of_warranty"), share=True
    ),
}
