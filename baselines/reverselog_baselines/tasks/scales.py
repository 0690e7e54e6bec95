"""The scales of a task's actions, observations and rewards, which follow from its scenario."""

import functools
import math

import numpy as np

from reverselog_env import Scenario, kit
from reverselog_env.forecasting.posterior import prior_hazard
from reverselog_env.kit import Model

RETURN_OF_REFERENCE = -10.0
# The mean regret of `base-stock+farsighted`, as `benchmarks/task_scales.py` measures it.
REFERENCE_REGRETS = {
    "default": 594.0,
    "new-product": 1014.0,
    "surprise": 2033.0,
    "phone": 6002.0,
    "last-buy": 2635.0,
    "thin-market": 3324.0,
    "bad-batch": 5861.0,
    "launch": 12251.0,
}
_MOST_SHOCK = 10.0
_core = functools.cache(Scenario.load)


@functools.lru_cache(maxsize=32)
def task_blueprint(scenario: Scenario) -> kit.Blueprint:
    """Return ``scenario`` as a task id plays it."""
    blueprint = kit.blueprint_of(scenario)
    rules = blueprint.model.rules._replace(unit=_unit(scenario, blueprint))
    blueprint = blueprint._replace(model=blueprint.model._replace(rules=rules))
    is_core = scenario.name in REFERENCE_REGRETS and scenario.same_model(_core(scenario.name))
    regret = REFERENCE_REGRETS[scenario.name] if is_core else estimated_regret(blueprint)
    order_reach, level_reach = _reach(blueprint.model)
    return kit.with_rules(
        scenario,
        unit=rules.unit,
        reward_scale=regret / -RETURN_OF_REFERENCE,
        order_reach=order_reach,
        level_reach=level_reach,
    )


def _unit(scenario: Scenario, blueprint: kit.Blueprint) -> float:
    """Return an average period's claims.

    The v1 ids take them from the plain mean of the basis, which a product of a few units can make
    many times too large. The prior weighs each product by its evidence.
    """
    rules, basis = blueprint.model.rules, blueprint.basis
    if basis is None or basis.at_risk is None:
        return rules.unit
    first = prior_hazard(basis)
    again = first if rules.learns_replacements else blueprint.hazards[1]
    claims = rules.devices * kit.claims_per_customer(first, again, scenario.consumer_warranty)
    return max(claims / rules.periods, 1.0)


def _reach(model: Model) -> tuple[float, float]:
    """Return the shifts of the order and of the sell-down level at the edge of the Box.

    A shift of 1 is two spreads of net demand. That spread knows nothing of shocks, so a good policy
    strays further from the plan where they can come, and also where a quota makes the plan dump
    stock. More reach than is needed only makes a new learner's noise cost more.
    """
    rules, market = model.rules, model.market
    wait = rules.order_lead + 1
    extra_share = (rules.batch_factor - 1) * min(rules.batch_periods / rules.sales_periods, 1)
    periods_at_stake = rules.outage_periods + extra_share * wait * market["bad_batch"].any()
    shock = min(periods_at_stake * math.sqrt(rules.unit / wait) / kit.SPREADS / 2, _MOST_SHOCK)
    quota = rules.quota != kit.NO_QUOTA
    return float(1.0 + 0.75 * shock), float(1.5 + max(0.75 * shock, 4.0 * quota))


def estimated_regret(blueprint: kit.Blueprint) -> float:
    """Return roughly the reference's mean regret, without playing.

    The weights were fitted on draws from the family ``wide``.
    """
    model = blueprint.model
    rules, market, cohorts = model.rules, model.market, model.cohorts
    claims, price = rules.unit * rules.periods, market["price"].mean()
    waits = rules.order_lead > 0
    ends_early = rules.last_order + rules.order_lead < rules.periods - 1
    batch = market["bad_batch"].sum() * (rules.batch_factor - 1) * rules.batch_periods
    short = (
        (0.14 * waits + 0.16 * ends_early) * math.sqrt(claims)
        + 0.02 * claims * batch / rules.sales_periods
        + 0.29 * waits * rules.unit * market["outage"].sum() * rules.outage_periods
    )
    # Customers' own devices that fail after their OEM warranty cost a fee under any policy.
    covered = np.minimum(cohorts["end"], rules.periods) - cohorts["sold"]
    late = np.maximum(covered - rules.oem_warranty + rules.oem_head_start, 0) @ cohorts["share"]
    expired = rules.devices * late * blueprint.hazards[0, rules.max_age // 2 :].mean()
    scrapping = price * (1 - rules.loss)
    fee = scrapping if rules.scrap else min(rules.fee, scrapping) if rules.choose else rules.fee
    premium = max(market["shortage_cost"].mean() - price, 0.0)
    return float(0.04 * rules.money * math.sqrt(claims) + premium * short + 1.08 * fee * expired)
