"""The claims forecast, against units simulated one by one."""

import numpy as np
import pytest
from scipy.stats import binom

from reverselog_env.forecasting import expected_claims, forecast_claims
from reverselog_env.support.errors import InputError


def test_expected_claims_match_simulated_units():
    hazard, working, sales = [0.2, 0.05, 0.1, 0.3], [30_000, 0, 50_000, 9_000, 7_000], [40_000, 900]
    rng, claims = np.random.default_rng(0), np.zeros(6)
    groups = [(units, age, 0) for age, units in enumerate(working)]
    groups += [(units, 0, period + 1) for period, units in enumerate(sales)]
    for units, age, start in groups:
        for period, chance in enumerate(hazard[age:], start):
            failed = rng.binomial(units, chance)
            claims[period] += failed
            units -= failed
    expected = expected_claims(hazard, working, sales)
    assert (abs(expected - claims) < 4 * np.sqrt(expected)).all()


def test_a_known_hazard_gives_the_binomial_interval():
    forecast = forecast_claims([0.3], [[0.3]], working=[1000])
    assert (forecast.total_low, forecast.total_high) == binom.interval(0.9, 1000, 0.3)


def test_an_unknown_hazard_gives_the_interval_of_the_mixture():
    rng = np.random.default_rng(0)
    draws = rng.beta(20, 180, (500, 1))
    counts = rng.binomial(2000, draws, (500, 400))
    forecast = forecast_claims([0.1], draws, working=[2000])
    assert [*forecast.low, *forecast.high] == pytest.approx(
        np.quantile(counts, [0.05, 0.95]), abs=1
    )


def test_negative_sales_are_refused():
    with pytest.raises(InputError, match="sales"):
        expected_claims([0.1], sales=[5, -1])
