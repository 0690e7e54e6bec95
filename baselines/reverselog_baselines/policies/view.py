"""What a compiled rule sees of one episode."""

from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.base import Counts
from reverselog_env import InputError
from reverselog_env.kit import Floats, Ints, Model, warranty_ends


class View(NamedTuple):
    """The counts, with the meanings that they have in the `full` observation."""

    period: int
    unsold: int
    hazard: float  # a replacement's, in mid-warranty
    first_hazard: Floats  # a sold device's, by age
    stock: Ints
    claims: Ints
    repairing: Ints
    on_order: Ints
    owners: Ints
    holders: Ints
    pipeline: Ints
    failures: Floats
    at_risk: Floats
    expected_claims: Floats
    expected_arrivals: Floats
    expected_seed_stock: Floats
    price: Floats


def view_of(model: Model, counts: Counts) -> View:
    """Return ``counts`` in the types and sizes that compiled code takes on trust."""
    periods, ends, cohorts = model.rules.periods, warranty_ends(model), len(model.cohorts)
    on_order = counts.get("on_order", np.zeros(periods, np.int32))
    stock, claims, repairing, on_order, owners, holders, pipeline = (
        np.ascontiguousarray(values, np.int32)
        for values in (
            *(counts["stock"], counts["claims"], counts["repairing"], on_order),
            *(counts["owners"], counts["holders"], counts["pipeline"]),
        )
    )
    flows = np.ascontiguousarray(counts["forecast"], np.float64)
    price = np.ascontiguousarray(counts.get("price", model.market["price"]), np.float64)
    sizes = (
        stock.shape,
        claims.shape,
        repairing.shape,
        owners.shape,
        holders.shape[:-1],
        flows.shape,
    )
    by_period = {values.shape for values in (on_order, pipeline, price)}
    expected = ((ends,), (ends,), (ends,), (cohorts,), (cohorts,), (4, periods))
    if sizes != expected or by_period != {(periods,)} or not 0 <= counts["period"] < periods:
        raise InputError("The policy was made for another scenario, or its episode is over.")
    hazards = np.ascontiguousarray(counts["hazard"], np.float64).reshape(2, model.rules.max_age)
    when = (int(counts["period"]), int(counts["unsold"]))
    hazard = (float(hazards[1, model.rules.max_age // 2]), hazards[0])
    fleet = (stock, claims, repairing, on_order, owners, holders, pipeline)
    table = np.array([counts["failures"], counts["at_risk"]], np.float64).reshape(hazards.shape)
    return View(*when, *hazard, *fleet, table[0], table[1], flows[0], flows[2], flows[3], price)


def spare_in(view: View) -> int:
    """Return the devices that are left once the period's claims are met."""
    return max(int(view.stock.sum() - view.claims.sum()), 0)
