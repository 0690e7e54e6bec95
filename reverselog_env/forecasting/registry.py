"""The estimators by name, behind one interface."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from reverselog_env.forecasting.em import em, em_corrected
from reverselog_env.forecasting.km import km
from reverselog_env.forecasting.level import level_warnings
from reverselog_env.forecasting.posterior import bayes
from reverselog_env.forecasting.regression import regression
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable
from reverselog_env.forecasting.weibull import weibull
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import InputError, unknown_name

# Each takes a life table, a basis and its own keyword options.
ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "km": km,
    "em": em,
    "em-corrected": em_corrected,
    "regression": regression,
    "weibull": weibull,
    "bayes": bayes,
}
WITHOUT_BASIS = ("km", "weibull")


def estimate(method: str, table: LifeTable, basis: Basis | None = None, **options: Any) -> Estimate:
    """Forecast the hazard at every age of ``table`` with one of ``ESTIMATORS``.

    Both forms of ``em`` take the options ``tolerance`` and ``max_steps``, and ``regression`` takes
    ``norm`` and ``tolerance``. Only ``km`` and ``weibull`` can do without a basis.
    """
    if method not in ESTIMATORS:
        raise unknown_name("method", method, ESTIMATORS)
    for option in options:
        known = list(inspect.signature(ESTIMATORS[method]).parameters)[2:]
        if option not in known:
            raise unknown_name(f"{method} option", option, known)
    if basis is None and method not in WITHOUT_BASIS:
        raise InputError(
            f"The method {method!r} needs other products as its basis, and there are none. "
            f"Add them, or use {' or '.join(WITHOUT_BASIS)}."
        )
    if basis is not None and basis.max_age != table.max_age:
        raise InputError(f"The life table has {table.max_age} ages and the basis {basis.max_age}.")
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
    failures = rng.binomial(table.at_risk.astype(np.int64), hazard, (count, table.max_age))
    refits = [fit(LifeTable(row, table.at_risk)).hazard for row in failures]
    return np.reshape(refits, failures.shape)
