"""How long the suite takes for a small network, once the engine is compiled.

python benchmarks/suite.py
"""

import tempfile
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from reverselog import run_suite


def main() -> None:
    torch.manual_seed(0)
    env = gym.make("reverselog_env:ReverseLog-v1")
    seen, done = (int(np.prod(s.shape or 0)) for s in (env.observation_space, env.action_space))
    layers = [nn.Linear(seen, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, done)]
    network = nn.Sequential(*layers)
    run_suite(network, episodes=1, action_mode="residual")
    for track in ("core", "transfer"):
        with tempfile.TemporaryDirectory() as folder:
            started, used = time.perf_counter(), time.process_time()
            run_suite(network, track, action_mode="residual", out=Path(folder, "result.json"))
            print(
                f"{track}: {time.perf_counter() - started:.1f} s with its file and report, and "
                f"{time.process_time() - used:.1f} s of processor time"
            )


if __name__ == "__main__":
    main()
