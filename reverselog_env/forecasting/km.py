"""The Kaplan-Meier estimator (§2.2.3)."""

import numpy as np

from reverselog_env.forecasting.curves import observed_hazard
from reverselog_env.forecasting.level import scaled_basis
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable


def km(table: LifeTable, basis: Basis | None) -> Estimate:
    """Failures / units at risk, at each age that a unit has reached.

    Kaplan-Meier says nothing of later ages. They get the basis's mean hazard, scaled to the
    failures so far, or without a basis the mean hazard of the later half of the ages seen.
    """
    hazard = observed_hazard(table.failures, table.at_risk)
    unseen = table.at_risk == 0
    if not unseen.any():
        return Estimate(hazard)
    if basis is not None:
        hazard = np.where(unseen, scaled_basis(table, basis).hazard, hazard)
    filling = "the later ages seen" if basis is None else "the basis, scaled to the failures so far"
    warning = (
        f"No unit has reached {unseen.sum()} of the {table.max_age} ages, so km fills them from "
        f"{filling}."
    )
    return Estimate(hazard, warnings=(warning,))
