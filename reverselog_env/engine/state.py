"""The arrays of a batch of episodes. Each has a leading axis that ``arrays_at`` removes.

Warranties are held by the period in which they end, so nothing moves as time passes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from reverselog_env.engine.journal import JOURNAL
from reverselog_env.engine.ladder import RUNG, most_rungs
from reverselog_env.engine.model import Model
from reverselog_env.support.arrays import Array, Block, Floats, Ints, Record, size_of
from reverselog_env.support.jit import part

NOT_STARTED, NO_TAPE = -1, -2  # in place of a period: a tape is drawn, or there is none
LOST = 0  # the lead time of a device that never comes back from repair
NOT_SENT = -1  # that of a recorded unit that left the field while still working

# A device leaving its customer: a claim, or a return that needs no replacement.
EVENT = np.dtype(
    [
        ("previous", "u4"),  # the claim for which it was shipped; for a sold device, this event
        ("cohort", "u2"),
        ("installed", "u2"),  # the period in which the customer got it
        ("lead", "i2"),  # periods until it is back in stock, or LOST or NOT_SENT
        ("next_claim", "i2"),  # the period in which its replacement fails; 0 if never
    ]
)
# A period's claims are events[first_claim:first_return]; its returns follow, up to `stop`.
SCHEDULE = np.dtype(
    [
        *((name, "i8") for name in ("first_claim", "first_return", "stop", "seed_stock")),
        ("net_demand", "f8"),  # claims less seed stock and arrivals, if nothing is scrapped
        ("level", "i8"),  # the clairvoyant sell-down level
        ("price", "f8"),
        *((name, "?") for name in ("successor", "bad_batch", "outage")),  # whether it is so now
    ],
    align=True,
)
LANDING = np.dtype(
    [("period", "i8"), ("bottom", "i8"), ("top", "i8"), ("floor", "f8"), ("value", "f8")]
)
_RECENT = ("due", "seen", "foreseen", "surprise")
RECENT = ("claims_seen", "claims_foreseen", "arrivals_seen", "arrivals_foreseen")
STATUS = np.dtype(
    [
        *((name, "i8") for name in ("period", "unsold", "stock", "oldest")),
        *((name, "f8") for name in ("profit", "bound", "stock_value")),
        # The regret rewards book a fee when its device is shipped, from this event on.
        ("first_booked", "i8"),
        ("booked", "i8"),  # this period's out-of-warranty claims that were booked so
        ("level", "f8"),  # the certainty-equivalent sell-down level
        ("spread", "f8"),  # the standard deviation of the net demand behind it
        ("uncertainty", "f8"),  # the estimated hazard's coefficient of variation
        ("look_ahead", "i8"),  # the last period in which a device costs today's price to replace
        ("peak", "i8"),  # when expected net demand is highest, until then
        ("salvage_level", "f8"),  # the stock that is worth more than its salvage price
        ("need", "f8"),  # the certainty-equivalent order
        ("order_spread", "f8"),
        ("repair_worth", "f8"),  # of an out-of-warranty device that is sent to repair now
        ("failure_rate", "f8"),
        ("key", "u8"),  # of the tape
        *((f"{flow}_{name}", "f8") for flow in ("claims", "arrivals") for name in _RECENT),
    ]
)


class Fleet(NamedTuple):
    """Where the devices are: all that a forecast starts from."""

    owners: Ints  # [cohort]: customers who still have the device that they bought
    holders: Ints  # [cohort, period installed]: the others; one column if age does not matter
    holding: Ints  # [period installed]: holders summed over cohorts
    pipeline: Ints  # [period sent]: not back yet, so some may be lost
    hazard: Floats  # [sold or replacement, age - 1]: known, or as now estimated


class Depot(NamedTuple):
    """Counts by the period in which a warranty ends."""

    stock: Ints
    unused: Ints  # the part of the stock that no customer has had
    claims: Ints  # this period's, until they are served
    repairing: Ints
    on_order: Ints  # by the period of delivery instead


class Evidence(NamedTuple):
    """The life table so far, by age - 1, where the hazard is being learned."""

    failures: Floats
    at_risk: Floats


class Tape(NamedTuple):
    """The episode's future, which no decision changes."""

    events: Array
    schedule: Array
    cohort_sizes: Ints
    replacement_cdf: Floats  # the true law, by age from 0
    landing: Array  # one: a ladder of the bound's, from which the next few periods step back
    rungs: Array  # that ladder's


