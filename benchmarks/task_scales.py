"""Measure what the task ids' rewards are scaled by, on training seeds.

python benchmarks/task_scales.py

It prints the reference's mean regret on each core task, and how far the estimate that any other
scenario gets is from the heuristic's regret on draws from the family `wide`.
"""

import numpy as np

from reverselog_baselines.policies.stocking.squad import Squad
from reverselog_baselines.policies.stocking.store import GENERAL, constants_for
from reverselog_baselines.policies.stocking.timetable import by_period
from reverselog_baselines.policies.stocking.tuning import first_guess
from reverselog_baselines.seeds import tape_keys, training_seed
from reverselog_baselines.tasks.scales import REFERENCE_REGRETS, estimated_regret
from reverselog_env import Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.scenarios.mixes import Mix

FIRST = training_seed(0)
EPISODES = {"phone": 500, "thin-market": 500}  # their regret varies least; the others have 2,000


def regrets(scenario: Scenario, constants: dict[str, float], seeds: range) -> np.ndarray:
    squad = Squad(blueprint_of(scenario), min(len(seeds), 250))
    squad.constants[:] = by_period(constants, 1)
    starts = range(0, len(seeds), 250)
    return np.concatenate([squad.regrets(tape_keys(seeds[at : at + 250])) for at in starts])


def main() -> None:
    for task, stored in REFERENCE_REGRETS.items():
        scenario, episodes = Scenario.load(task), EPISODES.get(task, 2000)
        found = regrets(scenario, constants_for(scenario), range(FIRST, FIRST + episodes))
        error = found.std() / episodes**0.5
        print(f"{task}: {found.mean():,.0f} ± {2 * error:,.0f}; the id has {stored:,.0f}")
    ratios, wide = [], Mix("wide")
    for draw in range(400):
        scenario, first = wide.draw(FIRST + draw), FIRST + 8 * draw
        constants = first_guess(blueprint := blueprint_of(scenario)) | GENERAL["base-stock"]
        played = regrets(scenario, constants, range(first, first + 8)).mean()
        ratios.append(played / estimated_regret(blueprint))
    quantiles = np.quantile(ratios, (0.05, 0.5, 0.95))
    print("wide, regret over the estimate: 5% {:.2f}, median {:.2f}, 95% {:.2f}".format(*quantiles))


if __name__ == "__main__":
    main()
