"""The Kaplan-Meier estimator (§2.2.3)."""

import numpy as np

from reverselog_env.forecasting.curves import observed_hazard
from reverselog_env.forecasting.level import scaled_basis
from reverselog_env.forecasting.thin import name_ages, without_thin_ages
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable


def km(table: LifeTable, basis: Basis | None) -> Estimate:
    """Failures / units at risk, at each age that enough units have reached.

    Kaplan-Meier says nothing of other ages. They get the basis's mean hazard, scaled to the
    failures so far, or without a basis the mean hazard of the later half of the ages seen.
    """
    solid, warnings = without_thin_ages(table, "km")
    hazard = observed_hazard(solid.failures, solid.at_risk, table.widths)
    unseen = (solid.at_risk == 0) & (table.widths > 0)
    if not unseen.any():
        return Estimate(hazard)
    if basis is not None:
        hazard = np.where(unseen, scaled_basis(solid, basis).hazard, hazard)
    filling = "the later ages seen" if basis is None else "the basis, scaled to the failures so far"
    warning = (
        f"Too few units or none were seen through {len(np.unique(table.labels[unseen]))} of the "
        f"{table.labels[-1]} ages ({name_ages(table, unseen)}), so km fills the gaps from "
        f"{filling}."
    )
    return Estimate(hazard, warnings=(*warnings, warning))
