"""The figures of docs/results/agents.md that the leaderboard does not hold.

python benchmarks/score_agents.py [--out runs/study] [--records FILE ...] [PART ...]

The parts are seeds, replays, time, ppo and ablations. The last needs the runs
of train_agents.py, and is run only when named. ± is a 95% interval.
"""

import argparse
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
from opponents import BEST, TEST_SEED, mean
from scipy.stats import trim_mean
from speed import seconds
from train_agents import GROUPS, run_folders

from reverselog.forecasts.backtest import TooLittleKnownError, backtest
from reverselog.suite.tracks import load_track
from reverselog_agents import load_agent
from reverselog_agents.stored.loading import SHIPPED
from reverselog_baselines import evaluate, make_policy
from reverselog_baselines.scoring.episodes import outcomes
from reverselog_env import Scenario
from reverselog_env.records import read_records

CORE = load_track("core").tasks


def seeds(options: argparse.Namespace) -> None:
    """Each training seed's best validation regret, over that with the dials at rest."""
    for name in (*GROUPS["watchful"]["runs"], *GROUPS["steered"]["runs"]):
        curves, agent = pd.read_csv(SHIPPED / name / "curve.csv").groupby("seed"), load_agent(name)
        at_rest, card = curves["regret"].first().mean(), agent.card
        print(
            f"{name}: {(curves['regret'].min() / at_rest).round(3).tolist()}; shipped "
            f"{card.get('averaged_seeds', card['seed'])}, {agent._actor.regret / at_rest:.3f}; "
            f"{curves['seconds'].last().min() / 60:.1f} minutes"
        )


def replays(options: argparse.Namespace) -> None:
    """Each product that the backtest can score; in a file with none, the latest product."""
    for file in options.records:
        records, shares = read_records(file), []
        try:
            products = list(dict.fromkeys(row.product for row in backtest(records, 52, ["km"])))
        except TooLittleKnownError:
            products = [max(records.products, key=lambda name: records.history(name).launch)]
        for product in products:
            scenario = Scenario.load("default", records=file, product=product)
            names = ["cb+oof", BEST, "watchful+farsighted", "agent"]
            board = evaluate(names, scenario, episodes=30, seed=TEST_SEED, jobs=options.jobs)
            regrets = {name: board.outcomes[name]["regret"] for name in names}
            shares.append([regrets[name].mean() / regrets["cb+oof"].mean() for name in names])
            cells = (f"{name} {mean(regrets[name])}" for name in names)
            print(product, *cells, f"agent over cb+oof {shares[-1][-1]:.2f}", sep="; ", flush=True)
        print("Geometric means over cb+oof:", np.exp(np.log(shares).mean(axis=0)).round(2))


def time(options: argparse.Namespace) -> None:
    def an_episode(name: str, task: str, episodes: int) -> float:
        policy, scenario = make_policy(name, task), Scenario.load(task)
        return seconds(lambda: outcomes(policy, scenario, range(episodes))) / episodes

    for name in ("agent", "planner"):  # to compile
        an_episode(name, "default", 1), an_episode(name, "phone", 1)
    times = [(an_episode("agent", task, 20), an_episode("planner", task, 1)) for task in CORE]
    agent, planner = map(statistics.geometric_mean, zip(*times, strict=True))
    print(f"An episode of core takes agent {agent:.3f} s, and planner {planner / agent:.0f} x that")


def ppo(options: argparse.Namespace) -> None:
    for name in ("default", "new-product", "surprise", "tiny"):
        board = evaluate(
            "ppo", name, episodes=1000, seed=TEST_SEED, reference=BEST, jobs=options.jobs
        )
        agent, best = (board.outcomes[each]["regret"] for each in ("ppo", BEST))
        print(
            f"{name}: ppo {mean(agent)}; {BEST} {mean(best)}; {mean(agent - best)} more", flush=True
        )


def ablations(options: argparse.Namespace) -> None:
    """The interquartile mean over training seeds, with a bootstrap over seeds and episodes."""
    for name in ("default", *GROUPS["ablations"]["runs"]):
        rng, runs = (
            np.random.default_rng(0),
            list(map(str, run_folders(options.out, name).values())),
        )
        board = evaluate(runs, "default", episodes=1000, seed=TEST_SEED, reference=None)
        regrets = np.array([board.outcomes[run]["regret"] for run in runs]).T
        draws = [
            trim_mean(rng.choice(rng.choice(regrets, len(regrets)).mean(axis=0), len(runs)), 0.25)
            for _ in range(2000)
        ]
        low, high = np.quantile(draws, [0.025, 0.975])
        print(f"{name}: {trim_mean(regrets.mean(axis=0), 0.25):,.0f} ({low:,.0f} to {high:,.0f})")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (seeds, replays, time, ppo, ablations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts)[:-1])
    parser.add_argument("--out", type=Path, default=Path("runs/study"))
    parser.add_argument("--records", type=Path, action="append", default=[], help="to replay")
    parser.add_argument("--jobs", type=int, default=1)
    chosen = parser.parse_args()
    for part in chosen.parts:
        parts[part](chosen)
