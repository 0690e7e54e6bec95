"""Playing many episodes at once in the native vector env.

A policy that is played this way gets observations and nothing else, so it has no way to the future.
"""

import multiprocessing

import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.scoring.episodes import reraise
from reverselog_baselines.scoring.outcomes import MONEY, OUTCOME, TOTALS
from reverselog_baselines.tasks.envs import vector_env
from reverselog_baselines.tasks.rigs import constants_in
from reverselog_env import Scenario
from reverselog_env.support.arrays import Array

_MOST_EPISODES = 512
# An episode's memory grows with its claims, and with the square of its periods.
_MOST_POSSIBLE_CLAIMS = 140_000_000
_MOST_PERIOD_PAIRS = 20_000_000


def in_batches(policy: Policy) -> bool:
    """Return whether ``policy`` can be played in the vector env."""
    in_boxes = policy.action_mode != "full" and policy.observes != "counts"
    return policy.batched and policy.wrap is None and in_boxes


def batch_size(scenario: Scenario) -> int:
    """Return how many episodes to play side by side."""
    periods = scenario.periods
    claims = scenario.devices * min(scenario.max_age, periods)
    fitting = min(_MOST_POSSIBLE_CLAIMS // claims, _MOST_PERIOD_PAIRS // periods**2)
    return min(max(fitting, 1), _MOST_EPISODES)


def batch_outcomes(policy: Policy, scenario: Scenario, seeds: range) -> Array:
    """Return an ``OUTCOME`` record per seed."""
    threads = None if multiprocessing.parent_process() is None else 1  # a worker has one core
    options, steers = policy.env_options(scenario), policy.action_mode == "steering"
    if policy.shown and isinstance(options.get("constants", ""), str) and steers:
        options["constants"] = constants_in(policy.shown, options.get("constants", "base-stock"))
    envs = vector_env(len(seeds), scenario, policy.action_mode, threads=threads, **options)
    flows = np.zeros((len(TOTALS), len(seeds), scenario.periods))
    period = 0
    try:
        seen = policy.shown and vector_env(1, policy.shown, policy.action_mode, **options)
        policy.check_fit(seen or envs)
        observations, _ = envs.reset(seed=list(seeds))
        for period in range(scenario.periods):
            observations, *_, infos = envs.step(policy(observations))
            flows[:, :, period] = [infos[name] for name in TOTALS]
    except Exception as error:
        reraise(error, policy, f"envs from seed {seeds.start}", period)
    finally:
        envs.close()
    played = np.zeros(len(seeds), OUTCOME)
    for name in MONEY:
        played[name] = infos[name]
    for name, flow in zip(TOTALS, flows, strict=True):
        played[name] = flow.sum(axis=1)
    return played
