"""Matching that plans against forecast claims and arrivals.

Cut the warranty ends at any date. Call a device or a customer young if its warranty ends after
the cut, and old otherwise. Under sorted pairing, uncovered time is the number of young customers
who get an old device, summed over all cuts.

Keeping a young device in place of an old one therefore saves one period at a cut exactly when the
young devices run out before the old ones do. Each side's net demand is taken as a random walk
with the forecast's mean and variance, which gives that chance. Starting from best fit, the rule
ships an older device in place of a younger one for as long as the chances, summed over the cuts
between the two, outweigh the time uncovered today.

The rule is our own. Calmon, Graves and Lemmens (2021) give the same name to another.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.base import Counts, MatchingRule
from reverselog_baselines.policies.matching import serve
from reverselog_baselines.policies.view import View, view_of
from reverselog_env import Scenario, kit
from reverselog_env.kit import Floats, Ints, Model, clear, kernel, part, shared_part, total

# Periods ahead at which the two walks are compared: each at first, then ever more sparsely.
CHECKPOINTS = np.unique(np.round(1.35 ** np.arange(18)).astype(np.int64))
# A walk seen once a period crosses like a continuous one whose barrier is this many of its steps'
# standard deviations further off (Siegmund's correction).
_OVERSHOOT = 0.5826
_MOST_SWAPS = 200
_SURE = 6.3  # the error function of more than this is 1 to the last bit


class Outlook(NamedTuple):
    """Room for planning."""

    mean: Floats  # [young or old, cut, checkpoint]: cumulative net demand
    variance: Floats
    ahead: Ints
    worth: Floats  # [cut]: the chance that the young run out first
    customers: Floats  # [cohort]
    claims_from: Floats  # [cohort]: claims so far, by it and all younger ones
    needed: Floats  # [period]: the most that cumulative net demand reaches from then on
    # Corrections to `worth`: the logarithm of a factor, that logarithm's rise from the first cut to
    # the last, and a term to add. They are 0 unless the rule is steered.
    thrift: Floats


def empty_outlook(model: Model, checkpoints: Ints) -> Outlook:
    """Return room for planning one period."""
    ends, cohorts = kit.warranty_ends(model), len(model.cohorts)
    mean, variance = np.zeros((2, 2, ends, len(checkpoints)))
    room = (np.zeros(size) for size in (ends, cohorts, cohorts + 1, model.rules.periods + 1, 3))
    return Outlook(mean, variance, checkpoints, *room)


class Farsighted(MatchingRule):
    """Best fit, but keeping young devices back when the forecast says they will be missed."""

    def __init__(self, scenario: Scenario, checkpoints: Ints = CHECKPOINTS) -> None:
        super().__init__(scenario)
        self.outlook = empty_outlook(self.model, checkpoints)

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        view = view_of(self.model, counts)
        stock = np.ascontiguousarray(stock, np.int32).reshape(view.claims.shape)
        chosen = np.zeros_like(stock)
        kit.call_bound(_choose, self.model, view, stock, self.outlook, chosen)
        return serve(view.claims, stock, chosen)


@shared_part
def choose_farsighted(model: Model, view: View, stock: Ints, room: Outlook, chosen: Ints) -> None:
    """Fill ``chosen``, which is all zeros, with the devices to ship."""
    first, stop, spare = len(stock), 0, 0
    for end in range(len(stock)):
        if stock[end] or view.claims[end]:
            first, stop, spare = min(first, end), end + 1, spare + stock[end] - view.claims[end]
    points = 0
    while points < len(room.ahead) and view.period + room.ahead[points] < model.rules.periods:
        points += 1
    if spare == 0 or points == 0:
        kit.choose_devices(stock, view.claims, chosen)
        return
    outlook = Outlook(room.mean, room.variance, room.ahead[:points], *room[3:])
    _look_ahead(model, view, (first, stop), spare, outlook)
    _plan(stock[first:stop], view.claims[first:stop], outlook, outlook.worth, chosen[first:stop])


_choose = kernel(choose_farsighted)


@part
def _look_ahead(model: Model, view: View, cuts: tuple[int, int], spare: int, out: Outlook) -> None:
    """Fill in each side's net demand, for the cuts from the first up to the second of ``cuts``."""
    rules, now = model.rules, view.period
    _count_customers(model, view, out)
    _find_needs(view, out.needed)
    in_repair = max(total(view.repairing), 1.0)
    claims = arrivals = seed_stock = 0.0
    period = now
    for point in range(len(out.ahead)):
        while period < now + out.ahead[point]:
            period += 1
            _share_claims(model, period, view.expected_claims[period], out)
            claims += view.expected_claims[period]
            arrivals += view.expected_arrivals[period]
            seed_stock += view.expected_seed_stock[period]
        # Devices that no later claim will need are sold, and they are the old ones.
        sold = max(max(spare, out.needed[now]) - out.needed[period - 1], 0.0)
        # Within one lead time the devices are known, and only loss and timing vary.
        unknown = 1 - min(rules.max_lead / out.ahead[point], 1.0) * (1 - rules.loss) ** 2
        cohort, old_in_repair = 0, total(view.repairing[: cuts[0]])
        for cut in range(cuts[1] - cuts[0]):
            while cohort < len(model.cohorts) and model.cohorts[cohort]["end"] <= cuts[0] + cut:
                cohort += 1
            # Later arrivals are taken to have the same mix of warranties as those now in repair.
            old_in_repair += view.repairing[cuts[0] + cut]
            young_claims = out.claims_from[cohort]
            young_arrivals = (1 - old_in_repair / in_repair) * arrivals
            old_claims, old_arrivals = claims - young_claims, arrivals - young_arrivals
            out.mean[0, cut, point] = young_claims - young_arrivals - seed_stock
            out.mean[1, cut, point] = old_claims - old_arrivals + sold
            out.variance[0, cut, point] = young_claims + young_arrivals * unknown
            out.variance[1, cut, point] = old_claims + old_arrivals * unknown


