"""What a repair log says of the lead time and the loss.

A lost device is one that never comes back, whether or not the log has written it off. So the share
still missing after each number of periods is a survival curve, which Kaplan and Meier's method
estimates from the devices that were sent at least that long ago. Where it levels off is the loss.
"""

import numpy as np
from scipy.stats import binomtest

from reverselog_env.support.arrays import Floats, Ints

Estimate = tuple[float, float, float]  # with the ends of its 95% interval


def learn_turnaround(waited: Ints, lead: Ints, units: Ints) -> tuple[Floats, Estimate, Estimate]:
    """Return the chance of each lead time, their mean, and the loss.

    ``lead`` is 0 for devices that are not back, and some must be.
    """
    back = (lead > 0) & (lead <= waited)
    longest = lead[back & (units > 0)].max()
    seen = np.minimum(np.where(back, lead, waited), longest)
    at_risk = np.bincount(seen, units)[::-1].cumsum()[::-1]
    returns = np.bincount(seen, units * back)
    missing = np.cumprod(1 - returns / at_risk)
    loss, leads = float(missing[-1]), np.arange(longest + 1)
    chances = -np.diff(missing, prepend=1) / (1 - loss)
    mean = float(chances @ leads)
    # A long repair stands for more devices than a short one, since fewer had the time to end.
    half = 1.96 * np.sqrt(((chances * (leads - mean)) ** 2 / np.maximum(returns, 1)).sum())
    # Wilson's interval, for the size of a plain sample that would have Greenwood's variance.
    size = units[waited >= longest].sum()
    if loss > 0:
        size = (1 - loss) / (loss * (returns / (at_risk * (at_risk - returns))).sum())
    low, high = binomtest(round(loss * size), round(size)).proportion_ci(method="wilson")
    return chances, (mean, mean - half, mean + half), (loss, low, high)
