"""Score the runs of train_agents.py on test episodes, and print the tables of docs/agents.md.

python benchmarks/score_agents.py [--out runs/study] [--records FILE] [PART ...]

The parts are specialists, opponents, ablations, generalist and plot. Finished cells are reused.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import trim_mean
from train_agents import STUDY, run_folder, seeds_of

from reverselog_agents import load_agent
from reverselog_baselines import evaluate, make_policy, simulate, sweep
from reverselog_baselines.scoring.statistics import mean_interval
from reverselog_env import Scenario
from reverselog_env.rendering.style import policy_colour, save_figure, styled
from reverselog_env.scenarios.mixes import Mix

TEST_SEED, EPISODES = 10_000_000, 1000
UNSEEN_SCENARIOS = 20
BEST = "base-stock+farsighted"
HEURISTICS = {
    "default": ["cb+farsighted"],  # with a known hazard, cb-bayes is cb
    "new-product": ["cb+farsighted", "cb-bayes+farsighted"],
    "surprise": ["cb+farsighted", "cb-bayes+farsighted"],
    "tiny": ["ce+oof", "optimal"],
}
DRIVES = ("ST4000DM000", "WDC WD30EFRX", "HGST HMS5C4040ALE640")


def regrets(out: Path, label: str, scenario, names: list[str], episodes: int) -> pd.DataFrame:
    """Return regret by episode, with a column per policy."""
    table = sweep(
        names,
        scenario,
        grid={},
        out=out / "scores" / label,
        episodes=episodes,
        seed=TEST_SEED,
        per_episode=True,
    )
    return table.pivot(index="seed", columns="policy", values="regret")


def folders(out: Path, name: str) -> list[str]:
    return [str(run_folder(out, name, seed)) for seed in seeds_of(name)]


def shipped(out: Path, name: str) -> str:
    return str(run_folder(out, name, load_agent(name).card["seed"]))


def mean(values: pd.Series) -> str:
    low, high = mean_interval(values.to_numpy())
    return f"{values.mean():,.1f} ± {(high - low) / 2:,.1f}"


def interquartile_mean(runs: pd.DataFrame) -> str:
    """Over runs, with a 95% bootstrap interval that resamples runs and episodes."""
    rng, values = np.random.default_rng(0), runs.to_numpy()
    draws = [
        trim_mean(rng.choice(rng.choice(values, len(values)).mean(axis=0), values.shape[1]), 0.25)
        for _ in range(2000)
    ]
    low, high = np.quantile(draws, [0.025, 0.975])
    return f"{trim_mean(values.mean(axis=0), 0.25):,.1f} ({low:,.1f} to {high:,.1f})"


def specialists(out: Path, records: Path | None) -> None:
    for name, rivals in HEURISTICS.items():
        rivals, runs, general = (
            ["cb+oof", "zero", "tuned", *rivals],
            folders(out, name),
            shipped(out, "generalist"),
        )
        table = regrets(out, name, name, [*rivals, *runs, general], EPISODES)
        agent = table[shipped(out, name)]
        print(f"\n{name}: regret, and the shipped agent's paired difference from it")
        for rival in rivals:
            print(f"  {rival:<22}{mean(table[rival]):>20}{mean(agent - table[rival]):>20}")
        print(f"  {'generalist':<22}{mean(table[general]):>20}")
        print(f"  {'shipped':<22}{mean(agent):>20}")
        print(f"  five seeds, IQM: {interquartile_mean(table[runs])}")
        print(f"  each seed: {table[runs].mean().round(1).tolist()}")
        print(f"  share of cb+oof's regret: {agent.mean() / table['cb+oof'].mean():.3f}")
        if "optimal" in rivals:
            gap = table["ce+oof"].mean() - table["optimal"].mean()
            print(f"  gap closed: {(table['ce+oof'].mean() - agent.mean()) / gap:.1%}")


def opponents(out: Path, records: Path | None) -> None:
    """The shipped agents against the strongest heuristic. This part needs no training runs."""
    for name in HEURISTICS:
        board = evaluate("ppo", name, episodes=EPISODES, seed=TEST_SEED, reference=BEST)
        agent, best = (pd.Series(board.outcomes[each]["regret"]) for each in ("ppo", BEST))
        print(f"{name}: {BEST} {mean(best)}; ppo has {mean(agent - best)} more", flush=True)
    for product in DRIVES if records else ():
        scenario = Scenario.load("default", records=records, product=product)
        names = {each: each for each in ("cb+oof", BEST, "zero", "generalist")}
        policies = names | {"default specialist": load_agent("default")}
        board = evaluate(policies, scenario, episodes=30, seed=TEST_SEED)
        cells = (
            f"{name} {mean(pd.Series(each['regret']))}" for name, each in board.outcomes.items()
        )
        print(product, *cells, sep="; ", flush=True)


def ablations(out: Path, records: Path | None) -> None:
    print("\nAblations on default")
    for name in ("default", *STUDY["ablations"]):
        table = regrets(out, "default", "default", folders(out, name), EPISODES)
        print(f"  {name:<16}{interquartile_mean(table)}; {table.mean().round().tolist()}")


def generalist(out: Path, records: Path | None) -> None:
    # Training draws its scenarios from far higher seeds, so it met none of these.
    family, runs, own = (
        Mix("weekly"),
        folders(out, "generalist"),
        shipped(out, "generalist"),
    )
    shares, clear_wins = [], 0
    for index in range(UNSEEN_SCENARIOS):
        names, episodes = ["cb+oof", "zero", *runs], EPISODES // UNSEEN_SCENARIOS
        table = regrets(out, f"unseen-{index}", family.draw(TEST_SEED + index), names, episodes)
        shares.append(table.mean() / table["cb+oof"].mean())
        clear_wins += mean_interval((table[own] - table["cb+oof"]).to_numpy())[1] < 0
    share = pd.DataFrame(shares)
    print(f"\nUnseen scenarios, regret as a share of cb+oof's: {share[own].round(2).tolist()}")
    print(f"  shipped wins {(share[own] < 1).sum()}, {clear_wins} with an interval below zero")
    print(f"  each seed wins {(share[runs] < 1).sum().tolist()}; zero {(share['zero'] < 1).sum()}")
    percent = 100 * share.mean()
    print(f"  mean share in %: zero {percent['zero']:.1f}; shipped {percent[own]:.1f}")
    print(f"  five seeds, IQM of that: {interquartile_mean(100 * share[runs])}")


def plot(out: Path, records: Path | None) -> None:
    traces = {}
    for name in ("cb+oof", "ppo"):
        policy = make_policy(name, "default")
        runs = (simulate(policy, seed=TEST_SEED + episode).trace for episode in range(200))
        traces[name] = pd.concat(runs).groupby("period").mean()
    panels = {
        "inventory": ("Stock kept", "devices"),
        "bought": ("Bought", "devices a week"),
        "sold": ("Sold", "devices a week"),
        "uncovered": ("Uncovered time shipped", "device-weeks a week"),
    }
    with styled():
        figure = Figure(figsize=(8, 4.6))
        for axes, (column, (title, unit)) in zip(
            figure.subplots(2, 2).flat, panels.items(), strict=True
        ):
            for name, trace in traces.items():
                axes.plot(trace[column], color=policy_colour(name), label=name)
            axes.set(title=title, xlabel="week", ylabel=unit, ylim=(0, None))
        figure.axes[0].legend()
    save_figure(figure, Path(__file__).parents[1] / "docs/images/agent-and-cb.png")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (specialists, opponents, ablations, generalist, plot)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--out", type=Path, default=Path("runs/study"))
    parser.add_argument("--records", type=Path, help="Backblaze's drives, to replay")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options.out, options.records)
