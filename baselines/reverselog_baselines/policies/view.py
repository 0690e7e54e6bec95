"""What a compiled rule sees of one episode."""

from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.base import Counts
from reverselog_env import InputError
from reverselog_env.kit import Floats, Ints, Model, warranty_ends

_FLEET = ("stock", "claims", "repairing", "on_order", "owners", "holders", "pipeline")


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
    counts = {"on_order": np.zeros(periods, np.int32), "price": model.market["price"], **counts}
    fleet = [np.ascontiguousarray(counts[name], np.int32) for name in _FLEET]
    stock, claims, repairing, on_order, owners, holders, pipeline = fleet
    flows = np.ascontiguousarray(counts["forecast"], np.float64)
    price = np.ascontiguousarray(counts["price"], np.float64)
    fits = (
        stock.shape == claims.shape == repairing.shape == (ends,)
        and owners.shape == holders.shape[:-1] == (cohorts,)
        and on_order.shape == pipeline.shape == price.shape == (periods,)
        and flows.shape == (4, periods)
    )
    if not (fits and 0 <= counts["period"] < periods):
        raise InputError("The policy was made for another scenario, or its episode is over.")
    hazards = np.ascontiguousarray(counts["hazard"], np.float64).reshape(2, model.rules.max_age)
    when = (int(counts["period"]), int(counts["unsold"]))
    hazard = (float(hazards[1, model.rules.max_age // 2]), hazards[0])
    table = np.array([counts["failures"], counts["at_risk"]], np.float64).reshape(hazards.shape)
    return View._make((*when, *hazard, *fleet, *table, flows[0], flows[2], flows[3], price))


def spare_in(view: View) -> int:
    """Return the devices that are left once the period's claims are met."""
    return max(int(view.stock.sum() - view.claims.sum()), 0)
