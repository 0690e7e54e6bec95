"""A table of claims, and another of the sales that they come from."""

import numpy as np

from reverselog_env.records.cells import Column, counted, fold, title_words
from reverselog_env.records.clock import WEEK_DAYS
from reverselog_env.records.dates import NO_DATE, iso
from reverselog_env.records.periods import read_periods
from reverselog_env.records.records import Reading
from reverselog_env.records.serials import UNKNOWN, first_lives
from reverselog_env.records.shapes.sales import by_date, by_name, read_lines, without_debts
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
    """Take each claim from its sale, which a serial number, a date or an order points to."""
    links = ("serial", "sold", "order", "lot")
    if not (link := next((role for role in links if claims.has(role) and sales.has(role)), None)):
        role = next(role for role in links if claims.has(role))
        raise InputError(
            f"{sales.source}: has no {role} numbers, and the claims have no date of sale. Name one "
            f"or the other with --columns shipments.{role}=HEADER or sold=HEADER."
        )
    names, product, row, quantity = read_lines(sales)
    times, stop, calendar = _read_times(claims, sales, link != "sold")
    failure, start, stop = times["failed"], times["start"][row], stop[row]
    claims["failed"].reject(failure == NO_DATE, "is not the date of a claim. Enter one.")
    entered = np.maximum(times.get("entered", times["start"])[row], start)
    lines = Spells.working(product, start, entered, NO_DATE, quantity)
    if link == "sold":
        require_sales(claims["sold"], times["sold"])
        first = by_date(claims, _owners(claims, sales, names), times["sold"], lines, stop)
    else:
        owned = link != "serial" and claims.has("product") and len(names) > 1
        owner = _owners(claims, sales, names) if owned else None
        first = by_name(claims, sales[link], link, lines, owner)
    head, lot = np.split(first, [len(row)])
    lots = lines._replace(units=np.zeros_like(quantity)).less(head, -quantity)
    sold, gross = times.get("sold", start[lot]), np.bincount(head, quantity.clip(0))[lot]
    refuse_early(claims["failed"], failure, sold, lots.entered[lot], calendar)
    units = claims.counts("returned" if claims.has("returned") else "units")
    if link != "serial" or (gross == 1).all():
        units = units * first_lives(claims, (lot, sold), sold, failure, failure > NO_DATE, units)[0]
    if link != "sold":
        units = _first_claims(claims, lot, failure, units, gross.astype(np.int64))
    left = lots.less(lot, units)
    claims["failed"].refuse(
        (left.units[lot] < 0) & ~np.isin(lot, head[quantity < 0]),
        f"is among more claims than {sales.source} has sales for that time.",
    )
    if link != "sold":  # a unit that failed and was then refunded is still one failure
        left.units[lot] = left.units[lot].clip(0)
    if (quantity < 0).any():
        claims.notes.append(
            f"Took the negative sales, {counted(-quantity.clip(max=0).sum(), 'unit')} in all, off "
            "their own order or else their product's latest sales. They are not failures."
        )
    left = without_debts(left)
    failed = lots.returns(lot, failure, units)
    failed = failed._replace(sold=sold, entered=np.maximum(failed.entered, sold))
    latest = max(failure.max(), lots.entered.max(), calendar.as_of or NO_DATE)
    if not sales.has("entered"):
        claims.notes.append(
            f"Took claims to be on record from the first sale; the first is on "
            f"{calendar.spell(failure.min())}. If the log began later, give the sales a column "
            "'entered' with that date."
        )
    own = head == np.arange(len(head))
    spells = _spread(claims, left.where(own), np.minimum(stop[own], latest + 1)).joined(failed)
    return follow(claims, names, spells, calendar, f"claims, with the sales in {sales.source}")


def _read_times(claims: Table, sales: Table, named: bool) -> tuple[dict[str, Ints], Ints, Calendar]:
    """Return both tables' times, with the step at which each row of sales starts and stops."""
    sale = sales["sold"]
    columns = {"failed": claims["failed"]} | ({} if named else {"sold": claims["sold"]})
    columns |= {"entered": sales["entered"]} if sales.has("entered") else {}
    coarser = holds_periods(sale) and not holds_periods(claims["failed"])
    if coarser and named:
        sale.refuse(sale.filled(), "is not a day, as the claims' dates are. Write both alike.")
    columns |= {} if coarser else {"start": sale}
    steps, calendar = read_times(claims, list(columns.values()))
    times = dict(zip(columns, steps, strict=True))
    if not coarser:
        require_sales(sale, times["start"])
        if named or calendar.clock.lead or np.isin(times["sold"], times["start"]).all():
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
    if claims.has("product") and (sales.has("product") or sales.wide):
        places = {fold(name): place for place, name in enumerate(names)}
        owner = claims["product"].each(lambda name: places.get(fold(name), UNKNOWN), np.int64)
        claims["product"].reject(owner == UNKNOWN, f"is not a product in {sales.source}.")
        return owner
    claimed = claims.products()[0] if claims.has("product") else []
    if len(names) > 1 or len(claimed) > 1:
        lacking, prefix = (claims, "") if len(names) > 1 else (sales, "shipments.")
        raise InputError(
            f"{lacking.source}: does not name products, and the other table has several. Name the "
            f"column with --columns {prefix}product=HEADER, or pool them with product=none."
        )
    if claimed:
        names[0] = claimed[0]
    return np.zeros(claims.size, np.int64)


def _first_claims(claims: Table, lot: Ints, failure: Ints, units: Ints, sold: Ints) -> Ints:
    """Count each sale's earliest claims, up to the units ``sold``. The rest must be repeats."""
    order = np.lexsort((failure, lot))
    before = np.cumsum(units[order]) - units[order]
    before -= before[np.searchsorted(lot[order], lot[order])]
    first = np.clip(sold - before[np.argsort(order)], 0, units)
    if (repeats := first < units).any():
        claims.warn(
            f"Left out {counted((units - first).sum(), 'claim')} beyond the units of their sale, "
            f"as repeats on a unit that had failed. One is {claims['failed'].describe(repeats)}."
        )
    return first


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
