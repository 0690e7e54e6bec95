"""Behaviour cloning from the named offline sets, with the network and optimiser of the example."""

from pathlib import Path

import minari
import numpy as np
import torch
from torch import nn

from reverselog import record_sets
from reverselog_agents.stored.actor import Actor, standardising
from reverselog_env.ids import TASKS

SETS = Path("runs", "offline")
WIDTH, UPDATES, BATCH, LEARNING_RATE = 64, 6000, 256, 3e-3


def record_missing_sets() -> None:
    for task in TASKS:
        if not (SETS / "reverselog" / task).exists():
            record_sets(task, out=SETS)


def cloned(task: str, kind: str, seed: int) -> Actor:
    """Return the network with the least squared error in the recorded actions."""
    episodes = list(minari.MinariDataset(SETS / "reverselog" / task / f"{kind}-v0" / "data"))
    observations = np.concatenate([episode.observations[:-1] for episode in episodes])
    centre, scale = standardising(observations)
    seen = torch.tensor((observations - centre) / scale, dtype=torch.float32)
    done = torch.tensor(np.concatenate([episode.actions for episode in episodes]))
    torch.manual_seed(seed)
    first, second = nn.Linear(seen.shape[1], WIDTH), nn.Linear(WIDTH, WIDTH)
    network = nn.Sequential(first, nn.Tanh(), second, nn.Tanh(), nn.Linear(WIDTH, done.shape[1]))
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, UPDATES)
    for rows in torch.randint(len(seen), (UPDATES, BATCH)):
        optimiser.zero_grad()
        nn.functional.mse_loss(network(seen[rows]), done[rows]).backward()
        optimiser.step()
        schedule.step()
    weights = tuple(layer.weight.detach().numpy().T for layer in network[::2])
    biases = tuple(layer.bias.detach().numpy() for layer in network[::2])
    return Actor(centre, scale, weights, biases, "tanh", squash=False, steps=len(seen))
