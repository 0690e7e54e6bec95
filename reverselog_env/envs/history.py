"""An episode in hindsight: its trace, its shipments and its tape."""

from typing import NamedTuple

import numpy as np

from reverselog_env.engine.batch import Batch
from reverselog_env.engine.journal import FIRST_JOURNAL
from reverselog_env.engine.past import event_periods
from reverselog_env.support.arrays import Array, Ints

_SHIPMENT = np.dtype(
    [(name, "i8") for name in ("period", "customer_end", "device_end", "mismatch")]
)
_EVENT = np.dtype(
    [
        *((name, "i8") for name in ("period", "sold", "customer_end", "previous", "lead_time")),
        ("claim", "?"),
    ]
)


class Tape(NamedTuple):
    """An episode's whole future, for clairvoyant policies and for analysis only.

    Attributes:
        sales: Devices sold to customers, by period.
        seed_stock: Seed devices that come in, by period.
        net_demand: Claims less seed stock and arrivals, by period, if nothing is scrapped.
        level: The clairvoyant sell-down level, by period.
        events: A record per device that leaves a customer, in the order in which they are served:
            ``period``; the customer's ``sold`` and ``customer_end``; ``claim`` (false for a
            return); ``previous``, the event at which it was shipped or -1; and ``lead_time``,
            which is 0 if it is lost and -1 if it is never sent in.
    """

    sales: Ints
    seed_stock: Ints
    net_demand: Ints
    level: Ints
    events: Array


class TapeV1(NamedTuple):
    """A ``Tape``, with what version 1 leaves to chance.

    Attributes:
        price: Of a spare device, by period.
        bad_batch: Whether the devices sold in a period are of a bad batch.
        outage: Whether the maker returns nothing in a period. The lead times allow for it.
    """

    sales: Ints
    seed_stock: Ints
    net_demand: Ints
    level: Ints
    events: Array
    price: Array
    bad_batch: Array
    outage: Array


def read_trace(batch: Batch, version: int) -> Array:
    """Return a copy of the journal of a batch of one, up to the period to decide."""
    played = batch.episodes.journal[0, batch.model.rules.start : batch.periods[0]]
    return (
        played.copy() if version else played[list(FIRST_JOURNAL.names or ())].astype(FIRST_JOURNAL)
    )


def read_tape(batch: Batch, version: int) -> Tape | TapeV1:
    """Return a copy of the tape of a batch of one."""
    tape, cohorts = batch.episodes.tape, batch.model.cohorts
    schedule = tape.schedule[0]
    periods, claims = event_periods(schedule)
    source, events = tape.events[0, : len(periods)], np.zeros(len(periods), _EVENT)
    events["period"], events["claim"] = periods, claims
    previous = source["previous"].astype(np.int64)
    events["previous"] = np.where(previous == np.arange(len(previous)), -1, previous)
    events["lead_time"] = source["lead"]
    events["sold"] = cohorts["sold"][source["cohort"]]
    events["customer_end"] = cohorts["end"][source["cohort"]]
    sales = np.bincount(cohorts["sold"], tape.cohort_sizes[0], len(schedule))
    by_period = (sales, schedule["seed_stock"], schedule["net_demand"], schedule["level"])
    sales, seed_stock, net_demand, level = (values.astype(np.int64) for values in by_period)
    first = Tape(sales, seed_stock, net_demand, level, events)
    more = (schedule[name].copy() for name in TapeV1._fields[len(first) :])
    return TapeV1(*first, *more) if version else first


def read_shipments(batch: Batch) -> Array:
    """Return a record per replacement shipped so far in a batch of one."""
    episodes, start = batch.episodes, batch.model.rules.start
    periods, claims = event_periods(episodes.tape.schedule[0])
    served = np.flatnonzero(claims & (start <= periods) & (periods < batch.periods[0]))
    shipments = np.zeros(len(served), _SHIPMENT)
    shipments["period"], shipments["device_end"] = periods[served], episodes.shipped_end[0, served]
    cohorts = episodes.tape.events["cohort"][0, served]
    shipments["customer_end"] = batch.model.cohorts["end"][cohorts]
    shipments["mismatch"] = shipments["device_end"] - shipments["customer_end"]
    for name in ("period", "customer_end", "device_end"):
        shipments[name] -= start
    return shipments
