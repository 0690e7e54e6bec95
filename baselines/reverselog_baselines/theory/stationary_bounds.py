"""Bounds on uncovered time in the stationary model of §4.4."""

import math

from numpy.typing import ArrayLike
from scipy.special import gammaln

from reverselog_baselines.theory.checks import checked_chances
from reverselog_baselines.theory.stationary import check_sizes
from reverselog_env.support.errors import check_count, check_number


def random_matching_bounds(
    warranty: int, claims: int, devices: int, lead_time: int
) -> tuple[float, float]:
    """Return the least and the most that random matching's mean uncovered time can be.

    The lower bound is Proposition 11, reached when all failures come at one age. The upper bound
    is Proposition 10, or 9 where m = n. The thesis calls it tight, but it is so only where l = 0
    and m = n, with half of the failures at age 0 and half at T_w.

    Args:
        warranty: T_w, the highest age of a claim.
        claims: n, in each period.
        devices: m, in stock when the claims are served.
        lead_time: l.

    With a warranty of 12 months, at most 3 months and the lead time are uncovered (§4.4.1):

    >>> random_matching_bounds(warranty=12, claims=100, devices=100, lead_time=1)
    (1.0, 4.0)
    """
    check_count("warranty", warranty)
    check_sizes(claims, devices, lead_time)
    ageing = lead_time + devices / claims - 1
    return ageing, ageing + warranty / 4


def stranding_time(age_chances: ArrayLike, claims: int, devices: int, lead_time: int) -> int:
    """Return a period from which youngest-first carries over only expired devices (Proposition 14).

    That holds with a chance of at least 1 - 1/n. The printed formula has a misprint: the tail of F
    at t - l, where its proof counts the tail at T_w - l, the chance that a device arrives expired.
    The proposition's limit holds even where that chance is 0. The youngest device carried over
    grows older every period, so the event is certain by T_w + 1, which caps the result.

    Args:
        age_chances: F, as weights for a claim's age of 0, 1... T_w.
        claims: n, in each period.
        devices: m, in stock when the claims are served.
        lead_time: l.

    >>> stranding_time([1] * 53, claims=100, devices=120, lead_time=3)
    12
    """
    chances = checked_chances("age_chances", age_chances)
    check_sizes(claims, devices, lead_time)
    certain = len(chances)
    arrives_expired = chances[max(certain - lead_time, 0) :].sum()
    if arrives_expired == 0:
        return certain
    likely = 2 * (devices - claims + math.log(claims)) / (claims * arrives_expired) + lead_time
    return math.ceil(min(likely, certain))


def sorted_matching_tail(uncovered: float, warranty: int, claims: int, lead_time: int) -> float:
    """Bound the chance that a period's mean uncovered time reaches ``uncovered``.

    This replaces Proposition 15, which applies a one-sample inequality to two samples. The
    period's claims are matched in order of age with the devices that have just arrived, as under
    youngest-first in the long run. Their mean uncovered time is at most l plus T_w times the
    one-sided Kolmogorov-Smirnov distance between the two samples. That distance reaches k/n with
    a chance of at most C(2n, n - k) / C(2n, n), which is close to exp(-k²/n).

    The printed bound can fail only where l is at least 1. With l = 0 the devices are those of the
    period's own claims, so the two samples are one and nothing is uncovered.

    Args:
        uncovered: epsilon, in periods. At or below l, the bound is 1.
        warranty: T_w, the highest age of a claim.
        claims: n, in each period.
        lead_time: l.

    For the example of §4.4.2, the thesis has 0.037:

    >>> round(sorted_matching_tail(3 + 5.2, warranty=52, claims=200, lead_time=3), 3)
    0.136
    """
    check_number("uncovered", uncovered)
    check_count("warranty", warranty, 1)
    check_sizes(claims, claims, lead_time)
    # Rounding error must not push a whole number of steps up to the next, which would understate.
    steps = max(math.ceil(claims * (uncovered - lead_time) / warranty - 1e-9), 0)
    if steps > claims:
        return 0.0
    return math.exp(
        2 * gammaln(claims + 1) - gammaln(claims - steps + 1) - gammaln(claims + steps + 1)
    )
