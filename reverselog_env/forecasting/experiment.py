"""The thesis's controlled comparison of estimators (§2.5.3, Figure 2-5)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reverselog_env.forecasting.curves import hazard_to_cdf, ks_distance
from reverselog_env.forecasting.registry import estimate
from reverselog_env.forecasting.types import Basis, LifeTable
from reverselog_env.support.arrays import Array, Floats, Ints

# The thesis gives T = 200 and measures on [1, 100]: lives are drawn with one, judged on the other.
_LONGEST_LIFE = 200
_AGES_MEASURED = 100
_BASIS_PRODUCTS, _BASIS_UNITS, _NEW_UNITS = 30, 100, 200
_DRAWS = 400


class Trial(NamedTuple):
    """One method's result on one case."""

    method: str
    periods_seen: int
    case: int
    ks: float
    products_used: int
    coverage: float | None  # for bayes, the share of ages whose 90% interval holds the true cdf


def synthetic_experiment(
    methods: Sequence[str] = ("em", "regression", "bayes"),
    periods_seen: Sequence[int] = (5, 10, 20),
    cases: int = 100,
    seed: int = 0,
) -> list[Trial]:
    """Return one row for each case, number of periods seen and method.

    All methods and periods share the cases, so that their differences are paired.
    ``pandas.DataFrame(rows)`` makes a table of them.
    """
    rows = []
    for case in range(cases):
        rng = np.random.default_rng([seed, case])
        tables = {
            f"product {number + 1}": LifeTable.from_ages(
                *_observe(draw_law(rng), _BASIS_UNITS, rng), _AGES_MEASURED
            )
            for number in range(_BASIS_PRODUCTS)
        }
        basis, law = Basis.from_tables(tables), draw_law(rng)
        age, failed = _observe(law, _NEW_UNITS, rng)
        truth = law[:_AGES_MEASURED]
        for seen in periods_seen:
            table = LifeTable.from_ages(
                np.minimum(age, seen), failed & (age <= seen), _AGES_MEASURED
            )
            for method in methods:
                fitted, coverage = estimate(method, table, basis), None
                if method == "bayes":
                    draws = fitted.draws(_DRAWS, np.random.default_rng([seed, case, seen]))
                    low, high = np.quantile(hazard_to_cdf(draws), [0.05, 0.95], axis=0)
                    coverage = float(np.mean((low <= truth) & (truth <= high)))
                distance = ks_distance(fitted.cdf, truth)
                rows.append(Trial(method, seen, case, distance, len(fitted.weights), coverage))
    return rows


def draw_law(rng: np.random.Generator) -> Floats:
    """Return the cdf of a random mixture of a uniform life and an exponential one."""
    longest, mean = rng.uniform(1, _LONGEST_LIFE, 2)
    share = rng.random()
    ages = np.arange(1, _LONGEST_LIFE + 1)
    return share * np.minimum(ages / round(longest), 1) - (1 - share) * np.expm1(-ages / mean)


def _observe(cdf: Floats, units: int, rng: np.random.Generator) -> tuple[Ints, Array]:
    """Return each unit's age when it fails or is censored, and whether it failed."""
    life = np.searchsorted(cdf, rng.random(units)) + 1
    censoring = rng.integers(0, _LONGEST_LIFE + 1, units)
    return np.minimum(life, censoring), life <= censoring
