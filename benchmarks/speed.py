"""Speed, as ratios measured within one run.

python benchmarks/speed.py [PART ...]

The parts are stepping, threads, training, carrier and scale. Rivals are timed in turns, so that a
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

import pandas as pd
from stepping import BATCH, Rate, batched, single

from reverselog_baselines import make_policy
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_env import Scenario
from reverselog_env.ids import TASK_MODES, TASKS, task_id

TURNS = 5
INVENTORY_PEER = "gym_invmgmt:GymInvMgmt/Serial-v0"


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(rivals: dict[object, Rate]) -> pd.DataFrame:
    """Return steps a second, with a row for each turn."""
    return pd.DataFrame([{name: rate() for name, rate in rivals.items()} for _ in range(TURNS)])


def stepping() -> None:
    """Each task beside the peers: single beside single, and batch beside batch."""
    rivals = {}
    for task, periods in TASKS.items():
        for mode in TASK_MODES:
            env_id = task_id(task, mode)
            rivals[task, f"{mode}, single"] = single(env_id, 10 * periods)
            rivals[task, f"{mode}, batch"] = batched(env_id, periods + 1, threads=1)
    peers = {("CartPole-v1", "single"): single("CartPole-v1", 10_000)}
    peers["CartPole-v1", "batch"] = batched("CartPole-v1", 2000)
    if importlib.util.find_spec("gym_invmgmt"):  # it has no batched form, so Gymnasium loops
        peers["gym-invmgmt", "single"] = single(INVENTORY_PEER, 600)
        peers["gym-invmgmt", "batch"] = batched(INVENTORY_PEER, 31, vectorization_mode="sync")
    turns = in_turns(rivals | peers)
    print(f"Thousands of steps a second on one thread, with {BATCH} envs in a batch")
    for group in (rivals, peers):
        medians = pd.Series({key: turns[key].median() / 1000 for key in group})
        print(medians.unstack(sort=False).round(1).to_string())
    for task in TASKS:
        shares = turns[task, "steering, batch"] / turns[task, "bounded, batch"]
        print(f"{task}: steering makes {shares.median():.2f} x the bounded batch's steps")


def threads() -> None:
    """This is timed by the clock on the wall, so it needs two idle cores."""
    for name, steps in (("launch", TASKS["launch"] + 1), ("wide", 100)):
        options = {"scenario": name, "reward": "smooth-regret", "clock": time.perf_counter}
        turns = in_turns({n: batched("ReverseLog-v1", steps, threads=n, **options) for n in (1, 2)})
        ratios = turns[2] / turns[1]
        print(
            f"{name}: two threads make {ratios.median():.2f} x the steps of one "
            f"({ratios.min():.2f} to {ratios.max():.2f}), {turns[2].median():,.0f} a second"
        )


def training() -> None:
    """Each recipe runs on `last-buy`, validations included, until it is clearly ahead.

    The paired learner starts from all zeros, which is `zero` or the heuristic by its mode.
    """
    from reverselog import train

    def first_lead(algo: str, mode: str, share: float, settings: dict[str, float]) -> str:
        with tempfile.TemporaryDirectory() as folder:

            def ahead() -> pd.DataFrame:
                curve = pd.read_csv(Path(folder, "curve.csv"))
                return curve[curve["regret"] <= share * curve["regret"][0]]

            def stop_when_ahead(done: int, total: int) -> None:
                if len(ahead()):
                    raise StopIteration

            with contextlib.suppress(StopIteration):
                options = {"algo": algo, "settings": settings, "progress": stop_when_ahead}
                train(task_id("last-buy", mode), out=folder, **options)
            rows = ahead().itertuples()
            return next((f"{row.seconds} s and {row.steps:,} steps" for row in rows), "never")

    for algo, mode, rival, share, settings in (
        ("paired", "bounded", "zero", 0.5, {"noise": 0.3, "validations": 30}),
        ("steered-orders", "steering", "the heuristic", 0.95, {"validations": 20}),
    ):
        lead = first_lead(algo, mode, share, settings)
        print(f"{algo} has {share} x the regret of {rival} after {lead}", flush=True)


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
    parts = {part.__name__: part for part in (scale, stepping, threads, carrier, training, _scale)}
    for part in sys.argv[1:] or list(parts)[:-1]:
        parts[part]()
