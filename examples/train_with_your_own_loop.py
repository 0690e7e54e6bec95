"""Train with your own loop on `make_vec`: here, the cross-entropy method on a linear policy.

python examples/train_with_your_own_loop.py [GENERATIONS]
"""

import sys

import gymnasium as gym
import numpy as np

from reverselog import evaluate

CANDIDATES, TAPES = 48, 8
envs = gym.make_vec("ReverseLog/Default-v1", CANDIDATES * TAPES)
rng = np.random.default_rng(0)
mean, spread = np.zeros((2, 7)), np.full((2, 7), 0.4)


def act(weights: np.ndarray, observation: np.ndarray) -> np.ndarray:
    """Each action entry is a line in the observation's first entry, which is time."""
    return weights[..., 0, :] + weights[..., 1, :] * (2 * observation[..., :1] - 1)


for generation in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
    candidates = rng.normal(mean, spread, (CANDIDATES, *mean.shape))
    # Every candidate plays the same tapes, from seeds far from those that are scored.
    seeds = 1_000_000 + generation * TAPES + np.tile(np.arange(TAPES), CANDIDATES)
    observations, _ = envs.reset(seed=seeds.tolist())
    returns, done = np.zeros(envs.num_envs), np.zeros(1, bool)
    while not done.all():
        actions = act(candidates.repeat(TAPES, axis=0), observations)
        observations, rewards, done, _, _ = envs.step(actions)
        returns += rewards
    elite = candidates[np.argsort(returns.reshape(CANDIDATES, TAPES).mean(axis=1))[-12:]]
    mean, spread = elite.mean(axis=0), elite.std(axis=0) + 0.02

policies = {"linear": lambda seen: act(mean, seen), "zero": "zero", "cb+oof": "cb+oof"}
print(evaluate(policies, "default", episodes=30, action_mode="bounded"))
