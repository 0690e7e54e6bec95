"""The engine runs without compiling, so that it can be stepped through in a debugger."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from generated import EVERYTHING
from reverselog_baselines import simulate
from reverselog_env import ReverseLogEnv, Scenario

SHOCKS = {
    "sales.periods": 6,
    "last_order": 12,
    "bad_batch.start": [0, 3],
    "repair_outage.chance": 1,
    "repair_outage.start": [6, 12],
}
SMALL = {"devices": 150, "horizon": 24}


def figures():
    found = []
    for name, changes in (("default", EVERYTHING), ("launch", SHOCKS)):
        scenario = Scenario.load(name, **changes | SMALL)
        env = ReverseLogEnv(scenario, reward="smooth-regret", version=1)
        env.reset(seed=1)
        env.action_space.seed(1)
        for period in range(scenario.periods):
            env = env.fork(2) if period == 9 else env
            observation, reward, *_ = env.step(env.action_space.sample())
            found += [reward, *observation.tolist()]
        found.append(simulate("cb:5+farsighted", scenario).profit)
    return found


def test_plain_python_gives_the_compiled_results_without_a_warning():
    paths = os.pathsep.join((str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    result = subprocess.run(
        [sys.executable, __file__], env=environment, capture_output=True, text=True, check=False
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout) == pytest.approx(figures(), abs=1e-5)


if __name__ == "__main__":
    print(json.dumps(figures()))
