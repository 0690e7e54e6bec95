"""Barely trained models, and their profits in Stable-Baselines3's own loop and in ours."""

import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from reverselog_baselines import evaluate
from reverselog_env import ReverseLogEnv

EPISODES = 4


def envs_of(wrap=None, **options):
    return make_vec_env(lambda: ReverseLogEnv("tiny", **options), 1, wrapper_class=wrap)


def trained(envs, algorithm=PPO, policy="MlpPolicy", **options):
    """Return a model with weights large enough for its actions to depend on what it sees."""
    on_policy = {"n_steps": 16, "batch_size": 16, "n_epochs": 1}
    options |= on_policy if algorithm in (PPO, RecurrentPPO) else {}
    model = algorithm(policy, envs, seed=1, device="cpu", **options).learn(16)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.3)
    return model


def their_profits(model, envs):
    envs.training, profits = False, []

    def keep(step, _):
        profits.extend([step["info"]["profit"]] if step["done"] else [])

    for seed in range(EPISODES):
        envs.seed(seed)
        evaluate_policy(model, envs, 1, callback=keep)
    return profits


def board_of(policy, **options):
    return evaluate({"it": policy}, "tiny", episodes=EPISODES, reference=None, **options)


def profits(policy, **options):
    return board_of(policy, **options).outcomes["it"]["profit"].tolist()
