"""The exact optimum of the thesis's stochastic inventory problem (3.7), for small scenarios."""

from reverselog_baselines.exact.solver import Solution, solve

__all__ = ["Solution", "solve"]
