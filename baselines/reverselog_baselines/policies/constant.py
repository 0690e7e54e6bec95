"""Policies that ignore what they observe."""

import functools
from typing import Any

import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.seeds import TUNING_SEED
from reverselog_env import ReverseLogVectorEnv, Scenario
from reverselog_env.envs.settings import lowest_version
from reverselog_env.kit import BANDS, NAMES, Floats

_TUNING_DEVICES = 640_000  # in all the episodes that judge one action
_STEPS = (0.32, 0.16, 0.08, 0.04)


class Constant(Policy):
    """The same action throughout."""

    foreign = False
    batched = True

    def __init__(self, name: str, action: Floats) -> None:
        self.name, self.action, self.version = name, action, len(action) - 2 - BANDS

    def __call__(self, observation: Any) -> Floats:
        if np.ndim(observation) == 2:
            return np.broadcast_to(self.action, (len(observation), len(self.action)))
        return self.action


class Zero(Policy):
    """The all-zero residual action, where an agent's learning starts."""

    name, foreign, batched = "zero", False, True
    other_modes = ("bounded",)

    def __init__(self, scenario: Scenario) -> None:
        """It is the same in every scenario, and in either version of the env."""

    def __call__(self, observation: Any) -> Floats:
        *rows, entries = np.shape(observation)
        return np.zeros((*rows, 2 + BANDS + (entries > len(NAMES[0]))))


class Random(Policy):
    """Uniformly random bounded actions, as an untrained learner explores."""

    name, action_mode, version, foreign = "random", "bounded", 1, False
    other_modes = ("residual", "direct", "steering")

    def __init__(self, scenario: Scenario) -> None:
        self._rng, self._shape = np.random.default_rng(0), (3 + BANDS,)

    def reset(self, env: Any, seed: int = 0) -> None:
        self._rng, self._shape = np.random.default_rng(seed), env.action_space.shape

    def __call__(self, observation: Any) -> Floats:
        return self._rng.uniform(-1, 1, self._shape)


@functools.lru_cache(maxsize=32)
def tuned(scenario: Scenario) -> Policy:
    """The best constant residual action that a search finds, on seeds kept for tuning."""
    # A replay has the same real future under every seed, so tune on what policies may know.
    scenario = Scenario.load(scenario, replay=None)
    episodes = int(np.clip(_TUNING_DEVICES // scenario.devices, 2, 1024))
    version = lowest_version(scenario)
    envs = ReverseLogVectorEnv(episodes, scenario, reward="smooth-regret", version=version)
    entries = len(envs.action_names)

    @functools.cache
    def regret(action: tuple[float, ...]) -> float:
        envs.reset(seed=TUNING_SEED)
        actions = np.tile(action, (episodes, 1))
        return -sum(envs.step(actions)[1].sum() for _ in range(scenario.periods))

    # Rounding to units makes regret a step function, so this is a compass search: move along
    # one entry, or all the slacks together, while that helps; then halve the step.
    directions = np.vstack(
        (np.eye(entries), np.arange(entries) >= entries - BANDS), dtype=np.float64
    )
    best = (0.0,) * entries
    for step in _STEPS:
        previous = None
        while previous != best:
            previous = best
            for move in step * directions:
                trials = (np.clip(best + sign * move, -1, 1).round(6) for sign in (1, -1))
                best = min(best, *(tuple(trial.tolist()) for trial in trials), key=regret)
    return Constant("tuned", np.array(best))
