import numpy as np
import pytest
from scipy import stats

from generated import EVERYTHING, FLOWS, assert_means_agree, play_out
from reverselog_baselines.policies.cost_balancing import CostBalancing
from reverselog_env import ReverseLogEnv, ReverseLogVectorEnv, Scenario
from reverselog_env.engine.draws import binomial

CONSTANT = EVERYTHING | {
    "regret_share": 0,
    "failure": {"law": "exponential", "mean": 9},
    "replacement_failure": "same",
}
CASES = [EVERYTHING, CONSTANT, EVERYTHING | {"replacement_failure": "never"}]


@pytest.mark.parametrize("settings", CASES)
def test_the_forecast_is_the_mean_of_what_follows(settings):
    env, flows = ReverseLogEnv(Scenario.load("default", **settings)), []
    forecasts = {period: [] for period in (0, 5, 14)}
    for seed in range(400):
        env.reset(seed=seed)
        for period in range(env.scenario.periods):
            if period in forecasts:
                forecasts[period].append(env.counts()["forecast"].copy())
            env.step(np.zeros(6))
        flows.append(np.array([env.trace()[flow] for flow in FLOWS]))
    for period, made in forecasts.items():
        errors = (np.array(flows) - made)[:, :, period + 1 :]
        assert made[-1][0].sum() > 100
        assert_means_agree(errors[:, :3])
        assert_means_agree(errors[:, :3].sum(axis=2))
        assert_means_agree(errors[:, 3], rounding=1)


@pytest.mark.parametrize("settings", CASES)
@pytest.mark.parametrize("devices", [2000, 60_000])
def test_sample_paths_have_the_mean_and_spread_of_real_futures(settings, devices):
    scenario = Scenario.load("default", **settings | {"devices": devices})
    env, rule, real = ReverseLogEnv(scenario, "full"), CostBalancing(scenario, paths=400), []
    for seed in range(150):
        env.reset(seed=seed)
        for _ in range(5):
            seen, *_ = env.step({})
        expected = (seen["forecast"][0] - seen["forecast"][2:].sum(axis=0))[6:]
        real.append((env.tape().net_demand[6:] - expected).cumsum())
    sampled = (rule.sample(seen)[:, 6:] - expected).cumsum(axis=1)
    assert_means_agree(sampled, rounding=3)
    assert sampled.std(axis=0) == pytest.approx(np.std(real, axis=0), rel=0.25)


def test_mean_claims_equal_the_closed_forms():
    for name, each in (("default", 52 * -np.expm1(-1 / 52)), ("thesis-inventory", -np.expm1(-1))):
        envs = ReverseLogVectorEnv(200, name)
        envs.reset(seed=0)
        claims = sum(envs.step(np.zeros((200, 6)))[4]["claims"] for _ in range(81))
        assert claims.mean() == pytest.approx(5000 * each, abs=4 * claims.std() / np.sqrt(200))


def test_sales_lives_and_lead_times_follow_their_distributions():
    env = ReverseLogEnv(
        Scenario.load("default", **EVERYTHING | {"devices": 50_000, "regret_share": 0})
    )
    env.reset(seed=0)
    tape = env.tape()
    first = tape.events[tape.events["previous"] < 0]
    ages = np.bincount(first["period"] - first["sold"])[1:13]
    lives = np.diff(stats.weibull_min(2.0, scale=9).cdf(np.arange(13)))
    leads = np.bincount(tape.events["lead_time"])[[0, 1, 2, 5]]
    for counts, chances in (
        (tape.sales[:8], 0.3 ** np.linspace(-1, 1, 8) ** 2),
        (np.append(ages, 50_000 - ages.sum()), np.append(lives, 1 - lives.sum())),
        (leads, np.array([0.2, 0.2, 0.4, 0.2])),
    ):
        assert stats.chisquare(counts, counts.sum() * chances / chances.sum()).pvalue > 1e-3


@pytest.mark.parametrize(("trials", "chance"), [(1, 0.3), (12, 0.97), (300, 0.004), (5000, 0.4)])
def test_binomial_inversion_gives_each_outcome_its_share(trials, chance):
    outcomes = [binomial(trials, chance, quantile) for quantile in np.arange(0.5, 4000) / 4000]
    shares = np.bincount(outcomes, minlength=trials + 1) / 4000
    assert shares == pytest.approx(stats.binom.pmf(np.arange(trials + 1), trials, chance), abs=3e-4)


@pytest.mark.parametrize("estimator", ["bayes", "km", "regression", "weibull", "em"])
def test_each_estimator_learns_a_hazard_above_its_basis_in_the_loop(estimator):
    settings = {"horizon": 16, "sales.periods": 4, "consumer_warranty": 10, "devices": 3000}
    truth = {"law": "table", "hazard": [0.09, 0.06, 0.04, 0.03]}
    scenario = Scenario.load(
        "new-product", failure=truth, **settings, **{"learning.estimator": estimator}
    )
    env = ReverseLogEnv(scenario, "full")
    observations, *_ = play_out(env, lambda _: {}, 0)
    true_total = scenario.failure.hazards(10).sum()
    assert observations[0]["hazard"][0].sum() < 0.5 * true_total
    assert observations[-2]["hazard"][0].sum() == pytest.approx(true_total, rel=0.15)
    assert observations[-1]["failures"].sum() == env.trace()["claims"].sum()
    assert (observations[-1]["failures"] / observations[-1]["at_risk"])[:2] == pytest.approx(
        [0.09, 0.06], rel=0.15
    )
