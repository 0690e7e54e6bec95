"""Train plain PPO with VecNormalize on one task, and get its suite row. Needs the `agents` extra.

python examples/score_on_the_suite.py [STEPS]
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from reverselog import run_suite

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
options = {"scenario": "last-buy", "reward": "smooth-regret"}
envs = VecNormalize(make_vec_env("reverselog_env:ReverseLog-v1", 8, env_kwargs=options))
model = PPO("MlpPolicy", envs, n_steps=128, seed=1_000_000)  # far from the seeds that are scored
model.learn(steps)
print(run_suite({"last-buy": model}, out="out/ppo.json"))
