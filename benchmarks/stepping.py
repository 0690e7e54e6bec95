"""Steps a second, for the other benchmarks. It needs nothing that an earlier release lacks."""

import time
from collections.abc import Callable

import gymnasium as gym

BATCH = 256
Rate = Callable[[], float]


def single(env_id: str, steps: int, **options: object) -> Rate:
    """Return a function that times some steps, with sampled actions and resets, in CPU time."""
    env = gym.make(env_id, **options)
    env.reset(seed=0)
    env.action_space.seed(0)

    def rate() -> float:
        started = time.process_time()
        for _ in range(steps):
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            if terminated or truncated:
                env.reset()
        return steps / (time.process_time() - started)

    return rate


def batched(env_id: str, steps: int, clock=time.process_time, **options: object) -> Rate:
    """As `single`, for a vector env. A sub-env's resetting step takes time but is not counted.

    One turn is played first, so that all is compiled and a family's episodes are out of step.
    """
    envs = gym.make_vec(env_id, BATCH, **options)
    envs.reset(seed=0)
    envs.action_space.seed(0)

    def rate() -> float:
        started, played = clock(), 0
        for _ in range(steps):
            _, _, terminated, truncated, _ = envs.step(envs.action_space.sample())
            played += BATCH - int((terminated | truncated).sum())
        return played / (clock() - started)

    rate()
    return rate
