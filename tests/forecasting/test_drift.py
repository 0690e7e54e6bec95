"""Drift between cohorts, against planted spreads and a closed form."""

import numpy as np
import pytest

from reverselog_env.forecasting.claims import Fleet
from reverselog_env.forecasting.drift import (
    CohortTable,
    drifting_claims,
    mean_spread,
    spread_chances,
)


def products(spread, count=60):
    rng, ages = np.random.default_rng(0), np.arange(8)
    at_risk = 20_000.0 * (ages < 8 - ages[:, None])  # each cohort is an age younger than the last
    for _ in range(count):
        rates = 0.01 / (1 + ages) * rng.lognormal(0, spread, (8, 1))
        yield CohortTable(rng.poisson(rates * at_risk), at_risk)


@pytest.mark.parametrize("spread", [0, 0.15, 0.4])
def test_the_spread_is_recovered_and_not_confused_with_age(spread):
    assert mean_spread(spread_chances(products(spread))) == pytest.approx(spread, 0.2, 0.02)


def test_drift_widens_the_claims_only_of_cohorts_that_the_hazard_was_not_measured_on():
    chances, rates = spread_chances(products(0.4)), np.full((4000, 2), 1e-4)
    fleet, at_risk = Fleet(np.array([0]), np.array([1e6]), np.array([2])), np.ones((1, 2))
    same, next_one = (
        drifting_claims(rates, {cohort: fleet}, at_risk, chances, [2], np.random.default_rng(0))
        for cohort in (0, 1)
    )
    assert same == pytest.approx(np.full((4000, 1), 200), rel=1e-3)
    assert np.log(next_one).std() == pytest.approx(0.4 * np.sqrt(2), rel=0.1)
