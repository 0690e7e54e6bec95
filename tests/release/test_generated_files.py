"""Scenario files with wild values either run or are refused, with Numba's bounds checks on."""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
import tomli_w
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from generated import harder_scenarios, play_out, scenarios
from reverselog_baselines import simulate
from reverselog_env import InputError, ReverseLogEnv, Scenario

WILD = [0, 1, -1, 2, 0.5, 1e-300, 400, 1e12, 10**18, float("nan"), float("inf"), True, "x", [], {}]
POLICIES = ["cb-bayes+farsighted", "cb+yof", "ce+random"]
seen = Counter()


def places(table):
    for key in range(len(table))[:3] if isinstance(table, list) else table:
        yield table, key
        if isinstance(table[key], dict | list):
            yield from places(table[key])


@settings(
    max_examples=400,
    phases=[Phase.generate],
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(scenarios() | harder_scenarios(), st.randoms(), st.sampled_from(POLICIES))
def check_a_file(scenario, random, policy):
    table = scenario.to_dict()
    for _ in range(random.randrange(3)):
        holder, key = random.choice(list(places(table)))
        holder[key] = random.choice(WILD)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "wild.toml")).write_text(tomli_w.dumps(table), encoding="utf-8")
        try:
            scenario = Scenario.load(path)
        except InputError as error:
            assert "wild.toml" in str(error)
            seen["refused"] += 1
            return
    env = ReverseLogEnv(scenario, random.choice(["residual", "direct"]), "smooth-regret", version=1)
    env.action_space.seed(0)
    observations, *_ = play_out(env, lambda _: env.action_space.sample(), 0)
    assert all(observation in env.observation_space for observation in observations)
    env.reset(seed=1)
    for _ in range(scenario.periods // 2):
        env.step(env.action_space.sample())
    play_out(env.fork(0), lambda _: env.action_space.sample(), 0)
    assert simulate(policy, scenario).regret >= 0
    seen["ran"] += 1


@pytest.mark.compiles_apart
def test_generated_files_run_or_are_refused_with_bounds_checks_on():
    environment = os.environ | {
        "NUMBA_BOUNDSCHECK": "1",
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    result = subprocess.run(
        [sys.executable, __file__], env=environment, capture_output=True, text=True, timeout=480
    )
    assert result.returncode == 0, result.stderr[-6000:]


if __name__ == "__main__":
    check_a_file()
    assert min(seen["ran"], seen["refused"]) > 80, seen
