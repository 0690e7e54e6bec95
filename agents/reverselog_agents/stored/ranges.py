"""The ranges of the scenarios that an agent trained on, and what lies outside them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from reverselog_env import Scenario
from reverselog_env.forecasting.posterior import prior_hazard
from reverselog_env.kit import Floats, planning_hazards
from reverselog_env.scenarios.hidden import BELIEVED, DrawnLaw

Ranges = Mapping[str, Sequence[float]]
_PLAIN = (
    "period_days devices horizon consumer_warranty oem_warranty oem_head_start extended_share loss "
    "in_house_share regret_share seed_stock initial_stock order_lead_time last_order resale_quota"
).split()
_TABLES = (
    "price_noise.spread price_noise.drop bad_batch.factor bad_batch.periods repair_outage.periods"
).split()
_LEEWAY = 0.05  # the ranges come from draws, which fall a little short of a family's ends


def measures(scenario: Scenario) -> dict[str, float]:
    """Return numbers that describe a scenario. Each name starts with the key that sets it."""
    settings, chances = scenario.to_dict(), scenario.repair_chances()
    sales, money = scenario.sales.shares(), max(scenario.path("cost")[0], 0.01)
    cost, price, shortage = map(scenario.path, ("cost", "price", "shortage_cost"))
    hazard = _expected_hazard(scenario)[: scenario.consumer_warranty]
    found = {key: settings.get(key) for key in _PLAIN}
    for name in _TABLES:
        key, entry = name.split(".")
        found[name] = settings.get(key, {}).get(entry)
    found |= {
        "failure (the hazard, summed over the warranty)": hazard.sum(),
        "lead_time (its mean)": np.arange(len(chances)) @ chances / max(chances.sum(), 1e-12),
        "sales (its periods)": len(sales),
        "sales (the largest period's share)": sales.max(),
        "cost (the last over the first)": cost[-1] / money,
        "price (the first over the first cost)": price[0] / money,
        "price (the last over the first cost)": price[-1] / money,
        "shortage_cost (over the first cost)": shortage[0] / money,
        "fee (over the first cost)": scenario.fee / money,
    }
    if isinstance(scenario.failure, DrawnLaw) and scenario.failure != BELIEVED:
        lowest, highest = scenario.failure.scale
        found |= {"failure.scale (its lower end)": lowest, "failure.scale (its upper end)": highest}
    if scenario.replay is not None:
        found["records (the periods replayed)"] = scenario.replay.periods
    if scenario.today is not None:
        found["today (the periods that have passed)"] = scenario.start
    return {name: float(value) for name, value in found.items() if value is not None}


def _expected_hazard(scenario: Scenario) -> Floats:
    basis = scenario.learning.basis_over(scenario.max_age) if scenario.learning else None
    if basis is None or basis.at_risk is None:
        hazard: Floats = planning_hazards(scenario)[0]
        return hazard
    # In the plain mean of measured hazards, one product of a few failed units outweighs the rest.
    return prior_hazard(basis)


def ranges_of(scenarios: Iterable[Scenario]) -> dict[str, list[float]]:
    """Return the least and the most of each measure."""
    seen: dict[str, list[float]] = {}
    for scenario in scenarios:
        for name, value in measures(scenario).items():
            seen.setdefault(name, []).append(value)
    return {
        name: [float(f"{end(values):.6g}") for end in (min, max)] for name, values in seen.items()
    }


def outside(ranges: Ranges, scenario: Scenario) -> tuple[str, ...]:
    """Return a sentence that names each key beyond ``ranges``, or nothing if there is none."""
    beyond = []
    for name, value in measures(scenario).items() if ranges else ():
        if name not in ranges:
            beyond.append(f"{name} is {_number(value)}, and was never set")
        elif not ranges[name][0] * (1 - _LEEWAY) <= value <= ranges[name][1] * (1 + _LEEWAY):
            trained = " to ".join(dict.fromkeys(map(_number, ranges[name])))
            beyond.append(f"{name} is {_number(value)}, against {trained}")
    sentence = f"The scenario is outside what it was trained on: {'; '.join(beyond)}."
    return (sentence,) if beyond else ()


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
