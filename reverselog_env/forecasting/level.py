"""How a product's level of failures compares with its basis as a whole."""

import numpy as np

from reverselog_env.forecasting.types import Basis, Estimate, LifeTable, named_weights
from reverselog_env.support.arrays import Floats

_ALARM_RATIO = 1.5
_ALARM_QUANTILE = 0.75
_ALARM_DEVIATIONS = 3.0


def _shares(basis: Basis) -> Floats:
    """Weigh products by their units, so that one failure among three drives counts for little."""
    return basis.sizes / basis.sizes.sum()


def scaled_basis(table: LifeTable, basis: Basis, *warnings: str) -> Estimate:
    """Scale the basis's mean hazard by (failures + 1) / (failures that it predicts + 1).

    The added failure keeps the answer at the basis until there is evidence, and above zero.
    """
    shares = _shares(basis)
    typical = shares @ basis.hazards
    scale = (table.failures.sum() + 1) / (typical @ table.at_risk + 1)
    return Estimate(np.minimum(scale * typical, 1.0), named_weights(basis, shares), warnings)


def too_few_failures(method: str, table: LifeTable, basis: Basis) -> Estimate:
    """Return the answer of a method that has nothing to fit."""
    return scaled_basis(
        table,
        basis,
        f"The failures so far ({table.failures.sum():,.0f}) give {method} nothing to fit, so "
        "this is the basis's mean hazard, scaled to them.",
    )


def level_warnings(table: LifeTable, basis: Basis) -> tuple[str, ...]:
    """Warn of a product that fails well above its basis, as device E did (§2.5.2)."""
    failures, shares = table.failures.sum(), _shares(basis)
    predicted = basis.hazards @ table.at_risk
    typical = shares @ predicted
    if failures <= _ALARM_RATIO * typical:
        return ()
    high = np.quantile(predicted, _ALARM_QUANTILE, weights=shares, method="inverted_cdf")
    # The square root of a Poisson count has a standard deviation of a half, whatever its mean.
    if np.sqrt(failures) - np.sqrt(np.maximum(high, typical)) <= _ALARM_DEVIATIONS / 2:
        return ()
    return (
        f"This product fails well above its basis: {failures:,.0f} failures where the basis "
        f"predicts {typical:,.1f}. The basis may be a poor guide to its later ages.",
    )
