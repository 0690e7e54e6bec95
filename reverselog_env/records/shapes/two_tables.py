"""A table of claims, and another of the sales that they come from."""

import numpy as np
import pandas as pd

from reverselog_env.records.cells import Column, fold, title_words
from reverselog_env.records.clock import WEEK_DAYS
from reverselog_env.records.dates import NO_DATE, iso
from reverselog_env.records.periods import read_periods
from reverselog_env.records.records import Reading
from reverselog_env.records.serials import UNKNOWN, first_lives, unit_numbers
from reverselog_env.records.spells import Spells, follow
from reverselog_env.records.table import Table
from reverselog_env.records.times import (
    Calendar,
    holds_periods,
    read_times,
    refuse_early,
    require_sales,
)
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError


def read_two_tables(claims: Table, sales: Table) -> Reading:
    """Take each claim from its sale, which a serial number or else the date of sale points to."""
    by_serial = claims.has("serial") and sales.has("serial")
    if not (by_serial or claims.has("sold")):
        raise InputError(
            f"{sales.source}: has no serial numbers, and the claims have no date of sale. Name one "
            "or the other with --columns shipments.serial=HEADER or sold=HEADER."
        )
    names, product = sales.products()
    if not sales.has("units", "serial"):
        sales.warn(
            f"Each row of {sales.source} counts as one unit. If a column gives quantities, name it "
            "with --columns shipments.units=HEADER."
        )
    times, stop, calendar = _read_times(claims, sales, by_serial)
    failure, start = times["failed"], times["start"]
    claims["failed"].refuse(failure == NO_DATE, "is not the date of a claim. Enter one.")
    entered = np.maximum(times.get("entered", NO_DATE), start)
    lots = Spells.working(product, start, entered, NO_DATE, sales.counts("units"))
    if by_serial:
        lot = _by_serial(claims, sales)
        sold = start[lot]
    else:
        sold = times["sold"]
        require_sales(claims["sold"], sold)
        lots, stop, lot = _by_date(claims, _owners(claims, sales, names), sold, lots, stop)
    refuse_early(claims["failed"], failure, sold, lots.entered[lot], calendar)
    units = claims.counts("returned" if claims.has("returned") else "units")
    units = units * first_lives(claims, (lot, sold), sold, failure, failure > NO_DATE, units)[0]
    left = lots.less(lot, units)
    claims["failed"].refuse(
        left.units[lot] < 0, f"is among more claims than {sales.source} has sales for that time."
    )
    failed = lots.returns(lot, failure, units)
    failed = failed._replace(sold=sold, entered=np.maximum(failed.entered, sold))
    latest = max(failure.max(), lots.entered.max(), calendar.as_of or NO_DATE)
    if not sales.has("entered"):
        claims.notes.append(
            f"Took claims to be on record from the first sale; the first is on "
            f"{calendar.spell(failure.min())}. If the log began later, give the sales a column "
            "'entered' with that date."
        )
    spells = _spread(claims, left, np.minimum(stop, latest + 1)).joined(failed)
    return follow(claims, names, spells, calendar, f"claims, with the sales in {sales.source}")


def _read_times(
    claims: Table, sales: Table, by_serial: bool
) -> tuple[dict[str, Ints], Ints, Calendar]:
    """Return both tables' times, with the step at which each row of sales starts and stops."""
    sale = sales["sold"]
    columns = {"failed": claims["failed"]} | ({} if by_serial else {"sold": claims["sold"]})
    columns |= {"entered": sales["entered"]} if sales.has("entered") else {}
    coarser = holds_periods(sale) and not holds_periods(claims["failed"])
    if coarser and by_serial:
        sale.refuse(sale.filled(), "is not a day, as the claims' dates are. Write both alike.")
    columns |= {} if coarser else {"start": sale}
    steps, calendar = read_times(claims, list(columns.values()))
    times = dict(zip(columns, steps, strict=True))
    if not coarser:
        require_sales(sale, times["start"])
        if by_serial or calendar.clock.lead or np.isin(times["sold"], times["start"]).all():
            return times, times["start"] + 1, calendar
        # The order of days and months may have shown only in the claims.
        sale = Column.of(sale.source, sale.name, list(map(iso, times["start"].tolist())), sale.rows)
    periods = read_periods([sale], None, [])
    start, stop = (
        np.array([periods.start(n + shift) for n in periods.numbers[0]]) for shift in (0, 1)
    )
    if periods.days == WEEK_DAYS and not coarser and "ending" in title_words(sale.name):
        start, stop = start - (WEEK_DAYS - 1), start + 1
    return times | {"start": start}, stop, calendar


