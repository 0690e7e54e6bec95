"""Train PPO with its default settings on one task, and score it. Needs the `agents` extra.

python examples/score_on_the_suite.py [STEPS]
"""

import sys

from stable_baselines3 import PPO

import reverselog

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
model = PPO("MlpPolicy", "ReverseLog/LastBuy-v1", seed=1_000_000)  # a seed that is never scored
model.learn(steps)
print(reverselog.run_suite({"last-buy": model}))
