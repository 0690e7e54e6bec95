"""The part of regret that no policy can avoid.

The bound has every device repaired free. But some fail out of warranty whatever a policy does: a
customer's own device after its OEM warranty, and a replacement that lasted longer than even a new
device's warranty. Any policy must pay the fee for each of those or lose the device. So no policy
earns more than the bound's linear program does once it is charged the same.

Where repairing is a choice, a policy cannot tell which devices will be lost, and pays for those
too. So on average each one that comes back has cost it the fee over the chance of coming back.
"""

import numpy as np

from reverselog_env import ReverseLogEnv, Scenario
from reverselog_env.envs.history import TapeV1
from reverselog_env.kit import Floats, Ints, Model, blueprint_of, ladder


def least_regrets(scenario: Scenario, seeds: range) -> Floats:
    """Return a regret for each seed's episode. No policy can expect less than their mean."""
    env, model, floors = ReverseLogEnv(scenario, version=1), blueprint_of(scenario).model, []
    for seed in seeds:
        env.reset(seed=seed)
        tape = env.tape()
        assert isinstance(tape, TapeV1)
        events = tape.events[_expired_anyway(model, tape)]
        due = (events["period"] + events["lead_time"])[events["lead_time"] > 0]
        arrivals = np.bincount(due, minlength=model.rules.periods)
        if len(events) and (model.rules.scrap or model.rules.choose):
            floors.append(_best(model, tape, 0 * arrivals) - _best(model, tape, arrivals))
        else:
            floors.append(model.rules.fee * len(events))
    return np.array(floors, float)


def _expired_anyway(model: Model, tape: TapeV1) -> Ints:
    events, rules = tape.events, model.rules
    own = events["previous"] < 0
    start = np.where(
        own, events["sold"] - rules.oem_head_start, events["period"][events["previous"]]
    )
    return np.flatnonzero(events["claim"] & (start + rules.oem_warranty < events["period"]))


def _best(model: Model, tape: TapeV1, expired: Ints) -> float:
    """Return the most profit, if the ``expired`` among each period's arrivals are not free."""
    rules, market = model.rules, model.market
    claims = np.bincount(tape.events["period"], tape.events["claim"], rules.periods)
    dearer_fee = rules.fee / max(1 - rules.loss, 1e-9)
    worth = ladder.at_the_end(np.zeros(ladder.most_rungs(model) + rules.periods, ladder.RUNG))
    for period in reversed(range(rules.periods)):
        worth, salvage = ladder.hold(worth, rules.holding), market["salvage"][period]
        worth = ladder.allow_sales(worth, tape.price[period], rules.quota, salvage)
        worth = ladder.allow_shortage(worth, claims[period], market["shortage_cost"][period])
        if 0 <= (placed := period - rules.order_lead) <= rules.last_order:
            worth, _ = ladder.allow_orders(worth, market["cost"][placed])
        if rules.choose:  # a repair is a device that may be bought
            worth = ladder.allow_shortage(worth, float(expired[period]), dearer_fee)
        inflow = claims[period] - tape.net_demand[period] - expired[period] * rules.scrap
        worth = ladder.receive(worth, inflow)
    return float(ladder.receive(worth, float(rules.initial_stock)).value)
