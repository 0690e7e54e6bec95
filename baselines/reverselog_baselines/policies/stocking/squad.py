"""`base-stock+farsighted` on a batch of episodes, each with constants of its own."""

import numpy as np

from reverselog_baselines.policies.farsighted import Outlook, choose_farsighted, empty_outlook
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, Signs, foresee, trade
from reverselog_baselines.policies.stocking.worth import Demand, empty_demand
from reverselog_baselines.policies.view import View
from reverselog_env.engine.actions import EXACT, Control
from reverselog_env.engine.batch import Batch, empty_exchange
from reverselog_env.engine.blueprint import Blueprint
from reverselog_env.engine.forecast import Forecast
from reverselog_env.engine.model import Model
from reverselog_env.engine.past import Memory
from reverselog_env.engine.play import Exchange
from reverselog_env.engine.rewards import SMOOTH_REGRET
from reverselog_env.engine.settlement import Trade
from reverselog_env.engine.state import Episodes, warranty_ends
from reverselog_env.engine.supply import purchases, shortage_to_order
from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.jit import call_bound, kernel


def matching_matters(blueprint: Blueprint) -> bool:
    """Return whether it can cost anything who gets which device."""
    model, rules = blueprint.model, blueprint.model.rules
    last_claim = min(model.cohorts["end"].max(), rules.periods - 1)
    can_expire = rules.oem_warranty - rules.oem_head_start < last_claim
    return bool(can_expire and blueprint.hazards[1].any() and (rules.scrap or rules.fee > 0))


class Squad:
    """Room for ``count`` episodes. Set ``constants``, and ask for their ``regrets``."""

    def __init__(self, blueprint: Blueprint, count: int) -> None:
        model = blueprint.model
        self.exchange = empty_exchange(count, len(Trade._fields))._replace(
            forecasts=np.zeros((count, len(Forecast._fields), model.rules.periods)),
            wanted=np.zeros((count, warranty_ends(model)), np.int32),
        )
        self.batch = Batch(blueprint, Control(EXACT, EXACT, SMOOTH_REGRET, 1), self.exchange, count)
        self.constants = np.zeros(count, CONSTANT_SET)
        self._room = (empty_demand(model), empty_outlook(model), self.exchange.wanted[0].copy())
        self._farsighted = matching_matters(blueprint)

    def regrets(self, keys: Array, fork: tuple[Memory, Ints, int] | None = None) -> Floats:
        """Play an episode for each key, and return its regret with fees at their expected value.

        A ``fork`` has the moment to start from, what each episode first orders, keeps and repairs,
        and the most periods to play.
        """
        which, model = np.arange(len(keys)), self.batch.model
        memory, opening, periods = fork or (None, None, model.rules.periods)
        self.batch.reset(which, keys, memory)
        state, rewards = (
            (model, self.batch.episodes, self.exchange, self.constants),
            np.zeros(len(keys)),
        )
        for step in range(min(periods, self.exchange.standing["left"][0])):
            call_bound(_decide, state, self._room, which, self._farsighted)
            if step == 0 and opening is not None:
                self.exchange.actions[which, 1:] = opening
            self.batch.step(which)
            rewards += self.exchange.rewards[which]
        return -model.rules.reward_scale * rewards


@kernel
def _decide(
    state: tuple[Model, Episodes, Exchange, Array],
    room: tuple[Demand, Outlook, Ints],
    which: Ints,
    farsighted: bool,
) -> None:
    model, batch, exchange, constants = state
    demand, outlook, stock = room
    fleet, depot, rules = batch.fleet, batch.depot, model.rules
    for index in which:
        status, flows = batch.status[index], exchange.forecasts[index]
        period, claims = status["period"], batch.journal[index, status["period"]]["claims"]
        view = View(
            period,
            status["unsold"],
            fleet.hazard[index, 1, rules.max_age // 2],
            depot.stock[index],
            depot.claims[index],
            depot.repairing[index],
            depot.on_order[index],
            fleet.owners[index],
            fleet.holders[index],
            fleet.pipeline[index],
            flows[0],
            flows[2],
            flows[3],
            flows[5],
        )
        signs = Signs(
            status["uncertainty"],
            status["claims_seen"],
            status["claims_foreseen"],
            status["arrivals_seen"],
            status["arrivals_foreseen"],
        )
        foresee(model, view, signs, constants[index], demand)
        spare = max(status["stock"] - claims, 0)
        extra, keep, repair = trade(model, view, spare, constants[index], demand)
        order = shortage_to_order(model, period, claims, status["stock"])
        action = exchange.actions[index]
        action[0], action[1], action[2], action[3] = order, extra, keep, repair

        wanted = exchange.wanted[index]
        for end in range(len(stock)):
            stock[end], wanted[end] = depot.stock[index, end], 0
        _, at_once, short = purchases(rules, period, claims, status["stock"], order, extra)
        stock[period + rules.oem_warranty] += at_once + short
        if farsighted and claims:
            choose_farsighted(model, view, stock, outlook, wanted)
        else:
            wanted[status["oldest"] if status["stock"] else period + rules.oem_warranty] = claims
