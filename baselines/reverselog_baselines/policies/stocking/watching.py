"""Correcting the forecast for a bad batch or an outage that shows in the counts.

The engine's forecast knows of neither. Each comes at most once, so one that has been seen also ends
the need to guard against another.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.stocking.bad_batch import Suspicion, empty_suspicion, weigh_batch
from reverselog_baselines.policies.stocking.trading import (
    CONSTANT_SET,
    Signs,
    first_unseen,
    foresee,
    trade,
)
from reverselog_baselines.policies.stocking.worth import Demand
from reverselog_baselines.policies.view import View
from reverselog_env import kit
from reverselog_env.kit import Array, Floats, Model, Record, part, shared_part, total

# What is remembered of one episode. It starts as zeros.
NOTES = np.dtype(
    [
        ("periods_seen", "i8"),
        ("arrivals_seen", "f8"),  # these two are the last period's signs
        ("arrivals_foreseen", "f8"),
        ("last_chance", "f8"),  # devices due next period, which the engine writes off if late
        ("outage_stop", "i8"),  # the period in which held devices come back; 0 if none was seen
        ("held", "f8"),  # those of them that the engine has written off
    ]
)
_STRAYS = 0.02  # the least share of arrivals that an outage is taken to let through
_MOST_SIGHT = 1.5


class Lookout(NamedTuple):
    """Room for one episode at a time."""

    constants: Array  # one set, less the guards that the corrections replace
    claims: Floats  # as corrected
    arrivals: Floats
    suspicion: Suspicion


def empty_lookout(blueprint: kit.Blueprint) -> Lookout:
    """Return room for watching."""
    claims, arrivals = np.zeros((2, blueprint.model.rules.periods))
    return Lookout(np.zeros(1, CONSTANT_SET), claims, arrivals, empty_suspicion(blueprint))


@shared_part
def watch(
    model: Model, view: View, signs: Signs, constants: Record, notes: Record, room: Lookout
) -> None:
    """Fill in the forecast and the constants of ``room``. It may be called twice in a period."""
    room.constants[0] = constants
    for period in range(view.period, model.rules.periods):
        room.claims[period] = view.expected_claims[period]
        room.arrivals[period] = view.expected_arrivals[period]
    if constants["skew"]:
        # A doubtful rate is skewed, and most often lies below its mean. At 1, this is its median.
        usual = (1 + signs.doubt**2) ** (-constants["skew"] / 2)
        for period in range(view.period + 1, model.rules.periods):
            _add_claims(model, period, (usual - 1) * room.claims[period], room)
    if model.rules.batch_periods and constants["batch_sight"] > 0:
        weigh_batch(model, view, room.suspicion)
        _allow_for_batch(model, view.period, room)
    if model.rules.outage_periods and notes["periods_seen"] <= view.period:
        _note_outage(model, view, signs, notes)
    if notes["outage_stop"] and constants["outage_sight"] > 0:
        _allow_for_outage(model, view.period, notes, room)


@part
def corrected(view: View, room: Lookout) -> View:
    """Return ``view`` with the forecast that ``watch`` has made."""
    return View(*view[:-4], room.claims, room.arrivals, view.expected_seed_stock, view.price)


@shared_part
def choose_trade(
    model: Model, view: View, signs: Signs, spare: int, room: Lookout, demand: Demand
) -> tuple[int, int, int]:
    """After ``watch``, return what to order, keep and repair."""
    seen = corrected(view, room)
    foresee(model, seen, signs, room.constants[0], demand)
    return trade(model, seen, spare, room.constants[0], demand)


@part
def _add_claims(model: Model, period: int, change: float, room: Lookout) -> None:
    rules = model.rules
    room.claims[period] += change
    for lead in range(rules.min_lead, min(rules.max_lead + 1, rules.periods - period)):
        room.arrivals[period + lead] += model.repair[lead]["chance"] * change


@part
def _allow_for_batch(model: Model, now: int, room: Lookout) -> None:
    rules, constants, suspicion = model.rules, room.constants[0], room.suspicion
    sight = min(constants["batch_sight"], _MOST_SIGHT)
    for period in range(now + 1, rules.periods):
        _add_claims(model, period, max(sight * suspicion.added[period], -room.claims[period]), room)
    trust, before = min(sight, 1.0), total(model.market["bad_batch"][first_unseen(model, now) :])
    unseen = total(suspicion.starts[now:]) / max(before, 1e-300)
    constants["alarm"] *= 1 - trust * total(suspicion.starts[: now + 1])
    constants["batch_doubt"] *= math.sqrt(1 - trust + trust * unseen)


@part
def _held_share(model: Model) -> float:
    """Return the share of repaired devices that come from the maker."""
    return total(model.repair["maker"]) / max(total(model.repair["chance"]), 1e-300)


@part
def _note_outage(model: Model, view: View, signs: Signs, notes: Record) -> None:
    """An outage is taken to start in the first period in which that is likelier than not."""
    rules, now, chances = model.rules, view.period, model.market["outage"]
    seen = max(signs.arrivals_seen - kit.FADING * notes["arrivals_seen"], 0.0)
    due = max(signs.arrivals_foreseen - kit.FADING * notes["arrivals_foreseen"], 0.0)
    if chances[now] > 0 and not notes["outage_stop"]:
        through = max(1 - _held_share(model), _STRAYS)
        odds = chances[now] / max(1 - total(chances[: now + 1]), 1e-300)
        if math.log(odds) + seen * math.log(through) + due * (1 - through) > 0:
            notes["outage_stop"] = now + rules.outage_periods
    if now < notes["outage_stop"]:
        notes["held"] += notes["last_chance"] * _held_share(model)
    sent = now + 1 - rules.max_lead
    waiting = view.pipeline[sent] if sent >= 0 else 0
    notes["last_chance"] = waiting * kit.arrival_chance(model, rules.max_lead - 1, rules.max_lead)
    notes["arrivals_seen"], notes["periods_seen"] = signs.arrivals_seen, now + 1
    notes["arrivals_foreseen"] = signs.arrivals_foreseen


@part
def _allow_for_outage(model: Model, now: int, notes: Record, room: Lookout) -> None:
    constants, stop = room.constants[0], notes["outage_stop"]
    trust = min(constants["outage_sight"], 1.0)
    constants["outage_cover"] *= 1 - trust
    constants["catch_up"] *= 1 - trust
    held, share = trust * notes["held"], trust * _held_share(model)
    for period in range(now + 1, min(stop, model.rules.periods)):
        held += share * room.arrivals[period]
        room.arrivals[period] *= 1 - share
    if now < stop < model.rules.periods:
        room.arrivals[stop] += held
