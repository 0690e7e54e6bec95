"""A scenario as arrays. ``Model`` is what policies may know; ``World`` only draws tapes."""

from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.draws import Sampler, make_sampler
from reverselog_env.engine.journal import JOURNAL
from reverselog_env.forecasting.curves import failure_chances
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.chances import PriceNoise
from reverselog_env.scenarios.hidden import DrawnLaw
from reverselog_env.scenarios.keys import Charges
from reverselog_env.scenarios.laws import Law
from reverselog_env.scenarios.loading import PATH_KEYS
from reverselog_env.support.arrays import Array, Floats
from reverselog_env.support.jit import kernel

EVERYTHING = NO_QUOTA = 2**40

MARKET = np.dtype(
    [
        *((name, "f8") for name in ("cost", "price", "shortage_cost", "salvage")),
        ("shortage_price", "f8"),  # the shortage's cost without its charge
        ("ceiling", "f8"),  # the most that a random price can be
        ("look_ahead", "i8"),  # the last period in which a shortage costs at least this price
        ("sales_to_come", "f8"),  # the share of all sales that falls after this period
        ("successor", "f8"),  # the chance that it launches now, if it has not yet
        ("bad_batch", "f8"),  # the chance that one starts now
        ("outage", "f8"),  # and the same for an outage
    ]
)
# Customers who buy in one period with one length of warranty, in order of its end.
COHORT = np.dtype([("sold", "i8"), ("end", "i8"), ("share", "f8"), ("extended", "i8")])
# By periods since a device was sent: the chance that it arrives then, the part of that chance which
# is the maker's, and the chance that it is still out.
REPAIR = np.dtype([("chance", "f8"), ("maker", "f8"), ("pending", "f8")])
# The money for each unit of a count, which is a column of the journal.
CHARGE = np.dtype([("column", "i8"), ("money", "f8")])


class Rules(NamedTuple):
    """The scenario's numbers."""

    periods: int
    start: int  # the period in which an episode starts; those before it are a depot's past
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
    holding: float  # these three are charges: on stock, scrapping and selling without warranty
    scrap_charge: float
    expired_charge: float
    loss: float
    scrap: bool
    choose: bool
    order_lead: int
    last_order: int  # no later than an order can still come in; negative if none can
    quota: int
    thesis_market: bool  # buying and selling are as in chapter 3, so Algorithm 1 is exact
    noisy: bool
    price_spread: float
    price_persistence: float
    price_drop: float
    batch_factor: float
    batch_periods: int
    outage_periods: int
    learning: bool
    learns_replacements: bool  # their law is the hidden one, so their failures are evidence
    memoryless: bool  # every device has one constant, known hazard
    unit: float  # claims in an average period, at least 1
    money: float  # a new device's cost at launch
    reward_scale: float  # the money in a reward of 1
    order_reach: float = 1.0  # these two are the shifts at the edge of a bounded action
    level_reach: float = 1.0


class Model(NamedTuple):
    """All that is known before an episode starts."""

    rules: Rules
    market: Array
    cohorts: Array
    repair: Array
    regret_hazard: Floats  # by age from 1
    charges: Array


class World(NamedTuple):
    """The true laws, and the real records if there are any."""

    candidates: Floats  # hazards that the episode's own is blended from
    lowest_scale: float
    highest_scale: float
    replacement_hazard: Floats  # empty if replacements fail as sold devices do
    lead_time: Sampler
    regret_age: Sampler
    records: Array  # rows of cohort, age, failed and units, in that order
    recorded_hazard: Floats  # theirs, which a bad batch multiplies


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
    _add_repeats(claims, repeats)
    return float(claims.sum())


@kernel
def _add_repeats(claims: Floats, repeats: Floats) -> None:
    for age in range(1, len(claims)):
        again = 0.0
        for earlier in range(age):
            again += claims[earlier] * repeats[age - 1 - earlier]
        claims[age] += again


def build_model(scenario: Scenario) -> Model:
    """Return what policies may know of ``scenario``."""
    start, today = scenario.start, scenario.today
    periods = start + scenario.periods
    hazards = planning_hazards(scenario)
    repair = _repair(scenario, periods)
    leads = np.flatnonzero(repair["chance"])
    market, cohorts = _market(scenario, periods), _cohorts(scenario)
    claims = scenario.devices * claims_per_customer(
        hazards[0], hazards[1], scenario.consumer_warranty
    )
    learning = scenario.learning is not None
    constant = bool((hazards == hazards[0, 0]).all())
    launch_cost = (today and today.launch_cost) or market["cost"][0]
    unit, money = max(claims / periods, 1.0), max(float(launch_cost), 0.01)
    last_order = periods if scenario.last_order is None else start + scenario.last_order
    charges = scenario.charges or Charges()
    plain = set(scenario.needs_version_1()) <= {"bad_batch", "repair_outage", "charges", "today"}
    plain &= not (charges.inventory or charges.short or (today and today.orders))
    noise = scenario.price_noise or PriceNoise()
    batch, outage = scenario.bad_batch, scenario.repair_outage
    rules = Rules(
        periods=periods,
        start=start,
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
        fee=0.0 if scenario.out_of_warranty == "scrap" else float(scenario.fee),
        holding=float(charges.inventory),
        scrap_charge=float(charges.scrapped),
        expired_charge=float(charges.sold_expired),
        loss=float(scenario.loss),
        scrap=scenario.out_of_warranty == "scrap",
        choose=scenario.out_of_warranty == "choose",
        order_lead=scenario.order_lead_time,
        last_order=min(last_order, periods - 1 - scenario.order_lead_time),
        quota=NO_QUOTA if scenario.resale_quota is None else scenario.resale_quota,
        thesis_market=plain,
        noisy=bool(noise.spread or noise.drop),
        price_spread=float(noise.spread),
        price_persistence=float(noise.persistence),
        price_drop=float(noise.drop),
        batch_factor=float(batch.factor) if batch else 1.0,
        batch_periods=batch.periods if batch else 0,
        outage_periods=outage.periods if outage else 0,
        learning=learning,
        learns_replacements=learning and scenario.replacement_failure == "same",
        memoryless=constant and not learning and scenario.regret_share == 0,
        unit=unit,
        money=money,
        reward_scale=unit * money,
    )
    regret = _regret_chances(scenario)
    regret /= np.maximum(1 - (np.cumsum(regret) - regret), 1e-300)
    names = JOURNAL.names or ()
    rates = [(names.index(name), money) for name, money in charges if money and name in names]
    return Model(rules, market, cohorts, repair, regret, np.array(rates, CHARGE))


