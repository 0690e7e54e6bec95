"""The thesis's policies and stronger ones, and scoring on shared tapes."""

from reverselog_baselines.imitation.nearest import nearest_action
from reverselog_baselines.policies.base import InventoryRule, MatchingRule, Policy
from reverselog_baselines.policies.registry import make_policy
from reverselog_baselines.scoring.evaluation import evaluate
from reverselog_baselines.scoring.scoreboard import Scoreboard
from reverselog_baselines.scoring.simulation import Simulation, simulate
from reverselog_baselines.scoring.sweeping import sweep

__all__ = [
    "InventoryRule",
    "MatchingRule",
    "Policy",
    "Scoreboard",
    "Simulation",
    "evaluate",
    "make_policy",
    "nearest_action",
    "simulate",
    "sweep",
]
