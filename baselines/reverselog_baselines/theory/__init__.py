"""The thesis's bounds, mismatch costs and clairvoyant assignment, as plain functions.

Each docstring maps its arguments to the thesis's symbols and says where the thesis is corrected.
"""

from reverselog_baselines.theory.assignment import Assignment, optimal_assignment
from reverselog_baselines.theory.competitive import (
    oof_multi_period_ratio,
    oof_single_period_ratio,
    oof_worst_case,
)
from reverselog_baselines.theory.costs import expected_fee, uncovered_time
from reverselog_baselines.theory.hindsight import clairvoyant_assignment
from reverselog_baselines.theory.purchases import geometric_purchase_bound, purchase_bound
from reverselog_baselines.theory.stationary import StationaryRun, simulate_stationary
from reverselog_baselines.theory.stationary_bounds import (
    random_matching_bounds,
    sorted_matching_tail,
    stranding_time,
)

__all__ = [
    "Assignment",
    "StationaryRun",
    "clairvoyant_assignment",
    "expected_fee",
    "geometric_purchase_bound",
    "oof_multi_period_ratio",
    "oof_single_period_ratio",
    "oof_worst_case",
    "optimal_assignment",
    "purchase_bound",
    "random_matching_bounds",
    "simulate_stationary",
    "sorted_matching_tail",
    "stranding_time",
    "uncovered_time",
]
