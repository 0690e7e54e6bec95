"""What each baseline loses when its decisions become the nearest Box actions.

python benchmarks/nearest_actions.py [EPISODES]

It prints a table of docs/results/baselines.md, and then the reference's score in `bounded`.
"""

import sys

from reverselog import run_suite
from reverselog_baselines import evaluate, make_policy
from reverselog_baselines.imitation.boxed import boxed
from reverselog_baselines.policies.registry import INVENTORY_RULES, MATCHING_RULES
from reverselog_env.ids import TASKS

SCENARIOS = ("default", "launch")
MODES = ("residual", "direct")
BASELINES = [
    *(f"base-stock+{name}" for name in MATCHING_RULES),
    *(f"{name}+oof" for name in INVENTORY_RULES if name != "base-stock"),
]


def loss(name: str, scenario: str, episodes: int) -> str:
    exact = make_policy(name, scenario)
    exact.version = 1
    policies = {"exact": exact} | {mode: boxed(exact, mode) for mode in MODES}
    board = evaluate(policies, scenario, episodes=episodes, reference="exact")
    cells = [f"{board.rows()[0]['regret']:,.0f}"]
    for row in board.rows()[1:]:
        low, high = row["difference_ci"]
        cells.append(f"{row['difference']:+,.0f} ± {(high - low) / 2:,.0f}" if high > low else "0")
    return " | ".join(cells)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    print("| Baseline |", *(f"`{name}` | residual | direct |" for name in SCENARIOS))
    print("|---|" + "--:|" * 3 * len(SCENARIOS))
    for baseline in BASELINES:
        losses = (f"{loss(baseline, each, count)} |" for each in SCENARIOS)
        print(f"| `{baseline}` |", *losses, flush=True)
    reference = {task: make_policy("base-stock+farsighted", task) for task in TASKS}
    print(run_suite({task: boxed(policy, "bounded") for task, policy in reference.items()}))