def _owners(claims: Table, sales: Table, names: list[str]) -> Ints:
    """Return each claim's place among the products sold."""
    if claims.has("product") and sales.has("product"):
        places = {fold(name): place for place, name in enumerate(names)}
        owner = claims["product"].each(lambda name: places.get(fold(name), UNKNOWN), np.int64)
        claims["product"].refuse(owner == UNKNOWN, f"is not a product in {sales.source}.")
        return owner
    if len(names) > 1 or (claims.has("product") and len(claims.products()[0]) > 1):
        lacking, prefix = (claims, "") if len(names) > 1 else (sales, "shipments.")
        raise InputError(
            f"{lacking.source}: does not name products, and the other table has several. Name the "
            f"column with --columns {prefix}product=HEADER, or pool them with product=none."
        )
    if claims.has("product"):
        names[0] = claims.products()[0][0]
    return np.zeros(claims.size, np.int64)


def _by_serial(claims: Table, sales: Table) -> Ints:
    sold, claimed = unit_numbers(sales["serial"], claims["serial"])
    sales["serial"].refuse(
        pd.Index(sold).duplicated() & (sold != UNKNOWN), "was sold before. List each unit once."
    )
    row = np.full(max(sold.max(), claimed.max()) + 2, UNKNOWN)
    row[sold] = np.arange(sales.size)
    row[UNKNOWN] = UNKNOWN
    claims["serial"].refuse(row[claimed] == UNKNOWN, f"is not a serial number in {sales.source}.")
    return row[claimed]


def _by_date(
    claims: Table, owner: Ints, sold: Ints, lots: Spells, stop: Ints
) -> tuple[Spells, Ints, Ints]:
    """Merge the sales of one product and time. Return them, their stops and each claim's own."""
    keys, first, group = np.unique(
        lots.product * -NO_DATE + lots.sold, return_index=True, return_inverse=True
    )
    if (lots.entered != lots.entered[first][group]).any():
        raise InputError(
            f"{claims.source}: units that were sold together entered the records on different "
            "dates, so claims can be tied to them only by serial number."
        )
    lots = lots.where(first)._replace(units=np.bincount(group, lots.units).astype(np.int64))
    lot = np.searchsorted(keys, owner * -NO_DATE + sold, side="right") - 1
    claims["sold"].refuse(
        (lot < 0) | (lots.product[lot] != owner) | (sold >= stop[first][lot]),
        "is not within any date or period of the sales. Add those sales, or remove the claim.",
    )
    return lots, stop[first], lot


def _spread(table: Table, lots: Spells, stop: Ints) -> Spells:
    """Share each lot's units evenly among the days from its sale up to ``stop``."""
    days = stop - lots.sold
    if (days == 1).all():
        return lots
    table.notes.append("Spread each period's sales evenly over its days, up to the records' end.")
    lot = np.repeat(np.arange(len(days)), days)
    day = np.arange(len(lot)) - (np.cumsum(days) - days)[lot]
    daily = lots.where(lot)
    before, after = (np.round(daily.units * (day + shift) / days[lot]) for shift in (0, 1))
    sold = daily.sold + day
    return daily._replace(
        sold=sold, entered=np.maximum(daily.entered, sold), units=(after - before).astype(np.int64)
    )
