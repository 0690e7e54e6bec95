"""The estimators of the thesis and the Weibull fit, against libraries and planted answers."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from scipy.optimize import minimize, minimize_scalar

from reverselog_env.forecasting import ESTIMATORS, Basis, LifeTable, estimate
from reverselog_env.forecasting.em import climb
from reverselog_env.support.errors import InputError

AGES = np.arange(1, 31)
SHAPES = Basis(
    ("early", "flat", "late", "hump"),
    [
        0.3 * np.exp(-AGES / 3) + 0.001,
        np.full(30, 0.02),
        0.0002 * AGES**2,
        0.1 * np.exp(-((AGES - 12) ** 2) / 8) + 0.001,
    ],
)


def exact_table(hazard, seen=30, units=1e6):
    """The table that infinitely many units would give."""
    at_risk = units * np.cumprod(np.append(1, 1 - hazard[:-1])) * (seen >= AGES)
    return LifeTable(at_risk * hazard, at_risk)


def noisy_case(seed, products=12, seen=15):
    rng = np.random.default_rng(seed)
    basis = Basis(tuple(f"p{n:02}" for n in range(products)), rng.random((products, 30)) ** 3 / 5)
    life, censoring = rng.geometric(0.06, 400), rng.integers(1, seen + 1, 400)
    return LifeTable.from_ages(np.minimum(life, censoring), life <= censoring, 30), basis


def mixture_survival(shares, scales, basis):
    return np.asarray(shares) @ np.cumprod(1 - np.asarray(scales)[:, None] * basis.hazards, axis=1)


def mixture_hazard(shares, scales, basis):
    survival = np.append(1, mixture_survival(shares, scales, basis))
    return 1 - survival[1:] / survival[:-1]


@pytest.mark.parametrize("seed", range(3))
def test_km_equals_lifelines(seed):
    rng = np.random.default_rng(seed)
    life, censoring = rng.geometric(0.03, 2000), rng.integers(1, 60, 2000)
    age, failed = np.minimum(life, censoring), life <= censoring
    expected = 1 - KaplanMeierFitter().fit(age, failed).survival_function_at_times(AGES)
    fitted = estimate("km", LifeTable.from_ages(age, failed, 30))
    np.testing.assert_allclose(fitted.cdf, expected, rtol=0, atol=1e-9)


def test_km_fills_unseen_ages_and_says_so():
    table = LifeTable([30, 2, 0], [100, 50, 0])
    assert estimate("km", table).hazard.tolist() == [0.3, 0.04, 0.04]
    fitted = estimate("km", table, Basis(("old",), [[0.09, 0.02, 0.05]]))
    assert fitted.hazard == pytest.approx([0.3, 0.04, 0.05 * 33 / 11])
    assert "1 of the 3 ages" in fitted.warnings[0]


def test_weibull_equals_the_interval_censored_fit_of_lifelines():
    life = np.ceil(40 * np.random.default_rng(0).weibull(1.4, 1500))
    failed = life <= 20
    reference = WeibullFitter().fit_interval_censoring(
        np.where(failed, life - 1 + 1e-9, 20), np.where(failed, life, 1e4)
    )
    fitted = estimate("weibull", LifeTable.from_ages(np.minimum(life, 20), failed, 30))
    np.testing.assert_allclose(fitted.cdf, reference.cumulative_density_at_times(AGES), atol=1e-4)


def test_em_takes_the_steps_that_the_thesis_prints():
    table, basis = noisy_case(0, products=3)
    failed, at_risk, shapes = table.failures[:15], table.at_risk[:15], basis.hazards[:, :15]
    censored = at_risk - failed - np.append(at_risk[1:], 0)
    shares, scales = np.full(3, 1 / 3), np.ones(3)
    for _ in range(4):
        failing = (shares * scales)[:, None] * shapes
        lasting = shares[:, None] - failing
        y, z = failed * failing / failing.sum(axis=0), censored * lasting / lasting.sum(axis=0)
        for j, shape in enumerate(shapes):
            r = np.array([(y[j, i:] + z[j, i:]).sum() for i in range(15)])
            scales[j] = minimize_scalar(
                lambda x, h, y, r: -y @ np.log(x * h) - (r - y) @ np.log1p(-x * h),
                args=(shape, y[j], r),
                bounds=(0, 1 / basis.hazards[j].max()),
                options={"xatol": 1e-9},
            ).x
        shares = (y + z).sum(axis=1) / at_risk[0]
    fitted = estimate("em", table, basis, tolerance=0, max_steps=4)
    np.testing.assert_allclose(fitted.hazard, (shares * scales) @ basis.hazards, rtol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_corrected_em_likelihood_never_falls(seed):
    table, basis = noisy_case(seed)
    censored = table.at_risk - table.failures - np.append(table.at_risk[1:], 0)
    likelihoods = []
    for mixture in itertools.islice(climb(table, basis, corrected=True), 60):
        survival = np.append(1, mixture_survival(*mixture, basis))
        likelihoods.append(
            table.failures @ np.log(-np.diff(survival)) + censored @ np.log(survival[1:])
        )
    assert np.diff(likelihoods).min() > -1e-7
    assert likelihoods[-1] > likelihoods[0] + 1


def test_corrected_em_recovers_a_planted_mixture_and_returns_its_true_hazard():
    basis = Basis(SHAPES.names[::2], SHAPES.hazards[::2])
    shares, scales = np.array([0.3, 0.7]), np.array([2.0, 1.5])
    truth = mixture_hazard(shares, scales, basis)
    fitted = estimate("em-corrected", exact_table(truth), basis, tolerance=1e-7)
    assert fitted.weights == pytest.approx({"early": 0.3, "late": 0.7}, abs=1e-3)
    np.testing.assert_allclose(fitted.hazard, truth, atol=1e-4)
    assert abs((shares * scales) @ basis.hazards - truth).max() > 0.01


@pytest.mark.parametrize("method", ["em", "em-corrected"])
def test_em_caps_a_scale_at_one_over_the_largest_hazard(method):
    # The first age asks for a scale of 50, which 1 / the smallest hazard would allow.
    fitted = estimate(method, LifeTable([50, 0], [100, 0]), Basis(("old",), [[0.01, 0.25]]))
    assert fitted.hazard == pytest.approx([0.04, 1.0])


@pytest.mark.parametrize("norm", [1, 2])
def test_regression_recovers_a_planted_weighted_sum(norm):
    truth = np.array([0.5, 0, 1.5, 0]) @ SHAPES.hazards
    fitted = estimate("regression", exact_table(truth, seen=15), SHAPES, norm=norm)
    assert fitted.weights == pytest.approx({"late": 1.5, "early": 0.5})
    np.testing.assert_allclose(fitted.hazard, truth, atol=1e-8)


def test_regression_finds_the_best_feasible_weights():
    table = exact_table(np.array([0.2, 0, 9, 0]) @ SHAPES.hazards * (AGES <= 10), seen=10)
    observed = table.failures[:10] / table.at_risk[:10]
    reference = minimize(
        lambda weights: ((weights @ SHAPES.hazards[:, :10] - observed) ** 2).sum(),
        np.zeros(4),
        bounds=[(0, None)] * 4,
        constraints={"type": "ineq", "fun": lambda weights: 1 - weights @ SHAPES.hazards},
        tol=1e-14,
    )
    fitted = estimate("regression", table, SHAPES, tolerance=None)
    assert fitted.hazard.max() == pytest.approx(1)
    np.testing.assert_allclose(fitted.hazard, reference.x @ SHAPES.hazards, atol=1e-4)


@pytest.mark.parametrize("norm", [1, 2])
def test_regression_returns_the_refit_of_a_smaller_basis_within_tolerance(norm):
    table, basis = noisy_case(1, products=25)
    seen = table.at_risk > 0

    def distance(fitted):
        return np.linalg.norm(
            fitted.hazard[seen] - table.failures[seen] / table.at_risk[seen], norm
        )

    full = estimate("regression", table, basis, norm=norm, tolerance=None)
    few = estimate("regression", table, basis, norm=norm, tolerance=0.5)
    assert len(few.weights) < len(full.weights)
    assert distance(full) < distance(few) <= 1.5 * distance(full)
    chosen = Basis(tuple(few.weights), [basis.hazards[basis.names.index(n)] for n in few.weights])
    refit = estimate("regression", table, chosen, norm=norm, tolerance=None)
    assert few.weights == pytest.approx(refit.weights)


@pytest.mark.parametrize("norm", [1, 2])
def test_regression_breaks_ties_the_same_way_in_any_order(norm):
    twins = {"a": [0.1, 0.2], "b": [0.1, 0.4], "c": [0.1, 0.1]}
    answers = [
        estimate(
            "regression",
            LifeTable([5, 0], [100, 0]),
            Basis(names, [twins[name] for name in names]),
            norm=norm,
        ).weights
        for names in itertools.permutations(twins)
    ]
    assert all(answer == answers[0] for answer in answers)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_allows_for_late_entry(method):
    rng, truth = np.random.default_rng(0), 1 - 0.97**AGES
    life, entered = (
        rng.geometric(0.03, 200_000),
        rng.choice([0, 10, 20], 200_000, p=[0.1, 0.3, 0.6]),
    )
    last = entered + 10
    age, failed, entered = (
        part[life > entered] for part in (np.minimum(life, last), life <= last, entered)
    )
    basis = Basis(("a", "b"), np.outer([0.02, 0.035], np.ones(30)))
    fitted = estimate(method, LifeTable.from_ages(age, failed, 30, entered=entered), basis)
    np.testing.assert_allclose(fitted.cdf[9:], truth[9:], rtol=0.03)
    assert estimate(method, LifeTable.from_ages(age, failed, 30), basis).cdf[-1] < 0.8 * truth[-1]


def test_corrected_em_recovers_a_planted_mixture_from_late_entrants():
    basis = Basis(SHAPES.names[::2], SHAPES.hazards[::2])
    truth = mixture_hazard([0.3, 0.7], [2.0, 1.5], basis)
    at_risk = exact_table(truth).at_risk * np.where(AGES > 8, 5, 1)
    fitted = estimate("em-corrected", LifeTable(truth * at_risk, at_risk), basis, tolerance=1e-6)
    assert fitted.weights == pytest.approx({"early": 0.3, "late": 0.7}, abs=5e-3)


@pytest.mark.parametrize("method", ["km", "regression"])
def test_a_thin_age_is_named_and_not_carried_forward(method):
    table = LifeTable([8, 8, 1, 0], [4000, 3992, 3, 0])
    fitted = estimate(method, table, Basis(("old",), [[0.001] * 4]))
    assert fitted.hazard == pytest.approx([0.002] * 4, rel=0.1)
    assert "thin in age 3" in fitted.warnings[0]


def test_few_units_are_not_thin_where_failures_are_common():
    assert estimate("km", LifeTable([500, 4], [1000, 10])).hazard.tolist() == [0.5, 0.4]
    assert estimate("km", LifeTable([1, 12], [10_000, 200])).hazard.tolist() == [0.0001, 0.06]


def test_weibull_warns_of_a_hazard_that_it_cannot_follow():
    assert (
        "fits these records poorly"
        in estimate("weibull", exact_table(SHAPES.hazards[3])).warnings[0]
    )
    assert not estimate("weibull", exact_table(SHAPES.hazards[1])).warnings


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize(("failures", "units"), [(0, 0), (0, 20), (1, 20)])
def test_one_failure_or_none_gives_a_usable_answer(method, failures, units):
    table = LifeTable(failures * (AGES == 2), units * (AGES <= 3))
    assert 0.05 < estimate(method, table, SHAPES).cdf[-1] < 0.99


@pytest.mark.parametrize("method", ESTIMATORS)
def test_hazards_stay_in_range_on_extreme_input(method):
    rng = np.random.default_rng(0)
    for case in range(40):
        ages, products = rng.choice([1, 2, 9, 60]), rng.choice([1, 3])
        hazards = rng.choice([0, 1e-7, 0.02, 1], (products, ages)) * (case % 7 > 0)
        measured = np.sort(rng.integers(0, 4, hazards.shape))[:, ::-1] + (np.arange(ages) == 0)
        basis = Basis(tuple("abc"[:products]), hazards, measured if case % 2 else None)
        units = rng.choice([1, 10**7], 5)
        table = LifeTable.from_ages(rng.integers(0, 6, 5), rng.random(5) < case / 30, ages, units)
        with np.errstate(all="raise", under="ignore"):
            fitted = estimate(method, table, basis)
            curves = np.vstack([fitted.hazard, fitted.draws(2, rng)])
        assert curves.shape == (3, ages)
        assert ((curves >= 0) & (curves <= 1)).all()


@pytest.mark.parametrize(("scale", "warned"), [(1, False), (3, True)])
def test_a_product_well_above_its_basis_is_flagged(scale, warned):
    basis = Basis(("a", "b", "c"), np.outer([0.8, 1, 1.2], np.full(30, 0.01)))
    table = exact_table(np.full(30, 0.012 * scale), seen=5, units=1000)
    assert any("well above" in text for text in estimate("em", table, basis).warnings) == warned


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: estimate("baise", table, SHAPES), "Did you mean 'bayes'"),
        (lambda table: estimate("em", table), "needs other products"),
        (lambda table: estimate("regression", table, SHAPES, nrom=1), "Did you mean 'norm'"),
        (lambda table: estimate("regression", table, SHAPES, norm=3), "1 or 2"),
        (lambda table: estimate("bayes", LifeTable([1], [2]), SHAPES), "1 ages and the basis 30"),
        (lambda table: LifeTable([1, 5], [9, 4]), "Age 2 has 5 failures of 4"),
        (lambda table: LifeTable.from_ages([-1], [0], 5), "negative"),
        (lambda table: LifeTable.from_ages([3], [1], 5, entered=3), "before it has entered"),
        (lambda table: Basis(("a",), [[1.5]]), "between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(exact_table(SHAPES.hazards[1]))


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, reverselog_env.forecasting; print(*(name for name in sys.modules if name in "
        "('pandas', 'matplotlib', 'torch', 'scipy.stats', 'scipy.optimize')))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()
