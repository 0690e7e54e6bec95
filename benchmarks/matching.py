"""How much of the way from best fit to the clairvoyant assignment `farsighted` goes.

python benchmarks/matching.py [EPISODES]
"""

import sys

import numpy as np

from reverselog_baselines import simulate
from reverselog_baselines.scoring.statistics import mean_interval
from reverselog_baselines.theory import clairvoyant_assignment

FIRST_SEED = 10_000_000


def uncovered(policy: str, seed: int) -> tuple[float, float]:
    run = simulate(policy, "thesis-matching", seed=seed)
    played = run.trace["uncovered"].sum() / run.trace["claims"].sum()
    return played, clairvoyant_assignment(run.env).uncovered


seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if len(sys.argv) > 1 else 30))
best_fit, hindsight = np.transpose([uncovered("ce+best-fit", seed) for seed in seeds])
farsighted, own_hindsight = np.transpose([uncovered("ce+farsighted", seed) for seed in seeds])
for name, days in {
    "best-fit": best_fit,
    "farsighted": farsighted,
    "clairvoyant assignment of best-fit's devices": hindsight,
    "clairvoyant assignment of farsighted's devices": own_hindsight,
    "farsighted less best-fit, paired": farsighted - best_fit,
}.items():
    low, high = mean_interval(days)
    print(f"{name}: {days.mean():.2f} ± {(high - low) / 2:.2f} uncovered days a shipment")
print(f"Share of the way: {(best_fit - farsighted).mean() / (best_fit - hindsight).mean():.0%}")
