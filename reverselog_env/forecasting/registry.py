"""The estimators by name, behind one interface."""

import copy
import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from reverselog_env.forecasting.em import em
from reverselog_env.forecasting.km import km
from reverselog_env.forecasting.level import level_warnings
from reverselog_env.forecasting.posterior import bayes
from reverselog_env.forecasting.regression import regression
from reverselog_env.forecasting.steps import PooledTable
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable
from reverselog_env.forecasting.weibull import weibull
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError, check_name

# Each takes a life table, a basis and its own keyword options.
ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "km": km,
    "em": functools.partial(em, False),
    "em-corrected": functools.partial(em, True),
    "regression": regression,
    "weibull": weibull,
    "bayes": bayes,
}
WITHOUT_BASIS = ("km", "weibull")
# These gain from knowing the very day of each failure. The others compare products age by age,
# which takes ages long enough to hold failures.
_BY_STEP = ("km", "weibull")


def estimate(method: str, table: LifeTable, basis: Basis | None = None, **options: Any) -> Estimate:
    """Forecast the hazard at every age of ``table`` with one of ``ESTIMATORS``.

    Both forms of ``em`` take the options ``tolerance`` and ``max_steps``, and ``regression`` takes
    ``norm`` and ``tolerance``. Only ``km`` and ``weibull`` can do without a basis.
    """
    _check(method, table, basis, options)
    if isinstance(table, PooledTable) and method in _BY_STEP:
        return converted(estimate_by_step(method, table, basis, **options), table.pool)
    return _fit(method, table, basis, options)


def estimate_by_step(
    method: str, table: PooledTable, basis: Basis | None = None, **options: Any
) -> Estimate:
    """Return ``estimate`` with a hazard for each of the steps that ``table`` pools."""
    _check(method, table, basis, options)
    if method in _BY_STEP:
        return _fit(method, table.steps, basis and table.spread_basis(basis), options)
    return converted(_fit(method, table, basis, options), table.spread)


def converted(fitted: Estimate, convert: Callable[[Floats], Floats]) -> Estimate:
    """Return the estimate with its hazard and its draws passed through ``convert``."""
    sampler = functools.partial(_converted_draws, fitted, convert)
    return replace(fitted, hazard=convert(fitted.hazard), _sampler=sampler)


def _converted_draws(
    fitted: Estimate, convert: Callable[[Floats], Floats], count: int, rng: np.random.Generator
) -> Floats:
    return convert(fitted.draws(count, rng))


def _check(method: str, table: LifeTable, basis: Basis | None, options: dict[str, Any]) -> None:
    check_name("method", method, ESTIMATORS)
    for option in options:
        known = list(inspect.signature(ESTIMATORS[method]).parameters)[2:]
        check_name(f"{method} option", option, known)
    if table.inspected and method != "weibull":
        raise InputError(
            f"These failures are known only between two inspections, and {method} needs the age "
            "of each. Use --method weibull."
        )
    if basis is None and method not in WITHOUT_BASIS:
        raise InputError(
            f"The method {method!r} needs other products as its basis, and there are none. "
            f"Add them, or use {' or '.join(WITHOUT_BASIS)}."
        )
    if basis is not None and basis.max_age != table.max_age:
        raise InputError(f"The life table has {table.max_age} ages and the basis {basis.max_age}.")


def _fit(method: str, table: LifeTable, basis: Basis | None, options: dict[str, Any]) -> Estimate:
    fit = functools.partial(ESTIMATORS[method], basis=basis, **options)
    fitted = fit(table)
    return replace(
        fitted,
        warnings=fitted.warnings + (() if basis is None else level_warnings(table, basis)),
        _sampler=fitted._sampler or functools.partial(_bootstrap, fit, table, fitted.hazard),
    )


def _bootstrap(
    fit: Callable[[LifeTable], Estimate],
    table: LifeTable,
    hazard: Floats,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Refit to the failures that the same units at risk might have had under ``hazard``."""
    units = np.ceil(table.at_risk)
    chances = hazard * (table.at_risk / np.maximum(units, 1))
    failures = rng.binomial(units.astype(np.int64), chances, (count, table.max_age))
    refits = np.empty(failures.shape)
    for refit, row in zip(refits, failures, strict=True):
        resampled = copy.copy(table)
        resampled.failures, resampled.lives = np.minimum(row, table.at_risk), None
        refit[:] = fit(resampled).hazard
    return refits