class Episodes(NamedTuple):
    """The whole state."""

    status: Record
    journal: Array  # [period]
    fleet: Fleet
    depot: Depot
    evidence: Evidence
    tape: Tape
    failed_end: Ints  # [event]: the OEM warranty end of the device that left the customer
    shipped_end: Ints  # [event]: and of its replacement


def warranty_ends(model: Model) -> int:
    """Return one more than the last period in which any warranty can end."""
    return model.rules.periods + max(model.rules.oem_warranty, model.rules.max_age)


def allocate(model: Model, hazards: Floats, count: int, capacity: int) -> Episodes:
    """Return room for ``count`` episodes of at most ``capacity`` events each.

    It is one block of memory, for which NumPy asks for huge pages if it is large.
    """
    block = Block(count * episode_bytes(model, hazards, capacity))
    episodes = _lay_out(
        model, hazards, capacity, lambda kind, *shape: block.take(kind, count, *shape)
    )
    episodes.status["period"], episodes.fleet.hazard[:] = NO_TAPE, hazards
    return episodes


def episode_bytes(model: Model, hazards: Floats, capacity: int) -> int:
    """Return the memory that one such episode takes."""
    sizes: list[int] = []
    _lay_out(model, hazards, capacity, lambda kind, *shape: sizes.append(size_of(kind, shape)))
    return sum(sizes)


def _lay_out(model: Model, hazards: Floats, capacity: int, zeros: Callable[..., Any]) -> Episodes:
    rules, cohorts, ends = model.rules, len(model.cohorts), warranty_ends(model)
    ages_matter = rules.learns_replacements or (hazards[1] != hazards[1, 0]).any()
    columns = rules.periods if ages_matter else 1  # the installation periods that are told apart
    return Episodes(
        status=zeros(STATUS),
        journal=zeros(JOURNAL, rules.periods),
        fleet=Fleet(
            zeros("i4", cohorts),
            zeros("i4", cohorts, columns),
            zeros("i4", columns),
            zeros("i4", rules.periods),
            zeros("f8", 2, rules.max_age),
        ),
        depot=Depot(*(zeros("i4", ends) for _ in Depot._fields)),
        evidence=Evidence(zeros("f8", rules.max_age), zeros("f8", rules.max_age)),
        tape=Tape(
            zeros(EVENT, capacity),
            zeros(SCHEDULE, rules.periods),
            zeros("i4", cohorts),
            zeros("f8", rules.max_age + 1),
            zeros(LANDING, 1),
            zeros(RUNG, most_rungs(model)),
        ),
        failed_end=zeros("i2", capacity),
        shipped_end=zeros("i2", capacity),
    )


@part
def arrays_at(
    batch: Episodes, index: int
) -> tuple[Array, Fleet, Depot, Evidence, Tape, Ints, Ints]:
    """Return views of all of one episode but its status: Numba cannot return a record too."""
    fleet, depot, evidence, tape = batch.fleet, batch.depot, batch.evidence, batch.tape
    return (
        batch.journal[index],
        Fleet(
            fleet.owners[index],
            fleet.holders[index],
            fleet.holding[index],
            fleet.pipeline[index],
            fleet.hazard[index],
        ),
        Depot(
            depot.stock[index],
            depot.unused[index],
            depot.claims[index],
            depot.repairing[index],
            depot.on_order[index],
        ),
        Evidence(evidence.failures[index], evidence.at_risk[index]),
        Tape(
            tape.events[index],
            tape.schedule[index],
            tape.cohort_sizes[index],
            tape.replacement_cdf[index],
            tape.landing[index],
            tape.rungs[index],
        ),
        batch.failed_end[index],
        batch.shipped_end[index],
    )


@part
def clear(counts: Array) -> None:
    """Set a one-dimensional array to zero."""
    for index in range(len(counts)):
        counts[index] = 0
