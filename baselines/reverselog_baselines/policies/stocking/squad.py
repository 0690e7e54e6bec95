"""`base-stock+farsighted` on a batch of episodes, each with constants of its own."""

import numpy as np

from reverselog_baselines.policies.farsighted import (
    CHECKPOINTS,
    Outlook,
    choose_farsighted,
    empty_outlook,
)
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, Signs, foresee, trade
from reverselog_baselines.policies.stocking.worth import Demand, empty_demand, hazard_doubt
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
from reverselog_env.support.arrays import Array, Floats, Ints, Record
from reverselog_env.support.jit import call_bound, kernel, part


def matching_matters(blueprint: Blueprint) -> bool:
    """Return whether it can cost anything who gets which device."""
    model, rules = blueprint.model, blueprint.model.rules
    last_claim = min(model.cohorts["end"].max(), rules.periods - 1)
    can_expire = rules.oem_warranty - rules.oem_head_start < last_claim
    return bool(can_expire and blueprint.hazards[1].any() and (rules.scrap or rules.fee > 0))


class Squad:
    """Room for ``count`` episodes. Set ``constants``, and ask for their ``regrets``."""

    def __init__(self, blueprint: Blueprint, count: int, checkpoints: Ints = CHECKPOINTS) -> None:
        model = blueprint.model
        self.exchange = empty_exchange(count, len(Trade._fields))._replace(
            forecasts=np.zeros((count, len(Forecast._fields), model.rules.periods)),
            wanted=np.zeros((count, warranty_ends(model)), np.int32),
        )
        self.batch = Batch(blueprint, Control(EXACT, EXACT, SMOOTH_REGRET, 1), self.exchange, count)
        self.constants = np.zeros(count, CONSTANT_SET)
        outlook = empty_outlook(model, checkpoints)
        self._room = (empty_demand(model), outlook, self.exchange.wanted[0].copy())
        self._farsighted = matching_matters(blueprint)

    def regrets(self, keys: Array, fork: tuple[Memory, Ints, int] | None = None) -> Floats:
        """Play an episode for each key, and return its regret with fees at their expected value.

        A ``fork`` has the moment to start from, what each episode first orders, keeps and repairs,
        and the most periods to play.
        """
        which, rules = np.arange(len(keys)), self.batch.model.rules
        memory, opening, periods = fork or (None, None, rules.periods)
        self.batch.reset(which, keys, memory)
        rewards = np.zeros(len(keys))
        for step in range(min(periods, self.exchange.standing["left"][0])):
            self.note_doubt(which)
            rewards += self.step(which, None if step else opening)
        return -rules.reward_scale * rewards

    def note_doubt(self, which: Ints) -> None:
        """Fill in the hazard's doubt, which the engine leaves at 0 unless it uses `bayes`."""
        blueprint, episodes = self.batch.blueprint, self.batch.episodes
        for index in which if blueprint.estimator else ():
            table = (episodes.evidence.failures[index], episodes.evidence.at_risk[index])
            episodes.status["uncertainty"][index] = hazard_doubt(blueprint.prior, *table)

    def step(self, which: Ints, trades: Ints | None = None) -> Floats:
        """Play one period, and return its rewards. ``trades`` overrule the inventory rule."""
        state = (self.batch.model, self.batch.episodes, self.exchange, self.constants)
        call_bound(_decide, state, self._room, which, self._farsighted)
        if trades is not None:
            self.exchange.actions[which, 1:] = trades
        self.batch.step(which)
        return self.exchange.rewards[which]


@kernel
def _decide(
    state: tuple[Model, Episodes, Exchange, Array],
    room: tuple[Demand, Outlook, Ints],
    which: Ints,
    farsighted: bool,
) -> None:
    model, batch, exchange, constants = state
    demand, outlook, stock = room
    depot, rules = batch.depot, model.rules
    for index in which:
        status = batch.status[index]
        period, claims = status["period"], batch.journal[index, status["period"]]["claims"]
        view, signs = view_at(model, batch, exchange, index), signs_in(status)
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
            outlook.thrift[0] = constants[index]["thrift"]
            outlook.thrift[1] = constants[index]["thrift_tilt"]
            outlook.thrift[2] = constants[index]["thrift_base"]
            choose_farsighted(model, view, stock, outlook, wanted)
        else:
            wanted[status["oldest"] if status["stock"] else period + rules.oem_warranty] = claims


@part
def view_at(model: Model, batch: Episodes, exchange: Exchange, index: int) -> View:
    """Return what ``view_of`` would make of one episode's counts."""
    fleet, depot, status = batch.fleet, batch.depot, batch.status[index]
    flows = exchange.forecasts[index]
    forecast = Forecast(flows[0], flows[1], flows[2], flows[3], flows[4], flows[5])
    return View(
        status["period"],
        status["unsold"],
        fleet.hazard[index, 1, model.rules.max_age // 2],
        fleet.hazard[index, 0],
        depot.stock[index],
        depot.claims[index],
        depot.repairing[index],
        depot.on_order[index],
        fleet.owners[index],
        fleet.holders[index],
        fleet.pipeline[index],
        forecast.claims,
        forecast.arrivals,
        forecast.seed_stock,
        forecast.price,
    )


@part
def signs_in(status: Record) -> Signs:
    """Return the signs that the engine keeps."""
    return Signs(
        status["uncertainty"],
        status["claims_seen"],
        status["claims_foreseen"],
        status["arrivals_seen"],
        status["arrivals_foreseen"],
    )
