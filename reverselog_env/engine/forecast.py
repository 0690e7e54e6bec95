"""Expected claims and arrivals from the present state, for any failure law.

The chance that a customer claims k periods from now follows the renewal equation: the device
fails next period and a fresh replacement takes over, or it grows one period older.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import Fleet, clear
from reverselog_env.support.arrays import Floats, Ints, private_zeros
from reverselog_env.support.jit import part, sum_part

_BLOCK = 8  # the recursion runs over whole blocks of places, which leaves no scalar remainder


class Forecast(NamedTuple):
    """Expected flows by period. Entries up to the present are stale."""

    claims: Floats
    returns: Floats
    arrivals: Floats
    seed_stock: Floats
    net_demand: Floats  # claims less arrivals and seed stock
    price: Floats


class Renewal(NamedTuple):
    """Room for the recursion. Each array has a row for sold devices and one for replacements.

    A device's *place* rises with the period in which its customer gets it, so the oldest is first.
    """

    hazard: Floats  # [place]: next period's
    covered: Floats  # [place]: customers whose warranty lasts until the period looked at
    claiming: Floats  # [place less the periods looked past]: the chance of a claim in that period


class Places(NamedTuple):
    """How devices are laid out in a ``Renewal``."""

    now: int
    shift: int  # from a period to its place
    apart: int  # below this place, sold devices fare as replacements do, and count among them


def empty_forecast(model: Model) -> Forecast:
    """Return room for a forecast."""
    forecast = Forecast(*private_zeros((len(Forecast._fields), model.rules.periods)))
    forecast.price[:] = model.market["price"]
    return forecast


def empty_renewal(model: Model) -> Renewal:
    """Return room for making one."""
    places = model.rules.max_age + model.rules.sales_periods + _BLOCK
    return Renewal(*private_zeros((len(Renewal._fields), 2, _blocks(places))))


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
        _regret_returns(model, fleet, period, market, out.returns)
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
    cohorts, ages = model.cohorts, min(model.rules.max_age, len(claims))
    # Cohorts are in order of warranty end. All are counted in, then dropped as theirs passes.
    expired = 0
    while expired < len(cohorts) and cohorts[expired]["end"] < period:
        expired += 1
    places = _lay_out(model, fleet, period, ages, renewal)
    _count_holders(fleet.holding, max(period - ages + 1, 0), places, 1.0, renewal.covered[1])
    for cohort in range(expired, len(cohorts)):
        owners = _owners(model, fleet, cohort, period, market)
        _count_owners(owners, cohorts[cohort]["sold"], places, renewal.covered)
    fresh = 1.0  # the chance of a claim then, for a replacement that is shipped next period
    for past in range(len(claims) - period - 1):
        while expired < len(cohorts) and cohorts[expired]["end"] <= period + past:
            sold, owners = cohorts[expired]["sold"], _owners(model, fleet, expired, period, market)
            _count_owners(-owners, sold, places, renewal.covered)
            _count_holders(fleet.holders[expired], sold + 1, places, -1.0, renewal.covered[1])
            expired += 1
        if expired == len(cohorts):
            return
        total = _sold_claims(model, renewal, places, past, fresh)
        claiming, span = renewal.claiming[1], max(ages - past, 0)
        following = _aged(claiming[span - 1], fleet.hazard[1, 0], fresh)
        total += _look_further(renewal, 1, past, (0, _blocks(span)), fresh)
        claims[period + 1 + past], fresh = max(total, 0.0), following


@part
def _lay_out(model: Model, fleet: Fleet, period: int, ages: int, renewal: Renewal) -> Places:
    for kind in range(2):
        clear(renewal.claiming[kind])
        clear(renewal.covered[kind])
        for age in range(ages):
            renewal.hazard[kind, np.uint64(ages - 1 - age)] = fleet.hazard[kind, age]
    alike = True
    for age in range(ages):
        alike &= fleet.hazard[0, age] == fleet.hazard[1, age]
    return Places(period, ages - 1 - period, max(ages - model.rules.regret_window, 0) * alike)


@part
def _count_owners(owners: float, sold: int, places: Places, covered: Floats) -> None:
    place = max(sold + places.shift, 0)
    covered[int(place < places.apart), place] += owners


@part
def _count_holders(holders: Ints, first: int, places: Places, sign: float, covered: Floats) -> None:
    """``first`` is the earliest period in which any of them can have got a replacement."""
    if len(holders) == 1:  # age does not matter, so all count as new
        covered[places.now + places.shift] += sign * holders[0]
        return
    by_period, by_place = holders[first : places.now + 1], covered[first + places.shift :]
    for index in range(len(by_period)):
        by_place[index] += sign * by_period[index]


@part
def _sold_claims(model: Model, renewal: Renewal, places: Places, past: int, fresh: float) -> float:
    """Look one period further for the sold devices that are kept apart, and return their claims."""
    claiming, first = renewal.claiming[0], max(places.apart - past, 0)
    newest, stop = places.now + places.shift - past, model.rules.sales_periods + places.shift - past
    if stop <= first:
        return 0.0
    if past <= places.apart:
        claiming[first] = renewal.claiming[1, first]
    unsold, covered = max(newest + 1, 0), renewal.covered[0, past:]
    total = _dot(claiming[unsold:], covered[unsold:], _blocks(stop - unsold))
    total += _look_further(renewal, 0, past, (first, unsold), fresh)
    for age in range(min(model.rules.regret_window, unsold)):
        index = np.uint64(newest - age)
        returned = claiming[index] * model.regret_hazard[age]
        claiming[index] -= returned
        total -= returned * covered[index]
    return total


@part
def _blocks(places: int) -> int:
    return (places + _BLOCK - 1) & -_BLOCK


@part
def _aged(claiming: float, hazard: float, fresh: float) -> float:
    """The renewal equation: a device fails next period and is replaced, or it grows older."""
    return claiming + hazard * (fresh - claiming)


@sum_part
def _look_further(
    renewal: Renewal, kind: int, past: int, span: tuple[int, int], fresh: float
) -> float:
    """Move a ``span`` of ``claiming`` one period on, and return the claims that it then gives."""
    total = 0.0
    for step in range(span[1] - span[0]):
        index, place = np.uint64(span[0] + step), np.uint64(span[0] + step + past)
        chance = _aged(renewal.claiming[kind, index], renewal.hazard[kind, place], fresh)
        renewal.claiming[kind, index] = chance
        total += chance * renewal.covered[kind, place]
    return total


@sum_part
def _dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += left[index] * right[index]
    return total


@part
def _regret_returns(
    model: Model, fleet: Fleet, period: int, market: float, returns: Floats
) -> None:
    for cohort in range(len(model.cohorts) if model.rules.regret_window else 0):
        sold = model.cohorts[cohort]["sold"]
        owners = _owners(model, fleet, cohort, period, market)
        stop = min(model.rules.regret_window, len(returns) - 1 - sold)
        for age in range(max(period - sold, 0), stop):
            returns[sold + age + 1] += owners * model.regret_hazard[age]
            kept = 1.0 - model.regret_hazard[age]
            owners *= kept - kept * fleet.hazard[0, age]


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
