"""What scoring costs beyond the env's own steps, as ratios measured within one run.

python benchmarks/scoring.py

The rivals are timed in turns, so that a busy machine slows them alike.
"""

import statistics

import gymnasium as gym
import numpy as np
from speed import seconds

from reverselog_baselines import evaluate, make_policy
from reverselog_baselines.scoring.episodes import outcomes
from reverselog_env import Scenario

EPISODES, TURNS = 512, 9


def main() -> None:
    scenario = Scenario.load("default")
    envs = gym.make_vec("ReverseLog-v0", EPISODES, scenario=scenario)
    actions = np.zeros(envs.action_space.shape)

    def step() -> None:
        envs.reset(seed=0)
        for _ in range(scenario.periods):
            envs.step(actions)

    def batched() -> np.ndarray:
        return evaluate("ppo", scenario, episodes=EPISODES, reference=None).outcomes["ppo"]

    def single() -> np.ndarray:
        return outcomes(make_policy("ppo", scenario), scenario, range(EPISODES))

    step()
    same = np.count_nonzero(batched() == single())
    ratios = [seconds(batched) / seconds(step) for _ in range(TURNS)]
    print(
        f"Scoring ppo on {EPISODES} episodes of default: {statistics.median(ratios):.2f} x those "
        f"steps in the vector env ({min(ratios):.2f} to {max(ratios):.2f})"
    )
    print(f"One episode at a time: {seconds(single) / seconds(step):.1f} x")
    print(f"Episodes on which the two agree exactly: {same} of {EPISODES}")


if __name__ == "__main__":
    main()
