"""Train with plain Stable-Baselines3, and score the model. Needs the `agents` extra.

python examples/train_with_sb3.py [STEPS]
"""

import sys

from stable_baselines3 import PPO

from reverselog import SB3VecEnv, evaluate

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
model = PPO(
    "MlpPolicy",
    SB3VecEnv(128, "ReverseLog/Default-v1"),
    n_steps=81,  # one episode
    batch_size=1296,
    n_epochs=5,
    gamma=1.0,
    gae_lambda=0.8,
    learning_rate=1e-3,
    policy_kwargs={"log_std_init": -1.5},
    seed=1_000_000,  # this seeds the envs too, so keep it clear of the seeds that you score on
)
model.learn(steps)
print(evaluate({"mine": model, "zero": "zero", "cb+oof": "cb+oof"}, "default", episodes=30))
