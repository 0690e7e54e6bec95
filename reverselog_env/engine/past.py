"""What is known at one moment of an episode, with every trace of its future removed."""

from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import EVENT, LOST, NOT_SENT, NOT_STARTED, SCHEDULE, Episodes
from reverselog_env.support.arrays import Array, Floats, Ints


class Past(NamedTuple):
    """Where the drawing of a tape starts."""

    period: int  # the last one whose claims are in, or NOT_STARTED
    unsold: int
    cohort_sizes: Ints
    owners: Ints
    sale_chances: Floats  # [cohort]: that a customer whom no earlier cohort took buys in it
    schedule: Array  # [period] so far
    events: Array  # so far. A device that is not back has the lead LOST
    away: Array  # [event]: whether it was sent to repair and is not back
    holders: Ints  # the claims whose replacement is still in use, in order of cohort
    holder_starts: Ints  # [cohort]: where its own start among them


class Memory(NamedTuple):
    """A past, and the state that it led to, as a batch of one with no tape."""

    past: Past
    state: Episodes | None  # None before the start
    notes: Array | None = None  # what a compiled policy that plays the episode remembers


def no_past(model: Model) -> Past:
    """Return the past of an episode that has not started."""
    nobody = np.zeros(len(model.cohorts), np.int32)
    return Past(
        NOT_STARTED,
        model.rules.devices,
        nobody,
        nobody,
        _sale_chances(model, NOT_STARTED),
        np.zeros(0, SCHEDULE),
        np.zeros(0, EVENT),
        np.zeros(0, bool),
        np.zeros(0, np.int64),
        np.zeros(len(nobody) + 1, np.int64),
    )


def remember(model: Model, batch: Episodes, index: int) -> Memory:
    """Return what a policy can know of a running episode."""
    status, tape, cohorts = batch.status[index], batch.tape, model.cohorts
    period = int(status["period"])
    schedule = tape.schedule[index, : period + 1].copy()
    schedule["net_demand"] = schedule["level"] = schedule["bad_batch"] = schedule["outage"] = 0
    known, served = schedule["stop"][-1], schedule["first_claim"][-1]
    events = tape.events[index, :known].copy()
    sent, claims = event_periods(schedule)

    repeats = events["previous"] != np.arange(known)
    events["next_claim"] = 0
    events["next_claim"][events["previous"][repeats]] = sent[repeats]
    gone = batch.failed_end[index, :known] < 0
    back = (events["lead"] > LOST) & (sent + events["lead"] <= period) & ~gone
    events["lead"][~back & (events["lead"] != NOT_SENT)] = LOST
    covered = cohorts["end"][events["cohort"]] > period
    holders = np.flatnonzero(claims & covered & (events["next_claim"] == 0))
    holders = holders[np.argsort(events["cohort"][holders], kind="stable")]
    past = Past(
        period,
        int(status["unsold"]),
        tape.cohort_sizes[index] * (cohorts["sold"] <= period),
        batch.fleet.owners[index].copy(),
        _sale_chances(model, period),
        schedule,
        events,
        ~back & ~gone,
        holders,
        np.searchsorted(events["cohort"][holders], np.arange(len(cohorts) + 1)),
    )

    def own(arrays: Any) -> Any:
        return type(arrays)(*(array[index : index + 1].copy() for array in arrays))

    no_tape: list[Any] = [np.zeros((1, 0), array.dtype) for array in tape]
    state = Episodes(
        batch.status[index : index + 1].copy(),
        batch.journal[index : index + 1, : period + 1].copy(),
        own(batch.fleet),
        own(batch.depot),
        own(batch.evidence),
        type(tape)(*no_tape),
        batch.failed_end[index : index + 1, :known].copy(),
        batch.shipped_end[index : index + 1, :served].copy(),
    )
    state.status["bound"] = state.status["stock_value"] = state.status["key"] = 0
    return Memory(past, state)


def event_periods(schedule: Array) -> tuple[Ints, Array]:
    """Return the period of each event in ``schedule``, and whether it is a claim."""
    periods = np.repeat(np.arange(len(schedule)), schedule["stop"] - schedule["first_claim"])
    return periods, np.arange(len(periods)) < schedule["first_return"][periods]


def _sale_chances(model: Model, period: int) -> Floats:
    shares = model.cohorts["share"] * (model.cohorts["sold"] > period)
    from_here = np.cumsum(shares[::-1])[::-1]
    return np.divide(shares, from_here, out=np.zeros(len(shares)), where=shares > 0)
