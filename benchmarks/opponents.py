"""The figures on base-stock, the planner and bins in docs/results/baselines.md.

python benchmarks/opponents.py [--jobs N] [PART ...]

The parts are rivals, planner, last_buy, bins and apart. ± is a 95% interval.
"""

import argparse

from reverselog_baselines import Scoreboard, evaluate
from reverselog_baselines.policies.base import Baseline, Counts
from reverselog_baselines.policies.cost_balancing import CostBalancing
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.stocking.rule import BaseStock
from reverselog_baselines.policies.stocking.store import tune
from reverselog_baselines.scoring.statistics import mean_interval
from reverselog_env import Scenario

BEST, TEST_SEED = "base-stock+farsighted", 10_000_000
# The suite's leaderboard compares the heuristics on the other built-in scenarios.
OUTSIDE_THE_SUITE = {"tiny": 1000, "thesis-inventory": 300, "thesis-matching": 20, "carrier": 4}
PLANNED = {"thesis-inventory": 50, "tiny": 500}
BUFFERS = {"default": (0.05, 0), "new-product": (0.15, 1), "surprise": (0.15, 1)}


class BufferedCostBalancing(CostBalancing):
    """`cb`, which also buys until a share of next period's claims is spare, if it will be used."""

    def order(self, counts: Counts) -> float:
        share, spreads = BUFFERS[self.scenario.name]
        claims = counts["forecast"][0, counts["period"] + 1 :][:1].sum()
        self._wanted = min(share * claims, counts["level"] - spreads * counts["spread"][0])
        return self._wanted - max(counts["stock"].sum() - counts["claims"].sum(), 0)

    def level(self, counts: Counts) -> int:
        return max(super().level(counts), round(self._wanted))


def mean(values) -> str:
    low, high = mean_interval(values)
    return f"{values.mean():,.1f} ± {(high - low) / 2:,.1f}"


def against_the_best(policies, scenario, episodes: int, jobs: int) -> Scoreboard:
    board = evaluate(
        policies, scenario, episodes=episodes, seed=TEST_SEED, reference=BEST, jobs=jobs
    )
    best = board.outcomes[BEST]["regret"]
    print(f"{board.scenario_name}, {episodes} episodes: {BEST} {mean(best)}")
    for name in board.names:
        print(f"  {name} has {mean(board.outcomes[name]['regret'] - best)} more", flush=True)
    return board


def rivals(jobs: int) -> None:
    for name in BUFFERS:
        buffered = {"cb+farsighted with a buffer": (BufferedCostBalancing, "farsighted")}
        against_the_best(buffered, name, 200, jobs)
    for name, episodes in OUTSIDE_THE_SUITE.items():
        tuned = ["tuned"] if Scenario.load(name).period_days == 7 else []
        against_the_best(
            ["cb+farsighted", "base-stock+best-fit", "zero", *tuned], name, episodes, jobs
        )


def planner(jobs: int) -> None:
    """On the weekly scenarios that the suite's leaderboard leaves out."""
    for name, episodes in PLANNED.items():
        policies = ["planner", "optimal"] if name == "tiny" else ["planner"]
        board = evaluate(policies, name, episodes=episodes, reference=BEST, jobs=jobs)
        own, best = (board.outcomes[each]["regret"] for each in ("planner", BEST))
        print(
            f"{name}: {BEST} {mean(best)}; {mean(own - best)} more, {own.mean() / best.mean():.3f}"
        )
        if (optimal := board.outcomes.get("optimal")) is not None:
            print(
                f"  optimal: {optimal['profit'].mean():.1f}, {mean(own - optimal['regret'])} more"
            )


def last_buy(jobs: int) -> None:
    against_the_best(["zero", "ce+best-fit"], Scenario.load("last-buy", fee=0), 400, jobs)


def bins(jobs: int) -> None:
    names = ["random", "fifo", "bins:2", "bins:4", "bins:8", "best-fit"]
    for scenario, episodes in (("default", 100), ("thesis-matching", 10)):
        pairs = [f"ce+{name}" for name in names]
        board = evaluate(
            pairs, scenario, episodes=episodes, seed=TEST_SEED, reference=None, jobs=jobs
        )
        each = [
            board.outcomes[pair]["uncovered"] / board.outcomes[pair]["claims"] for pair in pairs
        ]
        print(f"{scenario}, {episodes} episodes: uncovered time a shipment, and the gain kept")
        for name, uncovered in zip(names, each, strict=True):
            kept = (each[0] - uncovered).mean() / (each[0] - each[-1]).mean()
            print(f"  {name:<10}{uncovered.mean():>7.2f}{kept:>6.0%}")


def apart(jobs: int) -> None:
    """Thesis §3.4: inventory decided as if no warranty ran out, and matching on top of that."""
    for name, changes in (
        ("default", {}),
        ("default", {"out_of_warranty": "scrap"}),
        ("phone", {}),
    ):
        scenario = Scenario.load(name, **changes)
        covered = Scenario.load(scenario, oem_warranty=scenario.periods)
        blind = tune(covered, "base-stock") | {"cover": -99}
        policy = Baseline("apart", BaseStock(scenario, blind), Farsighted(scenario))
        board = against_the_best([policy], scenario, 300, jobs)
        print(f"  the bound is {board.outcomes[BEST]['bound'].mean():,.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rivals, planner, last_buy, bins, apart)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options.jobs)
