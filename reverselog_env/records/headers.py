"""Finding a table's header: in any sheet, below titles, over two rows or down the side."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from reverselog_env.records.cells import fold, header_key, tidy
from reverselog_env.records.periods import parse_label
from reverselog_env.records.roles import (
    LIVES,
    NO_COLUMN,
    Places,
    Titles,
    match_records,
    match_sales,
)
from reverselog_env.records.sheets import Sheet, TransposedSheet, cell_at
from reverselog_env.records.spaced import spaced
from reverselog_env.support.errors import InputError, unknown_name

OF_SALES = "shipments."
_ROWS_SEARCHED, _ROWS_SAMPLED, _LONGEST_CHART = 50, 30, 2000
_FATES = ("failed", "censored", "cause", "returned", "last_good")


class Header(NamedTuple):
    """A header, the places that could play each role, and those of a grid of counts."""

    sheet: Sheet
    row: int  # its last, from 0
    titles: Titles
    places: Places
    wide: list[int]  # a chart's returns by period, or sales by product
    named: Mapping[str, str]
    prefix: str = ""  # of its roles and titles in options
    key: str = "sold"  # the role that has a date in every row, if any has

    @property
    def dated_by_order(self) -> bool:
        """Whether this heads a chart with no column of periods, which can spare no row."""
        return bool(self.wide) and not self.has("sold")

    def has(self, *roles: str) -> bool:
        """Say whether some column could play one of the ``roles``."""
        return any(self.places[role] for role in roles)

    def not_found(self) -> list[str]:
        """Return the titles that the user named, and that are not here."""
        named = self.named.items()
        return [name for role, name in named if not self.has(role) and fold(name) != NO_COLUMN]


def find_header(sheets: Sequence[Sheet], columns: Mapping[str, str], with_sales: bool) -> Header:
    """Return the header of the one sheet that holds records, or claims if they come with sales."""

    def candidates(sheet: Sheet, turned: bool = False) -> Iterator[Header]:
        for row, titles, stacked in _top_rows(sheet):
            alone = Header(sheet, row, titles, *match_records(titles, columns), columns)
            both = Header(sheet, row + 1, stacked, *match_records(stacked, columns), columns)
            if turned and alone.dated_by_order:  # the corner names the rows
                alone.places["sold"] = [0]
            yield both if _is_chart(both) and not _is_chart(alone) else alone

    def transposed(sheet: Sheet) -> Iterator[Header]:
        rows = list(itertools.islice(sheet.rows(), _LONGEST_CHART + 1))
        if len(rows) <= _LONGEST_CHART:
            # Any rows above the periods of shipment are titles.
            for top in [row for row, cells in enumerate(rows[:10]) if _has_periods(cells)][:1]:
                corner = next((at for at, cell in enumerate(rows[top]) if not parse_label(cell)), 0)
                yield from candidates(TransposedSheet(sheet, rows, top, corner), turned=True)

    searches = [
        (candidates, _is_claims if with_sales else _is_records),
        *([] if with_sales else [(transposed, _is_chart), (candidates, _is_lives)]),
    ]
    lacking = _lacking_claims if with_sales else _lacking
    return _search(sheets, searches, lacking, "records: {}. Choose one with --sheet.")


def find_sales_header(
    sheets: Sequence[Sheet], columns: Mapping[str, str], claimed: Collection[str]
) -> Header:
    """Return the header of the one sheet that holds past sales of the ``claimed`` products."""

    def candidates(sheet: Sheet) -> Iterator[Header]:
        for row, titles, _ in _top_rows(sheet):
            places, wide = match_sales(titles, columns, claimed)
            yield Header(sheet, row, titles, places, wide, columns, OF_SALES)

    def is_sales(header: Header) -> bool:
        return header.has("sold") and not header.has("failed")

    def is_just_above_sales(header: Header) -> bool:
        below = header.titles.below[:1]
        dates = (cell_at(row, place) for row in below for place in header.places["sold"])
        return is_sales(header) and (bool(header.wide) or any(map(parse_label, dates)))

    def lacking(header: Header) -> str:
        if header.has("sold"):
            return "has a column of failures, so it is not a table of sales for --shipments."
        return "has no column of the dates of sale. Name it with --columns shipments.sold=HEADER."

    # A title may be just "Sales" or "Date".
    searches = [(candidates, is_just_above_sales), (candidates, is_sales)]
    return _search(sheets, searches, lacking, "sales: {}. Save one as a file of its own.")


def find_plain_header(
    sheets: Sequence[Sheet],
    roles: Mapping[str, Collection[str]],
    needed: Sequence[str],
    columns: Mapping[str, str],
) -> Header:
    """Return the header that has the ``needed`` ones of some ``roles``. The first holds dates."""
    for role in columns.keys() - roles.keys():
        raise unknown_name("column role", role, roles, sheets[0].source)

    def candidates(sheet: Sheet) -> Iterator[Header]:
        for row, titles, _ in _top_rows(sheet):
            places: Places = defaultdict(list, {r: titles.find(n) for r, n in columns.items()})
            free = sorted(set(range(len(titles.texts))).difference(*places.values()))
            for role in roles.keys() - columns.keys():
                places[role] = [p for p in free if header_key(titles.texts[p]) in roles[role]]
            yield Header(sheet, row, titles, places, [], columns, key=needed[0])

    def lacking(header: Header) -> str:
        role = next(role for role in needed if not header.has(role))
        return f"has no column that is known as {role!r}. Name it with --columns {role}=HEADER."

    searches = [(candidates, lambda header: all(map(header.has, needed)))]
    return _search(sheets, searches, lacking, "records: {}. Choose one with --sheet.")


def _top_rows(sheet: Sheet) -> Iterator[tuple[int, Titles, Titles]]:
    """Yield each early row as titles, alone and joined with the row below it."""
    top = itertools.islice(sheet.rows(), _ROWS_SEARCHED + _ROWS_SAMPLED)
    rows = [[tidy(cell) for cell in row] for row in top]
    for index, row in enumerate(rows[:_ROWS_SEARCHED]):
        below = rows[index + 1 : index + 1 + _ROWS_SAMPLED]
        yield index, Titles(row, below), Titles(_stacked(row, below), below[1:])


def _stacked(upper: list[str], below: list[list[str]]) -> list[str]:
    """Join two rows of titles. The lower one counts, and a month takes the year above it."""
    lower, first = [*below, [], []][:2]
    dated = any((label := parse_label(cell)) and label.kind == "month" for cell in first)
    titles, year = [], ""
    for above, title in itertools.zip_longest(upper, lower, fillvalue=""):
        year = above if dated and re.fullmatch(r"\d{4}", above) else year
        label = parse_label(title)
        titles.append(f"{title} {year}".strip() if label and label.kind == "month name" else title)
    # Titles in the upper row stand over empty cells, or else the lower row is one of values.
    return [title or above for above, title in itertools.zip_longest(upper, titles, fillvalue="")]


def _has_periods(cells: list[str]) -> bool:
    return sum(bool(parse_label(cell)) for cell in cells) > 1


def _is_chart(header: Header) -> bool:
    if not (header.wide and header.has("units")):
        return False
    # With no column of periods, the rows follow one another. Another column may be that one.
    texts, known = header.titles.texts, {*header.wide, *header.places["units"]}
    others = [
        any(map(parse_label, header.titles.sample(place)))
        for place in range(len(texts))
        if place not in known
    ]
    numbers = [int(texts[place]) for place in header.wide if texts[place].isdecimal()]
    in_order = all(after == before + 1 for before, after in itertools.pairwise(numbers))
    return header.has("sold") or (len(header.wide) > 1 and in_order and not any(others))


def _is_records(header: Header) -> bool:
    return _is_chart(header) or (header.has("sold", "duration") and header.has(*_FATES))


def _is_claims(header: Header) -> bool:
    return header.has("failed") and header.has("sold", "serial", "order", "lot")


def _is_lives(header: Header) -> bool:
    """Say whether this heads durations that need no flag: all failures, or marked as in "120+"."""
    titles = header.titles
    return not header.has("sold") and any(
        titles.holds_numbers(place)
        and (
            "duration" in header.named
            or header_key(titles.texts[place]) in LIVES
            or any(cell.endswith("+") for cell in titles.sample(place))
        )
        for place in header.places["duration"]
    )


def _search(
    sheets: Sequence[Sheet],
    searches: Sequence[tuple[Callable[..., Iterator[Header]], Callable[[Header], bool]]],
    lacking: Callable[[Header], str],
    several: str,
) -> Header:
    """Return the header that the first successful search finds, parting at spaces only at need."""
    tried: list[Sheet] = []
    for pages in itertools.chain([sheets], spaced(sheets)):
        tried += pages
        for search, accepts in searches:
            fitting = (
                (h for h in search(page) if accepts(h) and not h.not_found()) for page in pages
            )
            found = [header for headers in fitting for header in itertools.islice(headers, 1)]
            if len(found) > 1:
                listed = "; ".join(header.sheet.source for header in found)
                raise InputError(f"Several sheets hold {several.format(listed)}")
            if found:
                return found[0]
    candidates = (header for page in tried for header in searches[0][0](page))
    if (nearest := max(candidates, key=_likeness, default=None)) is None:
        raise InputError(f"{sheets[0].source}: is empty.")
    source, names = nearest.sheet.source, [title[:40] for title in nearest.titles.texts if title]
    for name in nearest.not_found():
        raise unknown_name("column", name, names, source)
    listed = ", ".join(map(repr, names[:12])) or "nothing"
    raise InputError(f"{source}: {lacking(nearest)} Row {nearest.row + 1} has {listed}.")


def _likeness(header: Header) -> tuple[int, int]:
    return sum(map(bool, header.places.values())), sum(map(bool, header.titles.texts))


def _lacking(header: Header) -> str:
    """Name the shape that a header comes nearest to, and what would complete it."""
    if header.wide and any(header.places.values()):
        role = "sold" if header.has("units") else "units"
        return (
            f"looks like a Nevada chart, but no column is recognised as {role!r}. Name it with "
            f"--columns {role}=HEADER."
        )
    if header.has("sold") or (header.has("units") and not header.has("duration", *_FATES)):
        return (
            "looks like sales, since no column is recognised as 'failed'. Name it with --columns "
            "failed=HEADER, or give this file as --shipments beside a file of claims."
        )
    if header.has("duration"):
        name = header.titles.texts[header.places["duration"][0]]
        return (
            "looks like durations, but no column says which units failed. Name it with --columns "
            f'failed=HEADER or censored=HEADER, or if all failed give --columns "duration={name}".'
        )
    if header.has("returned"):
        return (
            "looks like totals by period, which do not say how old the returns were. That takes a "
            "Nevada chart, with a column headed by each period of returns, or dates: --columns "
            "sold=HEADER,failed=HEADER."
        )
    if header.has("failed") and header.titles.holds_periods(header.places["failed"][0]):
        return (
            "looks like claims with no dates of sale. Name those with --columns sold=HEADER, or "
            "give a table of sales by serial or order number with --shipments."
        )
    return (
        "has no column that is recognised as 'sold' or 'duration'. Name the dates of sale with "
        "--columns sold=HEADER, or the lengths of life with --columns duration=HEADER."
    )


def _lacking_claims(header: Header) -> str:
    if header.wide:
        return "looks like a Nevada chart, which has its own shipments. Leave out --shipments."
    if not header.has("failed"):
        return "has no column of the dates of claims. Name it with --columns failed=HEADER."
    return (
        "looks like claims, but nothing ties them to sales, so their ages are unknown. Name a "
        "column with --columns sold=HEADER, serial=HEADER or order=HEADER."
    )
