"""Expected claims and arrivals from the present state, for any failure law.

The chance that a customer claims k periods from now follows the renewal equation: the device
fails next period and a fresh replacement takes over, or it grows one period older.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import Fleet, clear
from reverselog_env.support.arrays import Floats, private_zeros
from reverselog_env.support.jit import part, sum_part


class Forecast(NamedTuple):
    """Expected flows by period. Entries up to the present are stale."""

    claims: Floats
    returns: Floats
    arrivals: Floats
    seed_stock: Floats
    net_demand: Floats  # claims less arrivals and seed stock
    price: Floats


class Renewal(NamedTuple):
    """Room for the recursion. Each array has a row for sold devices and one for replacements."""

    fails: Floats  # [age - 1]: the chance of a claim at this age, if the device is in use
    stays: Floats  # [age - 1]: the chance that it is still in use afterwards
    claiming: Floats  # [age reached - 1]: the chance of a claim in the period looked at
    covered: Floats  # [age now + sales periods]: customers whose warranty lasts until then


def empty_forecast(model: Model) -> Forecast:
    """Return room for a forecast."""
    forecast = Forecast(*(private_zeros(model.rules.periods) for _ in Forecast._fields))
    forecast.price[:] = model.market["price"]
    return forecast


def empty_renewal(model: Model) -> Renewal:
    """Return room for making one."""
    ages, width = model.rules.max_age, model.rules.max_age + model.rules.sales_periods + 1
    return Renewal(
        private_zeros((2, ages)),
        private_zeros((2, ages)),
        private_zeros((2, ages)),
        private_zeros((2, width)),
    )


@part
def forecast_claims(
    model: Model, fleet: Fleet, period: int, unsold: int, renewal: Renewal, out: Forecast
) -> None:
    """Fill in the claims, returns and seed stock of every period after ``period``."""
    to_come = model.market[period]["sales_to_come"]
    market = unsold / to_come if to_come > 0 else 0.0  # a future cohort's size over its share
    for flow in (out.claims, out.returns, out.seed_stock):
        clear(flow[period + 1 :])
    if model.rules.memoryless:
        _constant_hazard_claims(model, fleet, period, market, out.claims)
    else:
        _renewal_claims(model, fleet, period, market, renewal, out.claims)
        _regret_returns(model, fleet, period, market, renewal.stays[0], out.returns)
    for cohort in range(len(model.cohorts) if market > 0 else 0):
        entry = model.cohorts[cohort]
        out.seed_stock[entry["sold"]] += model.rules.seed_stock * market * entry["share"]


@part
def forecast_arrivals(model: Model, fleet: Fleet, period: int, out: Forecast) -> None:
    """Then fill in arrivals and net demand. Nothing is expected to be scrapped."""
    clear(out.arrivals[period + 1 :])
    _arrivals(model, fleet, period, out)
    later = slice(period + 1, None)
    claims, arrivals, seed_stock = out.claims[later], out.arrivals[later], out.seed_stock[later]
    net_demand = out.net_demand[later]
    for ahead in range(len(claims)):
        net_demand[ahead] = claims[ahead] - arrivals[ahead] - seed_stock[ahead]


@part
def _owners(model: Model, fleet: Fleet, cohort: int, period: int, market: float) -> float:
    entry = model.cohorts[cohort]
    return fleet.owners[cohort] if entry["sold"] <= period else market * entry["share"]


@part
def _constant_hazard_claims(
    model: Model, fleet: Fleet, period: int, market: float, claims: Floats
) -> None:
    """Every covered customer claims at one rate, so it is enough to count them."""
    for cohort in range(len(model.cohorts)):  # first, the change in their number
        first = max(model.cohorts[cohort]["sold"], period) + 1
        stop = model.cohorts[cohort]["end"] + 1
        if first < min(stop, len(claims)):
            customers = _owners(model, fleet, cohort, period, market) + fleet.holders[cohort, 0]
            claims[np.uint64(first)] += customers
            if stop < len(claims):
                claims[np.uint64(stop)] -= customers
    covered, later, hazard = 0.0, claims[period + 1 :], fleet.hazard[0, 0]
    for ahead in range(len(later)):
        covered += later[ahead]
        later[ahead] = max(covered, 0.0) * hazard


@part
def _renewal_claims(
    model: Model, fleet: Fleet, period: int, market: float, renewal: Renewal, claims: Floats
) -> None:
    ages, offset = model.rules.max_age, model.rules.sales_periods
    for kind in range(2):
        clear(renewal.claiming[kind])
        clear(renewal.covered[kind])
        for age in range(ages):
            kept = 1.0 - model.regret_hazard[age] if kind == 0 else 1.0
            renewal.fails[kind, age] = kept * fleet.hazard[kind, age]
            renewal.stays[kind, age] = kept - renewal.fails[kind, age]
    # Cohorts are in order of warranty end. All are counted in, then dropped as theirs passes.
    expired = 0
    while expired < len(model.cohorts) and model.cohorts[expired]["end"] <= period:
        expired += 1
    for cohort in range(expired, len(model.cohorts)):
        _count_cohort(model, fleet, cohort, (period, market), 1.0, renewal.covered)
    for ahead in range(1, len(claims) - period):
        while expired < len(model.cohorts) and model.cohorts[expired]["end"] < period + ahead:
            _count_cohort(model, fleet, expired, (period, market), -1.0, renewal.covered)
            expired += 1
        if expired == len(model.cohorts):
            return
        fresh = renewal.claiming[1, ahead - 2] if 2 <= ahead <= ages else 1.0
        first, stop = max(ahead + period - offset, 0), min(ahead + period, ages)
        total = 0.0
        for kind in range(2):
            claiming = renewal.claiming[kind]
            _age(claiming[ahead - 1 :], renewal.fails[kind], renewal.stays[kind], fresh)
            start = first if kind == 0 else ahead - 1
            total += _dot(claiming[start:stop], renewal.covered[kind, start + 1 - ahead + offset :])
        claims[period + ahead] = max(total, 0.0)


@part
def _count_cohort(
    model: Model, fleet: Fleet, cohort: int, now: tuple[int, float], sign: float, covered: Floats
) -> None:
    period, market = now
    offset, age = model.rules.sales_periods, period - model.cohorts[cohort]["sold"]
    covered[0, offset + age] += sign * _owners(model, fleet, cohort, period, market)
    newest = period if fleet.holders.shape[1] > 1 else 0
    holders, by_age = fleet.holders[cohort], covered[1, offset:]
    for device_age in range(min(age, newest + 1)):
        by_age[device_age] += sign * holders[np.uint64(newest - device_age)]


@part
def _age(claiming: Floats, fails: Floats, stays: Floats, fresh: float) -> None:
    """Look one period further. ``fresh`` is the chance for a replacement shipped next period."""
    for age in range(len(claiming)):
        claiming[age] = fails[age] * fresh + stays[age] * claiming[age]


@sum_part
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@part
def _regret_returns(
    model: Model, fleet: Fleet, period: int, market: float, stays: Floats, returns: Floats
) -> None:
    for cohort in range(len(model.cohorts) if model.rules.regret_window else 0):
        sold = model.cohorts[cohort]["sold"]
        owners = _owners(model, fleet, cohort, period, market)
        stop = min(model.rules.regret_window, len(returns) - 1 - sold)
        for age in range(max(period - sold, 0), stop):
            returns[sold + age + 1] += owners * model.regret_hazard[age]
            owners *= stays[age]


@part
def arrival_chance(model: Model, waited: int, lead: int) -> float:
    """Return the chance that a device still out after ``waited`` periods takes ``lead``."""
    return model.repair[lead]["chance"] / max(model.repair[waited]["pending"], 1e-12)


@part
def _arrivals(model: Model, fleet: Fleet, period: int, out: Forecast) -> None:
    periods = len(out.arrivals)
    for lead in range(model.rules.min_lead, model.rules.max_lead + 1):
        chance = model.repair[lead]["chance"]
        if chance > 0:
            for sent in range(max(period + 1 - lead, 0), min(period + 1, periods - lead)):
                due = arrival_chance(model, period - sent, lead)
                out.arrivals[sent + lead] += fleet.pipeline[sent] * due
            claims, returns = out.claims[period + 1 :], out.returns[period + 1 :]
            arrivals = out.arrivals[period + 1 + lead :]
            for sent in range(len(arrivals)):
                arrivals[sent] += chance * (claims[sent] + returns[sent])


@sum_part
def net_demand_spread(
    model: Model, fleet: Fleet, forecast: Forecast, period: int, until: int, uncertainty: float
) -> float:
    """Return roughly the standard deviation of net demand from after ``period`` to ``until``.

    Future claims count as Poisson and the devices in repair as binomial. ``uncertainty`` is the
    hazard's own coefficient of variation.
    """
    unreturned = 0.0
    for sent in range(period + 1, until + 1):
        unreturned += forecast.claims[sent] * model.repair[np.uint64(until - sent)]["pending"]
    variance = unreturned + (uncertainty * unreturned) ** 2
    for sent in range(max(period + 1 - model.rules.max_lead, 0), period + 1):
        waiting = max(model.repair[period - sent]["pending"], 1e-12)
        missing = model.repair[until - sent]["pending"] / waiting
        variance += fleet.pipeline[sent] * missing * (1 - missing)
    return math.sqrt(variance)
