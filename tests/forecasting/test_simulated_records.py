"""Forecasts from dated records, against the claims that the simulated units go on to make."""

import numpy as np
import pandas as pd
import pytest

from reverselog.forecasts.report import build_report
from reverselog_env.forecasting import ESTIMATORS
from reverselog_env.records import read_records

TODAY = np.datetime64("2024-09-30")


def simulate(seed, daily_sales, warranty, late, drift=0.0):
    """Return two products' records, and the claims to come of the newer one.

    Both fail five times as often on their first day. Late records begin half a warranty ago.
    """
    rng, parts = np.random.default_rng(seed), []
    sold, ages = np.arange(-warranty - 30, 1), np.arange(warranty)
    for name, level, shift in (("Old", 0.15, -warranty // 3), ("New", 0.1, 0)):
        hazard = level / warranty * np.where(ages, 1 + ages / warranty, 5)
        hazard = hazard * rng.lognormal(0, drift, 9)[(sold - sold[0]) // 91, None]
        chances = np.diff(1 - np.cumprod(1 - hazard, axis=1), prepend=0)
        fates = rng.multinomial(daily_sales, np.pad(chances, ((0, 0), (0, 1))))
        day = (sold + shift)[:, None] + ages
        entered = np.maximum(sold + shift, -warranty // 2 if late else -9999)
        row, age = np.nonzero(fates[:, :-1] * (day <= 0) * (day >= entered[:, None]))
        coming = (fates[:, :-1] * (day > 0)).sum(axis=1)
        rows = np.append(row, np.arange(len(sold)))
        days = {
            "sold": sold[rows] + shift,
            "entered": entered[rows],
            "failed": np.append(day[row, age], np.full(len(sold), np.nan)),
        }
        dates = {role: TODAY + values.astype("timedelta64[D]") for role, values in days.items()}
        units = np.append(fates[row, age], fates[:, -1] + coming)
        parts.append(pd.DataFrame({"product": name, **dates, "units": units}))
    return pd.concat(parts, ignore_index=True), coming.sum()


def claims_of(frame, method, period_days, max_age=None):
    records = read_records(frame, period_days=period_days, as_of=str(TODAY))
    return build_report(records, "New", method, max_age).claims


@pytest.mark.parametrize("late", [False, True])
def test_the_total_is_right_and_the_same_at_every_period_length(late):
    frame, actual = simulate(0, 1000, 364, late)
    totals = [claims_of(frame, "bayes", days).total for days in (7, 30, 91)]
    assert totals == pytest.approx([totals[0]] * 3, rel=1e-9)
    assert [totals[0], claims_of(frame, "km", 91).total] == pytest.approx([actual] * 2, rel=0.03)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_gives_one_answer_by_day_and_by_fortnight(method):
    frame, actual = simulate(0, 3000, 56, late=True)
    daily, fortnightly = claims_of(frame, method, 1, 56), claims_of(frame, method, 14, 4)
    assert daily.expected.reshape(4, 14).sum(axis=1) == pytest.approx(fortnightly.expected)
    assert (daily.total_low, daily.total_high) == (fortnightly.total_low, fortnightly.total_high)
    assert daily.total == pytest.approx(actual, rel=0.1)


@pytest.mark.parametrize("months", [8, 18])
def test_a_chart_of_units_shipped_all_through_their_months_is_forecast_rightly(months):
    rng, edges = np.random.default_rng(0), np.arange(months + 1)
    sold, life = rng.uniform(0, months, 500_000), 60 * rng.weibull(1.3, 500_000)
    returned = (sold + life)[life < 12]
    labels = pd.period_range("2023-01", periods=months, freq="M").astype(str)
    counts = np.histogram2d(sold[life < 12], returned, [edges, edges])[0]
    chart = pd.DataFrame(counts, labels, labels).assign(shipped=np.histogram(sold, edges)[0])
    claims = build_report(read_records(chart), None, "weibull", 12).claims
    assert claims.total == pytest.approx((returned >= months).sum(), rel=0.03)


def test_the_90_percent_intervals_of_the_default_method_cover():
    held = []
    for seed in range(120):
        frame, actual = simulate(seed, 150, 56, late=seed % 2)
        claims = claims_of(frame, None, 56, 1)
        held.append(claims.total_low <= actual <= claims.total_high)
    assert 0.85 <= np.mean(held) <= 0.95


def test_drift_between_cohorts_widens_a_large_fleets_interval():
    steady, drifting = (
        claims_of(simulate(0, 1000, 364, False, drift)[0], None, 91) for drift in (0, 0.3)
    )
    assert steady.total_high / steady.total_low < 1.06
    assert drifting.total_high / drifting.total_low > 1.3
