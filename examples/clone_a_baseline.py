"""Record the reference, clone it and score the clone. Needs the `offline` and `agents` extras.

python examples/clone_a_baseline.py [EPISODES]
"""

import sys
import tempfile

import numpy as np
import torch
from torch import nn

import reverselog

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 200
with tempfile.TemporaryDirectory() as folder:
    options = {"episodes": episodes, "out": f"{folder}/expert-v0"}
    data = list(reverselog.record("base-stock+farsighted", "ReverseLog/LastBuy-v1", **options))
seen = torch.tensor(np.concatenate([episode.observations[:-1] for episode in data]))
done = torch.tensor(np.concatenate([episode.actions for episode in data]))

torch.manual_seed(0)
layers = [nn.Linear(seen.shape[1], 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh()]
clone = nn.Sequential(*layers, nn.Linear(64, done.shape[1]))
optimiser = torch.optim.Adam(clone.parameters(), 3e-3)
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, 30 * episodes)
for rows in torch.randint(len(seen), (30 * episodes, 256)):
    optimiser.zero_grad()
    nn.functional.mse_loss(clone(seen[rows]), done[rows]).backward()
    optimiser.step()
    schedule.step()
print(reverselog.run_suite({"last-buy": clone}, action_mode="bounded", name="clone"))
