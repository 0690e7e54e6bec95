"""`base-stock+farsighted` on a batch of episodes, each with constants of its own."""

from typing import Any, NamedTuple

import numpy as np

from reverselog_baselines.policies.farsighted import (
    CHECKPOINTS,
    Outlook,
    choose_farsighted,
    empty_outlook,
)
from reverselog_baselines.policies.stocking.trading import CONSTANT_SET, Signs
from reverselog_baselines.policies.stocking.watching import (
    NOTES,
    Lookout,
    choose_trade,
    empty_lookout,
    watch,
)
from reverselog_baselines.policies.stocking.worth import Demand, empty_demand, hazard_doubt
from reverselog_baselines.policies.view import View
from reverselog_env import kit
from reverselog_env.kit import Array, Floats, Ints, Model, Record, kernel, part

CONTROL = kit.Control(kit.EXACT, kit.EXACT, kit.SMOOTH_REGRET, 1)


def matching_matters(blueprint: kit.Blueprint) -> bool:
    """Return whether it can cost anything who gets which device."""
    model, rules = blueprint.model, blueprint.model.rules
    last_claim = min(model.cohorts["end"].max(), rules.periods - 1)
    can_expire = rules.oem_warranty - rules.oem_head_start < last_claim
    has_fees = can_expire and blueprint.hazards[1].any() and (rules.scrap or rules.fee > 0)
    return bool(has_fees or len(model.charges) or rules.expired_charge)


class Room(NamedTuple):
    """One thread's room for deciding."""

    demand: Demand
    lookout: Lookout
    outlook: Outlook
    stock: Ints  # with what is bought today


class Squad(kit.Batch):
    """Episodes that decide for themselves. Set ``constants``, then ``step`` or ask for ``regrets``.

    ``place`` has the arguments of ``Batch`` for one that shares an env's exchange.
    """

    def __init__(
        self, blueprint: kit.Blueprint, count: int, checkpoints: Ints = CHECKPOINTS, **place: Any
    ) -> None:
        model, ends = blueprint.model, kit.warranty_ends(blueprint.model)
        exchange = place.pop("exchange", None) or kit.empty_exchange(count, len(kit.Trade._fields))
        exchange = exchange._replace(
            forecasts=np.zeros((count, len(kit.Forecast._fields), model.rules.periods)),
            wanted=np.zeros((count, ends), np.int32),
        )
        super().__init__(blueprint, place.pop("control", CONTROL), exchange, count, **place)
        self.constants, self.notes = np.zeros(count, CONSTANT_SET), np.zeros(count, NOTES)
        self._rooms = [
            Room(
                empty_demand(model),
                empty_lookout(blueprint),
                empty_outlook(model, checkpoints),
                np.zeros(ends, np.int32),
            )
            for _ in self.workspaces
        ]
        self._farsighted = matching_matters(blueprint)

    def regrets(self, keys: Array, fork: tuple[kit.Memory, Ints, int] | None = None) -> Floats:
        """Play an episode for each key, and return its regret with fees at their expected value.

        A ``fork`` has the moment to start from, what each episode first orders, keeps and repairs,
        and the most periods to play.
        """
        which, rules = np.arange(len(keys)), self.model.rules
        memory, opening, periods = fork or (None, None, rules.periods)
        self.reset(which, keys, memory)
        rewards = np.zeros(len(keys))
        for step in range(min(periods, self.exchange.standing["left"][0])):
            self.decide(which)
            if opening is not None and not step:
                self.exchange.actions[which, 1:] = opening
            self.carry_out(which)
            rewards += self.exchange.rewards[which]
        return -rules.reward_scale * rewards

    def reset(self, which: Ints, keys: Array, memory: kit.Memory | None = None) -> None:
        super().reset(which, keys, memory)
        self.notes[which] = 0 if memory is None or memory.notes is None else memory.notes["watch"]
        self._note_doubt(which)

    def step(self, which: Ints, assign: Ints = kit.NO_ROWS, sell: Ints = kit.NO_ROWS) -> None:
        self.decide(which)
        self.carry_out(which)

    def decide(self, which: Ints) -> None:
        """Write the period's decisions into the exchange."""
        self._run(_decide, (self.constants, self.notes, self._farsighted), self._rooms, which)

    def _run(self, compiled: Any, own: tuple[Any, ...], rooms: list[Any], which: Ints) -> None:
        """Call a kernel on some episodes, giving each thread its own room."""
        state = (self.model, self.episodes, self.exchange, self._offset)
        kit.share(
            lambda n, some: kit.call_bound(compiled, state, own, rooms[n], some),
            which,
            self._threads,
        )

    def carry_out(self, which: Ints) -> None:
        """Play the decisions that are in the exchange."""
        super().step(which)
        self._note_doubt(which)

    def _note_doubt(self, which: Ints) -> None:
        """Fill in the hazard's doubt, which the engine leaves at 0 unless it uses `bayes`."""
        blueprint, episodes = self.blueprint, self.episodes
        for index in which if blueprint.estimator else ():
            table = (episodes.evidence.failures[index], episodes.evidence.at_risk[index])
            episodes.status["uncertainty"][index] = hazard_doubt(blueprint.prior, *table)


@kernel
def _decide(
    state: tuple[Model, kit.Episodes, kit.Exchange, int],
    own: tuple[Array, Array, bool],
    room: Room,
    which: Ints,
) -> None:
    model, batch, exchange, offset = state
    constants, notes, farsighted = own
    demand, lookout, outlook, stock = room
    depot, rules = batch.depot, model.rules
    for index in which:
        status = batch.status[index]
        period, claims = status["period"], batch.journal[index, status["period"]]["claims"]
        view, signs = view_at(model, batch, exchange, index), signs_in(status)
        watch(model, view, signs, constants[index], notes[index], lookout)
        spare = max(status["stock"] - claims, 0)
        extra, keep, repair = choose_trade(model, view, signs, spare, lookout, demand)
        order = kit.shortage_to_order(model, period, claims, status["stock"])
        action = exchange.actions[offset + index]
        action[0], action[1], action[2], action[3] = order, extra, keep, repair

        wanted = exchange.wanted[index]
        for end in range(len(stock)):
            stock[end], wanted[end] = depot.stock[index, end], 0
        _, at_once, short = kit.purchases(rules, period, claims, status["stock"], order, extra)
        stock[period + rules.oem_warranty] += at_once + short
        if farsighted and claims:
            outlook.thrift[0] = constants[index]["thrift"]
            outlook.thrift[1] = constants[index]["thrift_tilt"]
            outlook.thrift[2] = constants[index]["thrift_base"]
            choose_farsighted(model, view, stock, outlook, wanted)
        else:
            wanted[status["oldest"] if status["stock"] else period + rules.oem_warranty] = claims


@part
def view_at(model: Model, batch: kit.Episodes, exchange: kit.Exchange, index: int) -> View:
    """Return what ``view_of`` would make of one episode's counts."""
    fleet, depot, status = batch.fleet, batch.depot, batch.status[index]
    flows = exchange.forecasts[index]
    forecast = kit.Forecast(flows[0], flows[1], flows[2], flows[3], flows[4], flows[5])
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
        batch.evidence.failures[index],
        batch.evidence.at_risk[index],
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
