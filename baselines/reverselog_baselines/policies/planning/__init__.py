"""`planner`, which improves on `base-stock+farsighted` by simulating futures.

A rollout plays a few periods and values the rest with hindsight. That is fair in the thesis's
market, but hindsight would also time orders and random prices perfectly, and a few futures say
little about a rare shock. There the planner solves a scenario program instead.
"""

from reverselog_baselines.policies.base import Baseline, Policy
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.planning.program import ScenarioProgram
from reverselog_baselines.policies.planning.rollout import Rollout
from reverselog_env import Scenario

FUTURES = 64


def planner(scenario: Scenario, futures: int = FUTURES) -> Policy:
    """Decides by simulation, on up to 64 futures a period, or as many as in `planner:200`."""
    kind = ScenarioProgram if scenario.needs_version_1() else Rollout
    name = "planner" if futures == FUTURES else f"planner:{futures}"
    return Baseline(name, kind(scenario, futures), Farsighted(scenario))
