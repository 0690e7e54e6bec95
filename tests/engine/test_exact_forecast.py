"""The forecast of claims and returns, against following each group of customers forwards."""

from collections import Counter

import numpy as np
from hypothesis import given, settings

from generated import scenarios
from reverselog_env import ReverseLogEnv

SOLD, REPLACEMENT = range(2)


def groups(scenario, counts):
    """Yield when each cohort buys, its warranty's end, and its devices by kind and period."""
    shares, now = scenario.sales.shares(), counts["period"]
    extended = scenario.extended_share
    classes = ((scenario.consumer_warranty, 1 - extended), (scenario.extended_warranty, extended))
    cohorts = [
        (sold + warranty, sold, share * part)
        for warranty, part in classes
        if part
        for sold, share in enumerate(shares)
    ]
    for number, (end, sold, share) in enumerate(sorted(cohorts, key=lambda row: row[0])):
        holders = counts["holders"][number]
        periods = range(len(holders)) if len(holders) > 1 else [now]
        devices = {(REPLACEMENT, got): n for got, n in zip(periods, holders, strict=True) if n}
        buyers = counts["unsold"] * share / max(shares[now + 1 :].sum(), 1e-300)
        yield (
            sold,
            end,
            devices | {(SOLD, sold): counts["owners"][number] if sold <= now else buyers},
        )


def plain_forecast(scenario, counts):
    claims, returns = np.zeros((2, scenario.periods))
    each = scenario.regret_share / scenario.regret_window
    for sold, end, devices in groups(scenario, counts):
        for period in range(max(counts["period"], sold) + 1, min(end + 1, scenario.periods)):
            later = Counter()
            for (kind, got), number in devices.items():
                age, returned = period - got, 0
                if kind == SOLD and age <= scenario.regret_window:
                    returned = number * each / (1 - each * (age - 1))
                failed = (number - returned) * counts["hazard"][kind, age - 1]
                later[kind, got] += number - returned - failed
                later[REPLACEMENT, period] += failed
                claims[period] += failed
                returns[period] += returned
            devices = later
    return claims, returns


@settings(max_examples=150)
@given(scenarios())
def test_each_periods_forecast_is_the_exact_mean(scenario):
    env = ReverseLogEnv(scenario, "full")
    counts, _ = env.reset(seed=0)
    for _ in range(scenario.periods):
        expected = plain_forecast(scenario, counts)
        np.testing.assert_allclose(counts["forecast"][:2], expected, rtol=1e-10, atol=1e-10)
        counts, *_ = env.step({})
