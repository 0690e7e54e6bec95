"""The Nevada chart: a row per shipment period, and a column of returns per calendar period."""

import numpy as np

from reverselog_env.records.cells import MISSING, Column, fold
from reverselog_env.records.dates import iso
from reverselog_env.records.headers import Header
from reverselog_env.records.numbers import read_counts
from reverselog_env.records.periods import Periods, nominal_days, read_periods
from reverselog_env.records.records import Lives, Reading
from reverselog_env.records.units import DEFAULT_PERIOD_DAYS, Options
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError


def read_chart(
    header: Header, body: dict[int, Column], product: Ints, options: Options, notes: list[str]
) -> Reading:
    """Return a chart's units, for which the first period after their shipment is age 1."""
    source, mark = header.sheet.source, header.sheet.decimal_mark
    shipments, quantity = body[header.roles["sold"]], body[header.roles["units"]]
    titles = [header.titles[place] for place in header.returns]
    labels = Column.of(source, "header", titles, [header.row + 1] * len(titles))
    periods = read_periods([labels, shipments], options.date_order, notes)
    returned, shipped = periods.numbers
    if periods.yearless:
        returned, shipped = _unwrap_years(returned, shipped, product)
    _check_coverage(labels, returned, shipments, shipped)
    unfilled = np.array([not "".join(body[place].texts).strip() for place in header.returns])
    labels.refuse(
        unfilled & (returned == returned.max()),
        "heads an empty last column. Enter 0 if nothing came back, or remove the column if that "
        "period is not yet counted.",
    )

    units, ages = read_counts(quantity, mark), returned - shipped[:, None]
    returns = np.column_stack(
        [
            _returns(body[place], age, mark)
            for place, age in zip(header.returns, ages.T, strict=True)
        ]
    )
    excess = returns.sum(axis=1) > units
    quantity.refuse(
        excess,
        f"is fewer than the row's {returns[excess.argmax()].sum():,} returns. Correct the quantity "
        "shipped, or the returns, which are per period and not running totals.",
    )
    blanks = sum(
        int((body[place].each(lambda text: not text.strip(), bool) & (age > 0)).sum())
        for place, age in zip(header.returns, ages.T, strict=True)
    )
    if blanks:
        notes.append(f"Read {blanks:,} empty cells after their shipments as no returns.")

    last = int(returned.max())
    if options.as_of is not None:
        last = _last_period_by(options.as_of, periods, returned, source)
        notes.append(
            f"Hidden, in periods not over by {iso(options.as_of)}: {units[shipped > last].sum():,} "
            f"units shipped and {returns[:, returned > last].sum():,} returns."
        )
        returns, units = returns * (returned <= last), units * (shipped <= last)
    if at_once := int(returns[ages == 0].sum()):
        notes.append(f"Counted {at_once:,} returns in their shipment's own period at age 1.")
    # A shipment with a return at age 1 has been at risk at that age as a whole.
    survived = np.maximum(last - shipped, returns.any(axis=1))
    row, place = np.nonzero(returns)
    lives = Lives(
        np.append(product[row], product),
        np.append(shipped[row], shipped),
        np.append(np.maximum(ages[row, place], 1), survived),
        np.append(np.ones_like(row), np.zeros_like(shipped)),
        np.append(returns[row, place], units - returns.sum(axis=1)),
    )
    shown = np.flatnonzero(shipped <= last)
    first, final = (
        shipments.texts[shipments.codes[shown[pick(shipped[shown])]]].strip()
        for pick in (np.argmin, np.argmax)
    )
    followed = titles[int(np.argmax(returned == last))]
    span = f"shipped from {first} to {final}, followed to {followed}"
    return Reading(lives, 1, _period_days(periods, options, source, notes), "a Nevada chart", span)


def _unwrap_years(returned: Ints, shipped: Ints, product: Ints) -> tuple[Ints, Ints]:
    """Number months that have no year, taking each product's rows to be in order of time."""
    returned = np.unwrap(returned, period=12).astype(np.int64)
    earliest = int(returned.min()) - 1
    shipped = earliest + (shipped - earliest) % 12
    if returned.max() - earliest >= 12:
        for rows in (product == each for each in np.unique(product)):
            shipped[rows] += 12 * np.cumsum(np.diff(shipped[rows], prepend=earliest) < 0)
    return returned, shipped


def _check_coverage(labels: Column, returned: Ints, shipments: Column, shipped: Ints) -> None:
    """Refuse a chart that is silent about some period of a shipment's life."""
    order = np.argsort(returned, kind="stable")
    misplaced = np.zeros(len(order), dtype=bool)
    misplaced[order[1:]] = np.diff(returned[order]) != 1
    labels.refuse(
        misplaced,
        "repeats a period or follows a missing one. Give each period one column of returns.",
    )
    shipments.refuse(
        shipped < returned.min() - 1,
        "is more than a period before the first column of returns, so its early returns are "
        "unknown. Add those columns, or remove the row.",
    )
    shipments.refuse(
        shipped > returned.max(),
        "is after the last column of returns. Add the columns up to it, or remove the row.",
    )


def _returns(column: Column, age: Ints, mark: str | None) -> Ints:
    unknown = column.each(lambda text: fold(text) in MISSING - {"", "-", "–"}, bool)
    column.refuse(unknown & (age > 0), "is not a number of returns. Enter one, or 0.")
    counts = read_counts(column.mapped(lambda text: "0" if fold(text) in MISSING else text), mark)
    column.refuse(
        (counts > 0) & (age < 0),
        "counts returns before their shipment. The columns are calendar periods, not ages: move "
        "the returns to the period in which they came back.",
    )
    return counts


def _last_period_by(as_of: int, periods: Periods, returned: Ints, source: str) -> int:
    if periods.origin is None:
        raise InputError(f"{source}: --as-of needs periods with a year, like 2024-01 or Jan 2024.")
    over = [int(number) for number in returned if periods.start(number + 1) <= as_of + 1]
    if not over:
        raise InputError(f"{source}: no period of returns is over by --as-of {iso(as_of)}.")
    return max(over)


def _period_days(periods: Periods, options: Options, source: str, notes: list[str]) -> int:
    asked = options.period_days
    if periods.days is None:
        if asked is None:
            notes.append(
                "The chart does not say how long a period is. If not a week, give --period."
            )
        return asked or DEFAULT_PERIOD_DAYS
    if asked is not None and nominal_days(asked) != nominal_days(periods.days):
        raise InputError(
            f"{source}: the chart's periods are {periods.days} days long and cannot be recounted "
            f"as periods of {asked}. Use --period {periods.days}, or period_days = {periods.days} "
            "in a scenario."
        )
    return asked or periods.days
