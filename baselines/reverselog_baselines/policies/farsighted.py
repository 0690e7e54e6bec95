"""Matching that plans against forecast claims and arrivals.

Cut the warranty ends at any date. Call a device or a customer young if its warranty ends after
the cut, and old otherwise. Under sorted pairing, uncovered time is the number of young customers
who get an old device, summed over all cuts.

Keeping a young device in place of an old one therefore saves one period at a cut exactly when the
young devices run out before the old ones do. Each side's net demand is taken as a random walk
with the forecast's mean and variance, which gives that chance. Starting from best fit, the rule
ships an older device in place of a younger one for as long as the chances, summed over the cuts
between the two, outweigh the time uncovered today.
"""

import math
from typing import NamedTuple

import numpy as np

from reverselog_baselines.policies.base import Counts, MatchingRule
from reverselog_baselines.policies.matching import serve
from reverselog_env.engine.matching import choose_devices
from reverselog_env.support.arrays import Floats, Ints
from reverselog_env.support.jit import kernel, part

# Periods ahead at which the two walks are compared: each at first, then ever more sparsely.
_CHECKPOINTS = np.unique(np.round(1.35 ** np.arange(18)).astype(np.int64))
# A walk seen once a period crosses like a continuous one whose barrier is this many of its steps'
# standard deviations further off (Siegmund's correction).
_OVERSHOOT = 0.5826
_MOST_SWAPS = 200


class Outlook(NamedTuple):
    """Cumulative net demand by young or old, cut and checkpoint."""

    mean: Floats
    variance: Floats
    ahead: Ints


class Farsighted(MatchingRule):
    """Best fit, but keeping young devices back when the forecast says they will be missed."""

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        claims = counts["claims"]
        if stock.sum() == claims.sum() or counts["period"] == self.model.rules.periods - 1:
            return serve(claims, stock, claims)
        present = np.flatnonzero(stock | claims)
        cuts = slice(present[0], present[-1] + 1)
        outlook = self._outlook(counts, cuts, int(stock.sum() - claims.sum()))
        chosen = np.zeros_like(stock)
        _plan(stock[cuts], claims[cuts], outlook, np.zeros(len(stock)), chosen[cuts])
        return serve(claims, stock, chosen)

    def _outlook(self, counts: Counts, cuts: slice, spare: int) -> Outlook:
        period, rules = int(counts["period"]), self.model.rules
        ahead = _CHECKPOINTS[rules.periods - period > _CHECKPOINTS]
        claims, _, arrivals, seed_stock = counts["forecast"][:, period + 1 :]
        totals = (np.cumsum(flow)[ahead - 1] for flow in (claims, arrivals, seed_stock))
        all_claims, all_arrivals, all_seed_stock = totals
        young_claims = self._young_claims(counts, cuts, claims[: ahead[-1]])[:, ahead - 1]
        # Later arrivals are taken to have the same mix of warranties as those now in repair.
        in_repair = np.cumsum(counts["repairing"])
        young_arrivals = np.outer(1 - in_repair[cuts] / max(in_repair[-1], 1), all_arrivals)
        demand = np.array([young_claims, all_claims - young_claims])
        supply = np.array([young_arrivals, all_arrivals - young_arrivals])
        mean = demand - supply
        mean[0] -= all_seed_stock
        mean[1] += _expected_sales(spare, claims - arrivals - seed_stock)[ahead - 1]
        # Within one lead time the devices are known, and only loss and timing vary.
        known = np.minimum(rules.max_lead / ahead, 1)
        return Outlook(mean, demand + supply * (1 - known * (1 - rules.loss) ** 2), ahead)

    def _young_claims(self, counts: Counts, cuts: slice, claims: Floats) -> Floats:
        """Return cumulative claims from beyond each cut, shared among customers by headcount."""
        period, cohorts = int(counts["period"]), self.model.cohorts
        to_come = max(self.model.market["sales_to_come"][period], 1e-300)
        customers = counts["owners"] + counts["holders"].sum(axis=1)
        expected = counts["unsold"] * (cohorts["share"] / to_come)
        customers = np.where(cohorts["sold"] > period, expected, customers)
        later = period + 1 + np.arange(len(claims))
        covered = (cohorts["sold"][:, None] < later) & (later <= cohorts["end"][:, None])
        from_cohort = np.zeros((len(cohorts) + 1, len(claims)))
        from_cohort[:-1] = np.cumsum((customers[:, None] * covered)[::-1], axis=0)[::-1]
        from_cohort = np.cumsum(from_cohort * (claims / np.maximum(from_cohort[0], 1e-300)), axis=1)
        return from_cohort[
            np.searchsorted(cohorts["end"], np.arange(cuts.start, cuts.stop), "right")
        ]


def _expected_sales(spare: int, net_demand: Floats) -> Floats:
    """Return the devices sold before each later period: those that no later claim will need."""
    needed = np.maximum.accumulate(np.cumsum(np.concatenate(([0.0], net_demand)))[::-1])[::-1]
    return np.maximum(max(spare, needed[0]) - needed[:-1], 0)


@kernel
def _plan(stock: Ints, claims: Ints, outlook: Outlook, worth: Floats, chosen: Ints) -> None:
    """Fill ``chosen`` with the devices to ship. ``worth`` is room for each cut's chance."""
    choose_devices(stock, claims, chosen)
    spare, waiting = 0, 0
    for end in range(len(stock)):
        spare += stock[end] - chosen[end]
        waiting += claims[end]
    older, younger = 0, len(stock)
    for _ in range(_MOST_SWAPS):
        old = 0
        for cut in range(younger):
            old += stock[cut] - chosen[cut]
            if cut >= older:
                worth[cut] = _young_run_out_first(outlook, cut, spare - old, old) if old else 0.0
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
    at_the_end = math.erfc((barrier - mean) / scale) / 2
    if ahead == 1:
        return at_the_end
    barrier += _OVERSHOOT * math.sqrt(variance / ahead)
    reflected = math.exp(min(2 * mean * barrier / variance, 500)) * math.erfc(
        (barrier + mean) / scale
    )
    return min(max(at_the_end, (math.erfc((barrier - mean) / scale) + reflected) / 2), 1.0)
