"""A scenario as arrays. ``Model`` is what policies may know; ``World`` only draws tapes."""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.draws import Sampler, make_sampler
from reverselog_env.forecasting.curves import failure_chances
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.hidden import DrawnLaw
from reverselog_env.scenarios.laws import Law
from reverselog_env.support.arrays import Array, Floats

# look_ahead: the last period in which a new device costs at least this period's price.
# sales_to_come: the share of all sales that falls after this period.
MARKET = np.dtype([("cost", "f8"), ("price", "f8"), ("sales_to_come", "f8"), ("look_ahead", "i8")])
# Customers who buy in one period with one length of warranty, in order of its end.
COHORT = np.dtype([("sold", "i8"), ("end", "i8"), ("share", "f8")])
# By periods since a device was sent: the chance that it arrives then, and that it is still out.
REPAIR = np.dtype([("chance", "f8"), ("pending", "f8")])


class Rules(NamedTuple):
    """The scenario's numbers."""

    periods: int
    sales_periods: int
    devices: int
    max_age: int
    oem_warranty: int
    oem_head_start: int
    min_lead: int
    max_lead: int
    regret_window: int  # 0 without regret returns
    initial_stock: int
    seed_stock: float
    fee: float  # 0 where devices are scrapped instead
    loss: float
    scrap: bool
    learning: bool
    learns_replacements: bool  # their law is the hidden one, so their failures are evidence
    memoryless: bool  # every device has one constant, known hazard
    unit: float  # claims in an average period, at least 1
    money: float  # a new device's cost at launch
    reward_scale: float  # the money in a reward of 1


class Model(NamedTuple):
    """All that is known before an episode starts."""

    rules: Rules
    market: Array
    cohorts: Array
    repair: Array
    regret_hazard: Floats  # by age from 1


class World(NamedTuple):
    """The true laws, and the real records if there are any."""

    candidates: Floats  # hazards that the episode's own is blended from
    lowest_scale: float
    highest_scale: float
    replacement_hazard: Floats  # empty if replacements fail as sold devices do
    lead_time: Sampler
    regret_age: Sampler
    records: Array  # rows of cohort, age, failed and units, in that order


def planning_hazards(scenario: Scenario) -> Floats:
    """Return the hazards of sold devices and of replacements, as known before any claim."""
    if scenario.learning is not None:
        first = scenario.learning.basis_over(scenario.max_age).hazards.mean(axis=0)
    else:
        assert isinstance(scenario.failure, Law)
        first = scenario.failure.hazards(scenario.max_age)
    again = scenario.replacement_failure
    return np.array([first, again.hazards(scenario.max_age) if isinstance(again, Law) else first])


def claims_per_customer(first: Floats, again: Floats, warranty: int) -> float:
    """Return the mean number of claims up to age ``warranty``, for sizing and scaling."""
    claims, repeats = failure_chances(first[:warranty]), failure_chances(again[:warranty])
    for age in range(1, len(claims)):
        claims[age] += claims[:age] @ repeats[age - 1 :: -1]
    return float(claims.sum())


def build_model(scenario: Scenario) -> Model:
    """Return what policies may know of ``scenario``."""
    periods = scenario.periods
    hazards = planning_hazards(scenario)
    repair = _repair(scenario, periods)
    leads = np.flatnonzero(repair["chance"])
    market, cohorts = _market(scenario, periods), _cohorts(scenario)
    claims = scenario.devices * claims_per_customer(
        hazards[0], hazards[1], scenario.consumer_warranty
    )
    learning = scenario.learning is not None
    constant = bool((hazards == hazards[0, 0]).all())
    unit, money = max(claims / periods, 1.0), max(float(market["cost"][0]), 0.01)
    rules = Rules(
        periods=periods,
        sales_periods=len(scenario.sales.shares()),
        devices=scenario.devices,
        max_age=scenario.max_age,
        oem_warranty=scenario.oem_warranty,
        oem_head_start=scenario.oem_head_start,
        min_lead=int(leads[0]) if len(leads) else 1,
        max_lead=int(leads[-1]) if len(leads) else 1,
        regret_window=scenario.regret_window if scenario.regret_share > 0 else 0,
        initial_stock=scenario.initial_stock,
        seed_stock=float(scenario.seed_stock),
        fee=float(scenario.fee) if scenario.out_of_warranty == "repair" else 0.0,
        loss=float(scenario.loss),
        scrap=scenario.out_of_warranty == "scrap",
        learning=learning,
        learns_replacements=learning and scenario.replacement_failure == "same",
        memoryless=constant and not learning and scenario.regret_share == 0,
        unit=unit,
        money=money,
        reward_scale=unit * money,
    )
    regret = _regret_chances(scenario)
    return Model(rules, market, cohorts, repair, regret / np.maximum(1 - _before(regret), 1e-300))


def build_world(scenario: Scenario) -> World:
    """Return what tapes are drawn from."""
    if isinstance(scenario.failure, DrawnLaw):
        assert scenario.learning is not None
        candidates = scenario.learning.basis_over(scenario.max_age).hazards
        scale = scenario.failure.scale
    else:
        candidates, scale = scenario.failure.hazards(scenario.max_age)[None], (1.0, 1.0)
    again = scenario.replacement_failure
    # A replay has one length of warranty, so its cohorts are its sale periods.
    records = sorted(scenario.replay.rows) if scenario.replay else []
    return World(
        candidates=np.array(candidates),
        lowest_scale=float(scale[0]),
        highest_scale=float(scale[1]),
        replacement_hazard=again.hazards(scenario.max_age)
        if isinstance(again, Law)
        else np.zeros(0),
        lead_time=make_sampler(scenario.repair_chances()),
        regret_age=make_sampler(np.concatenate(([0.0], _regret_chances(scenario)))),
        records=np.array(records, np.int64).reshape(-1, 4),
    )


def _before(chances: Floats) -> Floats:
    return np.cumsum(chances) - chances


def _regret_chances(scenario: Scenario) -> Floats:
    chances = np.zeros(scenario.max_age)
    chances[: scenario.regret_window] = scenario.regret_share / scenario.regret_window
    return chances


def _market(scenario: Scenario, periods: int) -> Array:
    market = np.zeros(periods, MARKET)
    market["cost"] = cost = scenario.cost.over(scenario.horizon)[:periods]
    market["price"] = price = scenario.price.over(scenario.horizon)[:periods]
    market["look_ahead"] = np.searchsorted(-cost, -price, side="right") - 1
    later = np.cumsum(scenario.sales.shares()[:0:-1])[::-1]
    market["sales_to_come"][: len(later)] = later
    return market


def _cohorts(scenario: Scenario) -> Array:
    extended = scenario.extended_share
    classes = ((scenario.consumer_warranty, 1 - extended), (scenario.extended_warranty, extended))
    rows = [
        (sold, sold + warranty, share * class_share)
        for warranty, class_share in classes
        if class_share > 0
        for sold, share in enumerate(scenario.sales.shares())
    ]
    return np.array(sorted(rows, key=lambda row: row[1]), COHORT)


def _repair(scenario: Scenario, periods: int) -> Array:
    chances = scenario.repair_chances()[:periods]
    repair = np.zeros(periods + 1, REPAIR)
    repair["chance"][: len(chances)] = chances
    repair["pending"] = np.maximum(1 - np.cumsum(repair["chance"]), 0)
    return repair
