"""The features that show a shock, and the memory that they need."""

import math

import numpy as np

from reverselog_baselines.policies.steering.layout import soft
from reverselog_baselines.policies.stocking.bad_batch import weigh_batch
from reverselog_baselines.policies.stocking.trading import Signs
from reverselog_baselines.policies.stocking.watching import NOTES, Lookout
from reverselog_baselines.policies.view import View
from reverselog_env.kit import FADING, Floats, Model, Record, clear, part, shared_part, total

# Each series has claims seen and foreseen, then arrivals seen and foreseen.
RECOLLECTION = np.dtype(
    [
        *((name, "f8", (4,)) for name in ("today", "recent", "ever")),
        ("worst_gap", "f8"),
        ("since_gap", "f8"),
        ("watch", NOTES),
    ]
)
_STEADYING = 10.0  # claims added to both sides of a ratio


@shared_part
def _score(flows: Floats, first: int) -> float:
    seen, due = flows[first], flows[first + 1]
    return soft((seen - due) / math.sqrt(due + 1))


@part
def note_flows(model: Model, view: View, signs: Signs, past: Record, out: Record) -> None:
    """Set claims and arrivals against their forecasts: today's, the recent ones, and all so far."""
    today, recent, ever = past["today"], past["recent"], past["ever"]
    for flow, faded in enumerate(signs[1:]):
        today[flow], recent[flow] = max(faded - FADING * recent[flow], 0.0), faded
        ever[flow] += today[flow]
    out["doubt"] = soft(5 * signs.doubt)
    out["claims"], out["arrivals"] = _score(today, 0), _score(today, 2)
    out["claims_recent"], out["arrivals_recent"] = _score(recent, 0), _score(recent, 2)
    out["claims_ever"], out["arrivals_ever"] = _score(ever, 0), _score(ever, 2)

    # A gap is a period in which nearly nothing came back, though much was due.
    rules, now, outage = model.rules, view.period, model.market["outage"]
    gap = max(today[3] - 4 * today[2], 0.0) / (today[3] + 4) * (rules.outage_periods > 0)
    out["worst_gap"] = past["worst_gap"] = max(past["worst_gap"], gap)
    past["since_gap"] += past["worst_gap"] > 0.5
    out["since_gap"] = min(past["since_gap"] / max(rules.outage_periods, 1), 2.0)
    out["outage_soon"] = 10 * total(outage[now + 1 : now + 2 + rules.order_lead])
    out["outage_ahead"] = total(outage[now + 1 :])
    # What an outage could hold back before the next order is in, in roots of a period's claims.
    stop = now + 2 + rules.order_lead
    stake = total(view.expected_arrivals[max(stop - rules.outage_periods, now + 1) : stop])
    out["outage_stake"] = soft(stake * out["grain"]) * (out["outage_soon"] > 0)


@part
def note_batches(model: Model, view: View, by_sale: Floats, out: Record) -> None:
    """Find the run of sales whose customers have claimed most in excess of the hazard."""
    rules, now, starts = model.rules, view.period, model.market["bad_batch"]
    out["batch_ahead"] = total(starts[max(now - 1, 0) :]) * math.log(rules.batch_factor)
    out["batch_score"] = out["batch_excess"] = 0.0
    if not rules.batch_periods:
        return
    claimed, due = by_sale[0], by_sale[1]
    clear(claimed)
    clear(due)
    for cohort in range(len(model.cohorts)):
        sold, end = model.cohorts[cohort]["sold"], model.cohorts[cohort]["end"]
        if sold < now:
            replaced, exposure = (
                total(view.holders[cohort]),
                total(view.first_hazard[: min(now, end) - sold]),
            )
            claimed[sold] += replaced
            due[sold] += (replaced + view.owners[cohort]) * -math.expm1(-exposure)
    all_claimed, all_due, best = total(claimed) + _STEADYING, total(due) + _STEADYING, 0.0
    for first in range(min(now, len(due))):
        run = slice(first, first + rules.batch_periods)
        seen, usual = total(claimed[run]), total(due[run])
        if rules.learning:  # the estimate has taken in the batch, so the others set the level
            usual *= (all_claimed - seen) / (all_due - usual)
        if starts[first] > 0 and (seen - usual) / math.sqrt(usual + 1) > best:
            best = (seen - usual) / math.sqrt(usual + 1)
            out["batch_score"], out["batch_excess"] = soft(best), 4 * (seen - usual) / all_claimed


@part
def note_watched(model: Model, view: View, lookout: Lookout, notes: Record, out: Record) -> None:
    """After ``watch``, show what it has found."""
    rules, now, suspicion = model.rules, view.period, lookout.suspicion
    out["batch_begun"] = out["batch_unseen"] = out["batch_claims"] = out["batch_level"] = 0.0
    if rules.batch_periods:
        if lookout.constants[0]["batch_sight"] <= 0:  # then `watch` has not weighed it
            weigh_batch(model, view, suspicion)
        out["batch_begun"] = total(suspicion.starts[: now + 1])
        out["batch_unseen"] = total(suspicion.starts[now:])
        expected = total(view.expected_claims[now + 1 :]) + 1
        out["batch_claims"] = soft(4 * total(suspicion.added) / expected)
        out["batch_level"] = 2 - 2 * total(suspicion.hazard) / max(total(view.first_hazard), 1e-300)
    left = max(notes["outage_stop"] - now, 0)
    out["outage_seen"] = notes["outage_stop"] > 0
    out["outage_left"] = left / max(rules.outage_periods, 1)
    out["outage_held"] = soft(notes["held"] * out["grain"]) if left else 0.0
