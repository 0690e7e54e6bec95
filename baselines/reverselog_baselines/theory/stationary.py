"""The stationary matching model of §4.4, simulated."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reverselog_baselines.theory.checks import checked_chances
from reverselog_baselines.theory.costs import uncovered_time
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.errors import check_count, check_name

# Each puts the stock's ages in the order in which devices are shipped.
_QUEUES: dict[str, Callable[[Ints, np.random.Generator], Ints]] = {
    "random": lambda ages, rng: rng.permutation(ages),
    "yof": lambda ages, rng: np.sort(ages),
    "oof": lambda ages, rng: np.sort(ages)[::-1],
}


class StationaryRun(NamedTuple):
    """One run of the stationary model, by period.

    Attributes:
        uncovered: The mean uncovered time of the period's shipments.
        expired: The devices carried over whose age is past the warranty.
    """

    uncovered: Floats
    expired: Ints


def simulate_stationary(
    age_chances: ArrayLike,
    claims: int,
    devices: int,
    lead_time: int,
    *,
    matching: str,
    periods: int,
    seed: int | None = None,
) -> StationaryRun:
    """Play the model in which every period has the same number of claims and of devices.

    Each claim's age is drawn afresh, and its device enters stock ``lead_time`` periods later and
    that much older. Nothing is lost, bought or sold. The run starts with a full repair pipeline,
    and with a stock that has just come back from repair.

    Args:
        age_chances: F, as weights for a claim's age of 0, 1... T_w. Both warranties last T_w.
        claims: n, in each period.
        devices: m, in stock when the claims are served. At least ``claims``.
        lead_time: l.
        matching: ``"random"``, ``"yof"`` (youngest out first) or ``"oof"`` (oldest out first).
        periods: The length of the run.
        seed: Fixes the run. The claims do not depend on ``matching``.

    With one age of failure, youngest-first ships each device as it arrives:

    >>> run = simulate_stationary([0, 0, 1], 10, 15, lead_time=3, matching="yof", periods=2)
    >>> run.uncovered.tolist(), run.expired.tolist()
    ([3.0, 3.0], [5, 5])
    """
    chances = checked_chances("age_chances", age_chances)
    check_sizes(claims, devices, lead_time)
    check_count("periods", periods, 1)
    if seed is not None:
        check_count("seed", seed)
    check_name("matching", matching, _QUEUES)
    world, policy = np.random.default_rng(seed).spawn(2)
    warranty = len(chances) - 1

    def draw_ages(count: int) -> Ints:
        return world.choice(len(chances), count, p=chances)

    in_repair = deque(draw_ages(claims) for _ in range(lead_time))
    carried = draw_ages(devices - claims) + lead_time
    run = StationaryRun(np.zeros(periods), np.zeros(periods, np.int64))
    for period in range(periods):
        customers = np.sort(draw_ages(claims))
        in_repair.append(customers)
        stock = np.concatenate((carried, in_repair.popleft() + lead_time))
        shipped, kept = np.split(_QUEUES[matching](stock, policy), [claims])
        if matching != "random":
            shipped = np.sort(shipped)
        run.uncovered[period] = uncovered_time(warranty - customers, warranty - shipped).mean()
        run.expired[period] = np.count_nonzero(kept > warranty)
        carried = kept + 1
    return run


def check_sizes(claims: int, devices: int, lead_time: int) -> None:
    """Refuse an n, m and l that the model does not allow."""
    check_count("claims", claims, 1)
    check_count("devices", devices, claims)
    check_count("lead_time", lead_time)
