"""The clairvoyant assignment of an episode that has been played."""

from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_baselines.theory.assignment import Assignment, MismatchCost, optimal_assignment
from reverselog_baselines.theory.costs import uncovered_time
from reverselog_env.envs.single import ReverseLogEnv
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError


def clairvoyant_assignment(
    env: gym.Env[Any, Any], cost: MismatchCost = uncovered_time
) -> Assignment:
    """Return the cheapest assignment in hindsight (CAP, §4.3) of the episode that ``env`` played.

    Call it before the next ``reset``. Every device that entered stock may be used, from the period
    in which it entered: initial, seed, bought and repaired. Each period must sell as many devices
    as it did, but the solver chooses which.

    So this is a lower bound on the cost of any matching that receives these same devices and sells
    these same numbers. If replacements never fail, matching does not change what arrives, and that
    is every matching under the same purchases and sales. If they do fail, another matching would
    get other warranty ends back from repair: the result is then a bound for this episode's own
    devices only, and differs a little from one policy's episode to another's.

    Args:
        env: A single env, in any action mode, wrapped or not.
        cost: c(i, j), given arrays of the periods that customers and devices have left.

    Returns:
        An assignment whose ``device_ends`` line up with ``env.unwrapped.shipments()``.

    >>> env = gym.make("ReverseLog-v0", scenario="default", action_mode="full")
    >>> observation, _ = env.reset(seed=0)
    >>> for _ in range(env.unwrapped.scenario.periods):
    ...     observation, *_ = env.step({"keep": observation["level"]})
    >>> played = np.maximum(-env.unwrapped.shipments()["mismatch"], 0).mean()
    >>> bool(0 < clairvoyant_assignment(env).uncovered < played)
    True
    """
    core = getattr(env, "unwrapped", None)
    if not isinstance(core, ReverseLogEnv):
        raise InputError(f"clairvoyant_assignment needs a single ReverseLog env, not {env!r:.80}.")
    if core.scenario.today is not None:
        raise InputError("clairvoyant_assignment needs an episode from the launch, not from today.")
    trace, shipments = core.trace(), core.shipments()
    if len(trace) < core.scenario.periods:
        raise InputError(
            f"The episode is in period {len(trace)} of {core.scenario.periods}. Play it to its "
            "end, and call clairvoyant_assignment before the next reset."
        )
    bought = trace["delivered"] + trace["short"] if core.version else trace["bought"]
    new = trace["seed_stock"] + bought
    new[0] += core.scenario.initial_stock
    entered = np.repeat(trace["period"], new)
    devices = np.column_stack((entered, entered + core.scenario.oem_warranty))
    return optimal_assignment(
        np.column_stack((shipments["period"], shipments["customer_end"])),
        np.concatenate((devices, _repaired(core, trace, shipments))),
        np.repeat(trace["period"], trace["sold"]),
        cost,
    )


def _repaired(env: ReverseLogEnv, trace: Array, shipments: Array) -> Ints:
    """Return the period of arrival and the warranty end of each device back from repair."""
    scenario, events = env.scenario, env.tape().events
    shipped = np.zeros(len(events), np.int64)
    shipped[events["claim"]] = shipments["device_end"]
    original = events["sold"] + scenario.oem_warranty - scenario.oem_head_start
    ends = np.where(events["previous"] < 0, original, shipped[events["previous"]])
    arrival = events["period"] + events["lead_time"]
    expired = events["claim"] & (ends < events["period"])
    scrapped = expired & (scenario.out_of_warranty == "scrap")
    if scenario.out_of_warranty == "choose":  # a period's first such devices are those repaired
        later = np.cumsum(trace["out_of_warranty"])[events["period"]] - np.cumsum(expired)
        scrapped = expired & (later < trace["scrapped"][events["period"]])
    arrives = (events["lead_time"] > 0) & (arrival < scenario.periods) & ~scrapped
    return np.column_stack((arrival, ends))[arrives]
