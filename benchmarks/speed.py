"""Speed, as ratios measured within one run.

python benchmarks/speed.py [PART ...]

The parts are stepping, scenarios, training, carrier and scale. Rivals are timed in turns, so that a
busy machine slows them alike, and each figure is the median over the turns.
"""

import contextlib
import importlib.util
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import pandas as pd

from reverselog_baselines import make_policy
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_env import Scenario

TURNS = 15
TARGET = 640  # validation regret on default


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def stepper(env_id: str, steps: int, **options: object) -> Callable[[], float]:
    """Return a function that measures steps a second, with sampled actions and resets."""
    env = gym.make(env_id, **options)
    env.reset(seed=0)

    def run() -> None:
        for _ in range(steps):
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            if terminated or truncated:
                env.reset()

    return lambda: steps / seconds(run)


def vector_stepper(scenario: str, threads: int, version: int = 1) -> Callable[[], float]:
    """As `stepper`, over one whole episode of each sub-env. The resetting step is not counted."""
    envs = gym.make_vec(f"ReverseLog-v{version}", 1024, scenario=scenario, threads=threads)
    envs.reset(seed=0)
    periods = envs.scenario.periods

    def run() -> None:
        for _ in range(periods + 1):
            envs.step(envs.action_space.sample())

    return lambda: 1024 * periods / seconds(run)


def stepping() -> None:
    cartpole = stepper("CartPole-v1", 16_000)
    rivals = {
        "gym.make, v0": stepper("ReverseLog-v0", 8100),
        "gym.make, v1": stepper("ReverseLog-v1", 8100),
        "make_vec 1,024, v0, one thread": vector_stepper("default", 1, version=0),
        "make_vec 1,024, v0, two threads": vector_stepper("default", 2, version=0),
        "make_vec 1,024, v1, one thread": vector_stepper("default", 1),
        "make_vec 1,024, v1, two threads": vector_stepper("default", 2),
    }
    if importlib.util.find_spec("gym_invmgmt"):
        rivals["gym-invmgmt, Serial-v0"] = stepper("gym_invmgmt:GymInvMgmt/Serial-v0", 1000)
    for name, rival in rivals.items():
        turns = [(rival(), cartpole()) for _ in range(TURNS)]
        ratios, rate = (
            sorted(own / other for own, other in turns),
            statistics.median(t[0] for t in turns),
        )
        print(
            f"{name}: {statistics.median(ratios):.2f} x CartPole-v1 "
            f"({ratios[0]:.2f} to {ratios[-1]:.2f}), {rate:,.0f} steps a second"
        )


def scenarios() -> None:
    launch, simpler = (vector_stepper(name, 1) for name in ("launch", "new-product"))
    turns = [(launch(), simpler()) for _ in range(5)]
    ratio, rate = statistics.median(a / b for a, b in turns), statistics.median(b for _, b in turns)
    print(
        f"launch: {ratio:.2f} x new-product, which makes {rate:,.0f} steps a second on one thread"
    )


def training() -> None:
    """Each recipe runs, validations included, until it first validates at the target."""
    from reverselog_agents import train

    def seconds_to_target(algo: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            curve = Path(folder, "curve.csv")

            def stop_at_the_target(done: int, total: int) -> None:
                if float(curve.read_text().rpartition(",")[2]) <= TARGET:
                    raise StopIteration

            with contextlib.suppress(StopIteration):
                train("default", out=folder, algo=algo, progress=stop_at_the_target)
            reached = pd.read_csv(curve).query(f"regret <= {TARGET}")
        if reached.empty:
            sys.exit(f"{algo} never reached {TARGET}.")
        print(
            f"{algo}: {reached.iloc[0]['regret']:.0f} after {reached.iloc[0]['steps']:,.0f} steps"
        )
        return reached.iloc[0]["seconds"]

    paired, ppo = seconds_to_target("paired"), seconds_to_target("ppo")
    print(
        f"To {TARGET} on default: paired takes {paired / ppo:.2f} x ppo's time, {paired} s to {ppo}"
    )


def carrier() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from plain_simulator import PlainSimulator

    scenario = Scenario.load("carrier")
    policy = make_policy("ce+oof", scenario)
    env, decisions = env_for(policy, scenario), []
    observation, _ = env.reset(seed=0)
    for _ in range(scenario.periods):
        action = policy(observation)
        decisions.append({key: v.tolist() if key == "assign" else v for key, v in action.items()})
        observation, *_ = env.step(action)
    tape, profit = env.tape(), env.trace()["cash"].sum()

    def plain() -> None:
        simulator = PlainSimulator(scenario, tape)
        assert abs(sum(simulator.step(**each)["cash"] for each in decisions) - profit) < 1e-3

    # The plain simulator is handed the tape and the decisions; the engine has to make both.
    turns = [(seconds(plain), seconds(lambda: play(policy, env, 0))) for _ in range(3)]
    ratio, own = statistics.median(slow / fast for slow, fast in turns), min(t[1] for t in turns)
    print(f"carrier under ce+oof: {ratio:.0f} x the plain simulator, {own:.2f} s an episode")


def scale() -> None:
    subprocess.run([sys.executable, __file__, "_scale"], check=True)  # for its own peak memory


def _scale() -> None:
    harder = {"order_lead_time": 14, "resale_quota": 500, "price_noise": 0.04}

    def episode(devices: int) -> float:
        scenario = Scenario.load("carrier", devices=devices, **harder)
        policy = make_policy("ce+oof", scenario)
        return seconds(lambda: play(policy, env_for(policy, scenario), 0))

    episode(1000)
    ratio = statistics.median(episode(10_000_000) / episode(1_000_000) for _ in range(3))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(
        f"Ten million devices: {ratio:.1f} x the time of one million, {peak / 1e9:.2f} GB at most"
    )


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (scale, stepping, scenarios, carrier, training, _scale)
    }
    for part in sys.argv[1:] or list(parts)[:-1]:
        parts[part]()