@part
def _count_customers(model: Model, view: View, out: Outlook) -> None:
    to_come = max(model.market[view.period]["sales_to_come"], 1e-300)
    clear(out.claims_from)
    for cohort in range(len(model.cohorts)):
        if model.cohorts[cohort]["sold"] > view.period:
            out.customers[cohort] = view.unsold * (model.cohorts[cohort]["share"] / to_come)
        else:
            out.customers[cohort] = view.owners[cohort] + total(view.holders[cohort])


@part
def _share_claims(model: Model, period: int, claims: float, out: Outlook) -> None:
    """Share a period's expected claims among the covered customers, by headcount."""
    everyone = 0.0
    for cohort in range(len(model.cohorts)):
        entry = model.cohorts[cohort]
        everyone += out.customers[cohort] * (entry["sold"] < period <= entry["end"])
    younger, each = 0.0, claims / max(everyone, 1e-300)
    for cohort in range(len(model.cohorts) - 1, -1, -1):
        entry = model.cohorts[cohort]
        younger += out.customers[cohort] * (entry["sold"] < period <= entry["end"])
        out.claims_from[cohort] += younger * each


@part
def _find_needs(view: View, needed: Floats) -> None:
    periods = len(view.expected_claims)
    needed[view.period] = 0.0
    for period in range(view.period + 1, periods):
        inflow = view.expected_arrivals[period] + view.expected_seed_stock[period]
        needed[period] = needed[period - 1] + view.expected_claims[period] - inflow
    for period in range(periods - 2, view.period - 1, -1):
        needed[period] = max(needed[period], needed[period + 1])


@part
def _plan(stock: Ints, claims: Ints, outlook: Outlook, worth: Floats, chosen: Ints) -> None:
    """Fill ``chosen`` with the devices to ship. ``worth`` is room for each cut's chance."""
    kit.choose_devices(stock, claims, chosen)
    spare, waiting, older, younger = 0, 0, 0, 0
    for end in range(len(stock)):
        spare += stock[end] - chosen[end]
        waiting += claims[end]
        younger = end if chosen[end] else younger  # no swap reaches past the youngest shipped
    factor, tilt, base = outlook.thrift[0], outlook.thrift[1], outlook.thrift[2]
    for _ in range(_MOST_SWAPS):
        old = 0
        for cut in range(younger):
            old += stock[cut] - chosen[cut]
            if cut >= older:
                worth[cut] = _young_run_out_first(outlook, cut, spare - old, old) if old else 0.0
                worth[cut] = base + worth[cut] * math.exp(factor + tilt * (cut / len(stock) - 0.5))
        older, younger = _best_swap(stock, claims, chosen, worth)
        if older == younger:
            return
        units = min(1 + waiting // _MOST_SWAPS, stock[older] - chosen[older], chosen[younger])
        chosen[older] += units
        chosen[younger] -= units


@part
def _best_swap(stock: Ints, claims: Ints, chosen: Ints, worth: Floats) -> tuple[int, int]:
    """Return the kept device and the younger shipped one whose exchange gains most, or (0, 0)."""
    best, older, younger = 1e-3, 0, 0
    gain, start, surplus = -math.inf, 0, 0  # surplus: young devices shipped, less young claims
    for end in range(len(stock)):
        if chosen[end] > 0 and gain > best:
            best, older, younger = gain, start, end
        if stock[end] > chosen[end] and gain < 0:
            gain, start = 0.0, end
        surplus += claims[end] - chosen[end]
        gain += worth[end] - (surplus <= 0)
    return older, younger


@part
def _young_run_out_first(outlook: Outlook, cut: int, young: int, old: int) -> float:
    chance, young_out, old_out, before = 0.0, 0.0, 0.0, 0
    for point in range(len(outlook.ahead)):
        ahead = outlook.ahead[point]
        young_now = max(young_out, _crossed(outlook, 0, cut, point, young + 0.5))
        old_now = max(old_out, _crossed(outlook, 1, cut, point, old - 0.5))
        # Running out together saves nothing, since new devices are bought then.
        together = (1 + 1 / (ahead - before)) / 2
        chance += (young_now - young_out) * (1 - old_out - together * (old_now - old_out))
        young_out, old_out, before = young_now, old_now, ahead
        if (1 - young_out) * (1 - old_out) < 0.01:
            break
    return chance


@part
def _crossed(outlook: Outlook, side: int, cut: int, point: int, barrier: float) -> float:
    """Return the chance that one side's net demand has passed ``barrier`` by a checkpoint."""
    mean, variance = outlook.mean[side, cut, point], max(outlook.variance[side, cut, point], 1e-9)
    scale, ahead = math.sqrt(2 * variance), outlook.ahead[point]
    # A walk that drifts away from the barrier is likeliest to reach it on the way, not at the end.
    gap = barrier - mean if mean > -barrier else 2 * math.sqrt(-mean * barrier)
    if abs(gap) > _SURE * scale:
        return 1.0 if gap < 0 else 0.0
    at_the_end = math.erfc((barrier - mean) / scale) / 2
    if ahead == 1:
        return at_the_end
    barrier += _OVERSHOOT * math.sqrt(variance / ahead)
    reflected = math.exp(min(2 * mean * barrier / variance, 500)) * math.erfc(
        (barrier + mean) / scale
    )
    return min(max(at_the_end, (math.erfc((barrier - mean) / scale) + reflected) / 2), 1.0)
