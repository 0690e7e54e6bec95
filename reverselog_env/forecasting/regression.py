"""Hazard rate regression: the Kaplan-Meier hazard as a weighted sum of the basis (§2.4.2).

The answer is step 3's refit, where the thesis's last sentence names step 2's shrunken weights.
The L1 penalty does not make the solution unique, as the thesis has it, so ties are broken by
putting the products in the order of their names.
"""

from dataclasses import dataclass, replace

import numpy as np

from reverselog_env.forecasting.level import too_few_failures
from reverselog_env.forecasting.thin import without_thin_ages
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable, named_weights
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError

_PENALTY_STEP = 0.5
_PENALTIES_TRIED = 24
_NEGLIGIBLE = 1e-9
# The weights of the extra least-squares rows that stand for the penalty and for a constraint.
_SOFT_ROW = 1e-5
_HARD_ROW = 1e4


@dataclass(frozen=True)
class _Problem:
    """Problem (2.8), in units of the largest observed hazard, which suit solvers' tolerances."""

    design: Floats  # (ages seen, products)
    target: Floats  # (ages seen,)
    limits: Floats  # (all ages, products): limits @ weights <= 1
    norm: int

    def distance(self, weights: Floats) -> float:
        return float(np.linalg.norm(self.design @ weights - self.target, self.norm))

    def solve(self, penalty: float = 0.0) -> Floats:
        solver = _least_deviations if self.norm == 1 else _least_squares
        weights = solver(self, penalty)
        weights[weights < _NEGLIGIBLE] = 0.0
        return weights / max(1.0, (self.limits @ weights).max())


def regression(
    table: LifeTable, basis: Basis, *, norm: int = 2, tolerance: float | None = 0.05
) -> Estimate:
    """Fit in the 1- or 2-``norm``, with few products and a distance within ``tolerance`` (ε).

    With ``tolerance=None`` there is no selection, and the answer is that of (2.8).
    """
    if norm not in (1, 2):
        raise InputError(f"The regression's norm must be 1 or 2, not {norm!r}.")
    if tolerance is not None and not tolerance >= 0:
        raise InputError(f"The regression's tolerance must be 0 or more, not {tolerance!r}.")
    solid, warnings = without_thin_ages(table, "regression")
    fitted = _fit(solid, basis, norm, tolerance)
    return replace(fitted, warnings=warnings + fitted.warnings)


def _fit(table: LifeTable, basis: Basis, norm: int, tolerance: float | None) -> Estimate:
    if not table.failures.any():
        return too_few_failures("regression", table, basis)
    seen = table.at_risk > 0
    observed = table.failures[seen] / table.at_risk[seen]
    order = np.argsort(basis.names)
    shapes = basis.hazards[order].T
    problem = _Problem(shapes[seen] / observed.max(), observed / observed.max(), shapes, norm)
    fitted = problem.solve()
    if not fitted.any():
        return too_few_failures("regression", table, basis)
    if tolerance is not None:
        fitted = _select(problem, fitted, tolerance)
    weights = fitted[np.argsort(order)]
    return Estimate(np.minimum(shapes @ fitted, 1.0), named_weights(basis, weights))


def _select(problem: _Problem, best: Floats, tolerance: float) -> Floats:
    """Lower the penalty from where it admits no product until the refit is close enough."""
    allowed = (1 + tolerance) * problem.distance(best) + _NEGLIGIBLE
    pull = problem.target if problem.norm == 2 else np.ones_like(problem.target)
    penalty = float((pull @ problem.design).max())
    for _ in range(_PENALTIES_TRIED):
        penalty *= _PENALTY_STEP
        chosen = problem.solve(penalty) > 0
        if chosen.any():
            few = replace(
                problem, design=problem.design[:, chosen], limits=problem.limits[:, chosen]
            )
            refit = np.zeros_like(best)
            refit[chosen] = few.solve()
            if problem.distance(refit) <= allowed:
                return refit
    return best


def _least_squares(problem: _Problem, penalty: float) -> Floats:
    """Minimise half the squared distance + penalty x the weights' sum, by NNLS.

    Squaring the norm of (2.9) renumbers the penalties and leaves the path of solutions as it is.
    Each age whose hazard passes 1 becomes a heavy row with a slack variable.
    """
    from scipy.optimize import nnls

    products = problem.design.shape[1]
    design = np.vstack([problem.design, np.full(products, _SOFT_ROW)])
    target = np.append(problem.target, -penalty / _SOFT_ROW)
    binding = np.zeros(len(problem.limits), dtype=bool)
    while True:
        count = int(binding.sum())
        rows = np.block(
            [
                [design, np.zeros((len(design), count))],
                [_HARD_ROW * problem.limits[binding], _HARD_ROW * np.eye(count)],
            ]
        )
        goals = np.append(target, np.full(count, _HARD_ROW))
        weights: Floats = nnls(rows, goals, maxiter=100 * rows.shape[1])[0][:products]
        broken = (problem.limits @ weights > 1 + _NEGLIGIBLE) & ~binding
        if not broken.any():
            return weights
        binding |= broken


def _least_deviations(problem: _Problem, penalty: float) -> Floats:
    """Solve (2.9) in the 1-norm, as a linear programme over weights, shortfalls and excesses."""
    from scipy.optimize import linprog

    ages, products = problem.design.shape
    solution = linprog(
        np.append(np.full(products, penalty), np.ones(2 * ages)),
        A_ub=np.pad(problem.limits, ((0, 0), (0, 2 * ages))),
        b_ub=np.ones(len(problem.limits)),
        A_eq=np.hstack([problem.design, np.eye(ages), -np.eye(ages)]),
        b_eq=problem.target,
        method="highs-ds",
    )
    return np.array(solution.x[:products])
