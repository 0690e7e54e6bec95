"""PPO in one file, on the native vector env. Needs torch.

python examples/ppo_in_plain_torch.py [ROLLOUTS]
"""

import sys

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Normal

import reverselog

ROLLOUTS = int(sys.argv[1]) if len(sys.argv) > 1 else 60
EPOCHS, BATCHES, GAE_LAMBDA, CLIP = 5, 8, 0.9, 0.2
envs = gym.make_vec("ReverseLog/LastBuy-v1", 128)
inputs, outputs = envs.single_observation_space.shape[0], envs.single_action_space.shape[0]


def network(size: int) -> nn.Sequential:
    layers = [nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, size)]
    nn.init.zeros_(layers[-1].weight)
    return nn.Sequential(*layers)


torch.manual_seed(0)
actor, critic, log_std = network(outputs), network(1), nn.Parameter(torch.full((outputs,), -1.0))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters(), log_std], 1e-3)


def log_chance(seen: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
    return Normal(actor(seen), log_std.exp()).log_prob(actions).sum(-1)


@torch.no_grad()
def roll_out(seed: int) -> list[torch.Tensor]:
    """Play one episode in each env. They are equally long, and none is truncated."""
    observations, _ = envs.reset(seed=seed)
    steps, over = [], False
    while not over:
        seen = torch.tensor(observations)
        actions = Normal(actor(seen), log_std.exp()).sample()
        observations, rewards, terminated, _, _ = envs.step(actions.numpy())
        steps.append((seen, actions, torch.tensor(rewards, dtype=torch.float32)))
        over = terminated.all()
    seen, actions, rewards = map(torch.stack, zip(*steps, strict=True))
    print(f"Relative regret while exploring: {rewards.sum(0).mean() / -10:.2f}")
    values = critic(seen)[..., 0]
    advantages = rewards - values
    for period in reversed(range(len(steps) - 1)):
        advantages[period] += values[period + 1] + GAE_LAMBDA * advantages[period + 1]
    returns, scores = advantages + values, (advantages - advantages.mean()) / advantages.std()
    return [x.flatten(0, 1) for x in (seen, actions, log_chance(seen, actions), returns, scores)]


for number in range(ROLLOUTS):
    # The seeds from a million on are never scored.
    seen, actions, before, returns, scores = roll_out(1_000_000 + number * envs.num_envs)
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(seen)).chunk(BATCHES):
            ratio = (log_chance(seen[rows], actions[rows]) - before[rows]).exp()
            gain = torch.min(ratio * scores[rows], ratio.clamp(1 - CLIP, 1 + CLIP) * scores[rows])
            error = (critic(seen[rows])[:, 0] - returns[rows]).square()
            optimiser.zero_grad()
            (error - gain).mean().backward()
            optimiser.step()

print(reverselog.run_suite({"last-buy": actor}, action_mode="bounded", name="PPO"))
