"""The most devices that must be bought, whatever the failure law (§3.5.1)."""

import numpy as np
from numpy.typing import ArrayLike

from reverselog_baselines.theory.checks import checked_series
from reverselog_env.support.errors import InputError, check_count, check_number


def purchase_bound(sales: ArrayLike, failing_share: float, loss: float, lead_time: int) -> float:
    """Return the most new devices that claims can require (Proposition 7).

    Claims and repairs equal their means, each device fails at most once, and no spare is sold.
    The bound is reached when all failures come at one age.

    Args:
        sales: w(t), the devices sold to customers in each period of the horizon.
        failing_share: beta, the share of devices that ever fail.
        loss: 1 - alpha, the share of failed devices that never come back.
        lead_time: l, the periods that a repair takes.

    >>> round(purchase_bound([100, 100, 100], failing_share=0.1, loss=0.2, lead_time=1), 6)
    14.0
    """
    sold = np.cumsum(checked_series("sales", sales))
    _check_repairs(failing_share, loss, lead_time)
    returned = np.zeros_like(sold)
    returned[lead_time:] = (1 - loss) * sold[: max(len(sold) - lead_time, 0)]
    return float(failing_share * (sold - returned).max())


def geometric_purchase_bound(
    decay: float, failing_share: float, loss: float, lead_time: int
) -> float:
    """Return ``purchase_bound`` for sales that decay for ever, per device sold in period 0.

    Args:
        decay: gamma, each period's sales as a share of the last's. Below 1.
        failing_share: beta.
        loss: 1 - alpha.
        lead_time: l.

    This is the example of §3.5.1. The thesis has 0.43, taking 0.95³ for min(0.95³, 0.85).

    >>> round(geometric_purchase_bound(0.95, failing_share=0.15, loss=0.15, lead_time=3), 6)
    0.45
    """
    check_number("decay", decay, high=1)
    if decay == 1:
        raise InputError("decay must be below 1, or sales never end.")
    _check_repairs(failing_share, loss, lead_time)
    return failing_share * (1 - min(decay**lead_time, 1 - loss)) / (1 - decay)


def _check_repairs(failing_share: float, loss: float, lead_time: int) -> None:
    check_number("failing_share", failing_share, high=1)
    check_number("loss", loss, high=1)
    check_count("lead_time", lead_time)
