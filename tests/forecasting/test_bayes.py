"""The posterior, against brute-force integration and planted answers."""

import numpy as np
import pytest

from reverselog_env.forecasting import (
    Basis,
    LifeTable,
    Prior,
    draw_hazards,
    estimate,
    fit_prior,
    hazard_to_cdf,
    scratch_size,
    update_posterior,
)

AGES = np.arange(52)


def spiked(levels, spikes):
    hazards = [
        level * (1 + spike * np.exp(-AGES / 2)) for level, spike in zip(levels, spikes, strict=True)
    ]
    return Basis(tuple(f"p{number}" for number in range(len(hazards))), hazards)


BASIS = spiked([0.008, 0.01, 0.012, 0.009, 0.011, 0.01], [1, 2, 3, 4, 5, 8])


def table_of(hazard, seen, units):
    at_risk = units * (seen > AGES)
    return LifeTable(hazard * at_risk, at_risk)


def update(prior, table):
    hazard, scratch = np.empty(table.max_age), np.full(scratch_size(prior), np.nan)
    return hazard, update_posterior(prior, table.failures, table.at_risk, hazard, scratch)


# The update swaps lognormals for gammas, so it is rougher far from the 12 failures expected.
@pytest.mark.parametrize(
    ("failures", "tolerance"),
    [([5, 3, 2, 0], 0.05), ([9, 4, 3, 0], 0.05), ([0, 0, 0, 0], 0.25), ([40, 25, 20, 0], 0.3)],
)
def test_the_update_agrees_with_numerical_integration(failures, tolerance):
    rates = np.array([[0.004, 0.002, 0.002, 0.002], [0.003, 0.003, 0.003, 0.006]])
    covariance = 0.15 + 0.1 * np.eye(3)
    prior = Prior(rates, np.log([0.5, 0.5]), covariance, np.array([0, 1, 3, 4]))
    table = LifeTable(failures, [1500, 1400, 1000, 0])

    logs = np.stack(np.meshgrid(*[np.linspace(-3, 3.5, 60)] * 3), axis=-1).reshape(-1, 3)
    density = -0.5 * (logs @ np.linalg.inv(covariance) * logs).sum(axis=1)
    samples = np.vstack([curve * np.exp(logs[:, [0, 1, 1, 2]]) for curve in rates])
    likelihood = np.tile(density, 2) + np.log(samples) @ table.failures - samples @ table.at_risk
    weights = np.exp(likelihood - likelihood.max())
    level = np.average(samples.sum(axis=1), weights=weights)
    deviation = np.average((samples.sum(axis=1) - level) ** 2, weights=weights) ** 0.5

    hazard, variation = update(prior, table)
    np.testing.assert_allclose(hazard, np.average(samples, 0, weights), rtol=tolerance)
    assert variation == pytest.approx(deviation / level, rel=0.3)


@pytest.mark.parametrize("basis", [BASIS, spiked([0.01], [3])])
def test_before_any_claim_the_answer_is_the_basis_mean(basis):
    fitted = estimate("bayes", table_of(0, 0, 0), basis)
    np.testing.assert_allclose(fitted.hazard, basis.hazards.mean(axis=0), rtol=0.02)


def test_draws_have_the_mean_and_spread_that_the_kernel_reports():
    prior, table = fit_prior(BASIS), table_of(BASIS.hazards[2], 6, 500)
    hazard, variation = update(prior, table)
    draws = draw_hazards(prior, table, 20_000, np.random.default_rng(0))
    np.testing.assert_allclose(draws.mean(axis=0), hazard, rtol=0.02)
    levels = draws.sum(axis=1)
    assert levels.std() / levels.mean() == pytest.approx(variation, rel=0.1)
    assert np.array_equal(estimate("bayes", table, BASIS).hazard, hazard)


def test_it_follows_a_product_that_fails_three_times_as_often_as_any_before():
    truth = 3 * BASIS.hazards[2]
    fitted = estimate("bayes", table_of(truth, 8, 1000), BASIS)
    assert fitted.cdf[-1] == pytest.approx(hazard_to_cdf(truth)[-1], rel=0.1)
    assert "well above" in fitted.warnings[0]


def test_with_enough_units_it_becomes_kaplan_meier_whatever_the_basis():
    truth = np.random.default_rng(0).uniform(0.001, 0.3, 52)
    fitted = estimate("bayes", table_of(truth, 52, 1e8), BASIS)
    np.testing.assert_allclose(fitted.hazard, truth, rtol=0.02)


def test_it_names_the_product_that_it_resembles():
    weights = estimate("bayes", table_of(BASIS.hazards[5], 20, 1e4), BASIS).weights
    assert next(iter(weights)) == "p5"
    assert sum(weights.values()) == pytest.approx(1)


def test_the_prior_is_as_wide_as_the_basis_and_narrows_with_claims():
    alike = fit_prior(spiked(np.geomspace(0.009, 0.011, 10), [3] * 10))
    unlike = fit_prior(spiked(np.geomspace(0.002, 0.05, 10), [3] * 10))
    nothing, some = table_of(0, 0, 0), table_of(BASIS.hazards[2], 20, 2000)
    assert update(unlike, nothing)[1] > 2 * update(alike, nothing)[1]
    assert update(unlike, some)[1] < update(unlike, nothing)[1] / 3


def test_a_product_of_three_units_does_not_sway_the_prior():
    at_risk = np.vstack([np.full((6, 52), 5000), np.where(AGES == 0, 3, 0)])
    basis = Basis((*BASIS.names, "tiny"), np.vstack([BASIS.hazards, np.full(52, 1 / 3)]), at_risk)
    fitted = estimate("bayes", table_of(0, 0, 0), basis)
    np.testing.assert_allclose(fitted.hazard, BASIS.hazards.mean(axis=0), rtol=0.2)


def test_products_count_by_their_units():
    levels, units = np.array([0.001] * 3 + [0.01] * 12), np.array([20_000] * 3 + [50] * 12)
    at_risk = units[:, None] * (1 - levels[:, None]) ** AGES
    basis = Basis(tuple("abcdefghijklmno"), np.outer(levels, np.ones(52)), at_risk)
    fitted = estimate("bayes", table_of(0, 0, 0), basis)
    assert fitted.hazard.mean() == pytest.approx(levels @ units / units.sum(), rel=0.1)