def build_world(scenario: Scenario) -> World:
    """Return what tapes are drawn from."""
    if isinstance(scenario.failure, DrawnLaw):
        assert scenario.learning is not None
        candidates = scenario.learning.basis_over(scenario.max_age).hazards
        scale = scenario.failure.scale
    else:
        candidates, scale = scenario.failure.hazards(scenario.max_age)[None], (1.0, 1.0)
    again = scenario.replacement_failure
    own_hazard = again.hazards(scenario.max_age) if isinstance(again, Law) else np.zeros(0)
    # A replay has one length of warranty, so its cohorts are its sale periods.
    records = np.array(sorted(scenario.replay.rows) if scenario.replay else [], np.int64)
    records = records.reshape(-1, 4)
    return World(
        candidates=np.array(candidates),
        lowest_scale=float(scale[0]),
        highest_scale=float(scale[1]),
        replacement_hazard=own_hazard,
        lead_time=make_sampler(scenario.repair_chances()),
        regret_age=make_sampler(np.concatenate(([0.0], _regret_chances(scenario)))),
        records=records,
        recorded_hazard=_recorded_hazard(records, scenario.max_age if len(records) else 0),
    )


def _recorded_hazard(records: Array, ages: int) -> Floats:
    _, age, failed, units = records.T
    at_risk = np.cumsum(np.bincount(age, units, ages + 1)[::-1])[::-1]
    return (np.bincount(age, units * failed, ages + 1) / np.maximum(at_risk, 1))[1 : ages + 1]


def _regret_chances(scenario: Scenario) -> Floats:
    chances = np.zeros(scenario.max_age)
    chances[: scenario.regret_window] = scenario.regret_share / scenario.regret_window
    return chances


def look_ahead(market: Array, period: Any, price: Any) -> Any:
    """Return the last period in which a shortage costs at least ``price``, or else ``period``."""
    dearest_later = np.maximum.accumulate(market["shortage_cost"][::-1])[::-1]
    return np.maximum(np.searchsorted(-dearest_later, -price, side="right") - 1, period)


def _market(scenario: Scenario, periods: int) -> Array:
    market, start = np.zeros(periods, MARKET), scenario.start
    from_now = np.maximum(np.arange(periods) - start, 0)
    for key, column in zip(PATH_KEYS, ("cost", "price", "shortage_cost", "salvage"), strict=True):
        market[column] = scenario.path(key)[from_now]
    market["shortage_price"] = market["shortage_cost"]
    market["shortage_cost"] += scenario.charges.short if scenario.charges else 0
    cheapest = np.minimum(scenario.cheapest_deliveries()[from_now], market["cost"])
    market["ceiling"] = np.maximum(market["price"], cheapest)
    market["look_ahead"] = look_ahead(market, np.arange(periods), market["price"])
    for column, shock in (("bad_batch", scenario.bad_batch), ("outage", scenario.repair_outage)):
        if shock is not None:
            first, last = np.add(shock.start, start)  # a start is spread evenly between the two
            market[column][first : last + 1] = shock.chance / (last + 1 - first)
    if scenario.price_noise and scenario.price_noise.successor:
        window = np.add(scenario.price_noise.successor, start)
        during = np.arange(window[0], min(window[1] + 1, periods))
        market["successor"][during] = 1 / (window[1] + 1 - during)
    later = np.cumsum(scenario.sales.shares()[:0:-1])[::-1]
    market["sales_to_come"][: len(later)] = later
    return market


def _cohorts(scenario: Scenario) -> Array:
    extended = scenario.extended_share
    classes = ((scenario.consumer_warranty, 1 - extended), (scenario.extended_warranty, extended))
    rows = [
        (sold, sold + warranty, share * class_share, longer)
        for longer, (warranty, class_share) in enumerate(classes)
        if class_share > 0
        for sold, share in enumerate(scenario.sales.shares().tolist())
    ]
    return np.array(sorted(rows, key=lambda row: row[1]), COHORT)


def _repair(scenario: Scenario, periods: int) -> Array:
    chances = scenario.repair_chances()[:periods]
    repair = np.zeros(periods + 1, REPAIR)
    repair["chance"][: len(chances)] = chances
    repair["maker"][: len(chances)] = scenario.repair_chances(in_house=False)[:periods]
    repair["pending"] = np.maximum(1 - np.cumsum(repair["chance"]), 0)
    return repair
