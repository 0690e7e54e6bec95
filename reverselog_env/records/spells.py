"""Units on a calendar: where every shape that has dates ends up."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from reverselog_env.records.cells import counted
from reverselog_env.records.dates import NO_DATE, iso
from reverselog_env.records.history import History
from reverselog_env.records.records import Reading
from reverselog_env.records.table import Table
from reverselog_env.records.times import Calendar
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

_STRAY_DAYS = 120
# Failures have stopped if there is none for this long, and so long a lull has this little chance.
_LULL_DAYS, _LULL_CHANCE = 28, 0.01
_FEWEST_MONTHS = 4


class Spells(NamedTuple):
    """Groups of units, each watched from one calendar step to another."""

    product: Ints
    sold: Ints
    entered: Ints
    end: Ints  # the failure or the last sighting, or NO_DATE if they still work
    failed: Array
    units: Ints

    @classmethod
    def working(
        cls, product: Ints, sold: Ints, entered: Ints, end: Ints | int, units: Ints
    ) -> Self:
        """Return shipments in which nothing has failed."""
        ends = np.broadcast_to(end, sold.shape)
        return cls(product, sold, entered, ends, np.zeros(len(sold), bool), units)

    def where(self, keep: Array) -> "Spells":
        """Return the groups to ``keep``."""
        return Spells(*(field[keep] for field in self))

    def joined(self, other: "Spells") -> "Spells":
        """Return these groups and the ``other`` ones."""
        return Spells(*map(np.append, self, other))

    def returns(self, group: Ints, end: Ints, units: Ints) -> "Spells":
        """Return so many ``units`` of each ``group`` as failing at ``end``."""
        return self.where(group)._replace(end=end, failed=np.ones(len(end), bool), units=units)

    def less(self, group: Ints, units: Ints) -> Self:
        """Return what is left when so many ``units`` are taken from each ``group``."""
        taken = np.bincount(group, units, len(self.units)).astype(np.int64)
        return self._replace(units=self.units - taken)


def follow(
    table: Table, names: Sequence[str], spells: Spells, calendar: Calendar, shape: str
) -> Reading:
    """Close the spells that are open, hide what comes after the as-of date, and count ages."""
    product, sold, entered, end, failed, units = spells
    spell, notes = calendar.spell, table.notes
    latest = int(max(entered.max(), end.max()))
    close = latest if calendar.as_of is None else calendar.as_of
    if close < sold.min() + calendar.clock.lead and table.options.as_of is not None:
        lacking = "no period of returns is over" if calendar.clock.lead else "nothing was sold"
        raise InputError(
            f"{table.source}: {lacking} by --as-of {iso(table.options.as_of)}. The first sale is "
            f"on {spell(sold.min())}."
        )
    shown = entered <= close
    if not shown.any():
        raise InputError(f"{table.source}: no unit had entered the records by --as-of.")
    if (open_ended := end == NO_DATE).any():
        why = "the latest date in the records" if calendar.as_of is None else "the as-of date"
        count = units[open_ended & shown].sum()
        notes.append(
            f"Took {counted(count, 'unit')} with no end date as working on {spell(close)}, {why}."
        )
    if calendar.as_of is None and open_ended.any():
        _check_lull(table, spells, calendar, latest)
    if not calendar.clock.lead:
        _check_days(table, spells, latest)
    if units.any() and not units[~failed].any():
        table.warn(
            "In these records every unit has failed. If they are only the returns, the forecast is "
            "meaningless: give the sales with --shipments, or add the units that still work."
        )
    if close < latest:
        notes.append(
            f"Hidden after {spell(close)}: {units[~shown].sum():,} units sold and "
            f"{units[failed & (end > close)].sum():,} failures."
        )
    if late := units[shown & (entered > sold)].sum():
        notes.append(f"{counted(late, 'unit')} entered the records late, and count only from then.")

    failed = failed & (end <= close)
    end = np.where(open_ended, close, np.minimum(end, close))
    clock = calendar.clock
    if clock.lead and (at_once := units[failed & (end == sold)].sum()):
        notes.append(
            f"Counted {at_once:,} returns in their shipment's own period at age 1. Units are taken "
            "to ship in mid-period, and their warranties to end so."
        )
        clock = clock._replace(own_period=0.5)  # on average, a unit ships halfway through it
    history = History(sold, entered - sold, end - sold + 1, failed, units * shown, clock)
    span = (
        f"sold from {spell(sold.min())} to {spell(sold[shown].max())}, "
        f"followed to {spell(end[shown].max())}"
    )
    return Reading(names, product, history, shape, span)


def _check_lull(table: Table, spells: Spells, calendar: Calendar, latest: int) -> None:
    """Warn if the failures stop well before the records do, as an older export's would."""
    failures = spells.where(spells.failed & (spells.units > 0))
    last = int(failures.end.max(initial=NO_DATE))
    if last == NO_DATE or (days := (latest - last) * calendar.clock.step_length) < _LULL_DAYS:
        return
    # Units are counted only at ages up to the oldest failure's, since warranties run out.
    stop = np.where(spells.end == NO_DATE, latest, spells.end)
    stop = np.minimum(stop, spells.sold + (failures.end - failures.sold).max())
    early, whole = (
        spells.units @ (end - spells.entered + 1.0).clip(0) for end in (stop.clip(max=last), stop)
    )
    unlikely = (early / whole) ** len(np.unique(failures.end)) < _LULL_CHANCE
    if unlikely or (days > _STRAY_DAYS and whole > 2 * early):
        table.warn(
            f"Failures stop on {calendar.spell(last)}, but the records run to "
            f"{calendar.spell(latest)}. If the later claims are missing, the forecast is far too "
            f"low: give --as-of {iso(calendar.last_day(last))}, or the day on which their log ends."
        )


def _check_days(table: Table, spells: Spells, latest: int) -> None:
    """Warn of a last date that looks like a slip, and of months that are written as days."""
    dates = np.concatenate([spells.entered, spells.end[spells.end != NO_DATE]])
    days = np.flatnonzero(np.bincount(dates - dates.min())) + dates.min()
    open_ended = table.options.as_of is None and (spells.end == NO_DATE).any()
    if open_ended and len(days) > 1 and (gap := latest - days[-2]) > _STRAY_DAYS:
        table.warn(
            f"{iso(latest)} is {gap:,} days after any other date. If it is a slip, it makes "
            "failures look far too rare: correct it, or pass --as-of."
        )
    if len(days) >= _FEWEST_MONTHS and all(iso(day).endswith("-01") for day in days):
        table.warn(
            "Every date is the first of a month, and is read as that very day. If the dates stand "
            "for whole months, write them like 2024-01."
        )
