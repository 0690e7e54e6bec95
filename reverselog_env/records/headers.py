"""Finding a table's header, what each column is for, and the rows that hold records."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reverselog_env.records.cells import Column, fold, header_key, is_total, tidy
from reverselog_env.records.dates import without_time
from reverselog_env.records.periods import parse_label
from reverselog_env.records.sheets import Sheet, cell_at
from reverselog_env.support.errors import InputError, unknown_name

_ROWS_SEARCHED = 50


def _keys(names: str, dated: str = "") -> frozenset[str]:
    """Return ``names``, and each ``dated`` word alone and as in "date sold" and "sold on"."""
    forms = ("{}", "{}date", "date{}", "dateof{}", "{}on", "{}at", "{}dt", "{}time")
    return frozenset(names.split()) | {
        form.format(word) for word in dated.split() for form in forms
    }


_ROLES = {
    "product": _keys(
        "product productname productid productcode model modelname modelnumber modelno sku skuid "
        "item part partnumber partno devicemodel devicetype"
    ),
    "sold": _keys(
        "firstseen",
        "sold sale sales purchase purchased ship shipped shipment start started install installed "
        "installation inservice activation activated delivery delivered order",
    ),
    "failed": _keys(
        "status event isfailed hasfailed failedflag failureflag",
        "failed fail failure return returned claim claimed rma",
    ),
    "last_seen": _keys("", "lastseen lastobserved lastchecked lastactive censor censoring"),
    "end": _keys("", "end ended stop"),
    "units": _keys(
        "units quantity qty count volume unitsshipped unitssold quantityshipped qtyshipped "
        "shippedqty shippedquantity shippedunits shipqty quantitysold qtysold numbershipped"
    ),
}
# In a Nevada chart, "shipped" is the quantity unless another column is.
_CHART_QUANTITY = _keys("shipped shipments sold sales")
_CHART_PERIOD = _ROLES["sold"] | {
    prefix + period
    for prefix in ("", "ship", "shipment", "shipping", "sale", "sales")
    for period in ("period", "month", "week", "quarter", "date", "cohort")
}


class Header(NamedTuple):
    """A header row, the place of each role in it, and the places of a Nevada chart's returns."""

    sheet: Sheet
    row: int  # from 0
    titles: list[str]
    roles: dict[str, int]
    returns: list[int]

    def describe(self) -> str:
        """Say which column was taken for what, and which were left unread."""
        used = ", ".join(f"{role} = {self.titles[place]!r}" for role, place in self.roles.items())
        read = {*self.roles.values(), *self.returns}
        unread = [
            repr(name) for place, name in enumerate(self.titles) if name and place not in read
        ]
        return f"Columns: {used}." + (f" Not read: {', '.join(unread)}." if unread else "")


def find_header(sheets: Sequence[Sheet], columns: Mapping[str, str]) -> Header:
    """Return the header of the one sheet that holds records."""
    for role in columns:
        if role not in _ROLES:
            raise unknown_name("column role", role, _ROLES)
    found, nearest = [], []
    for sheet in sheets:
        for index, row in enumerate(itertools.islice(sheet.rows(), _ROWS_SEARCHED)):
            titles = [tidy(cell) for cell in row]
            matches, returns = _match(titles, columns)
            needed = ("sold", "units") if returns else ("sold", "failed")
            absent = [role for role in (*columns, *needed) if not matches[role]]
            if not absent:
                found.append(Header(sheet, index, titles, _settle(sheet, titles, matches), returns))
                break
            score = (sum(map(bool, matches.values())), sum(map(bool, titles)))
            nearest.append((score, sheet, index, titles, absent[0]))
    if len(found) > 1:
        listed = "; ".join(header.sheet.source for header in found)
        raise InputError(f"Several sheets hold records: {listed}. Choose one with --sheet.")
    if found:
        return found[0]
    if not nearest:
        raise InputError(f"{sheets[0].source}: is empty.")
    _, sheet, index, titles, role = max(nearest, key=lambda entry: entry[0])
    names = [title[:40] for title in titles if title]
    if role in columns:
        raise InputError(f"{sheet.source}: {unknown_name('column', columns[role], names)}")
    raise InputError(
        f"{sheet.source}: no column is recognised as {role!r}. Row {index + 1} has "
        f"{', '.join(map(repr, names[:12])) or 'nothing'}. Name it with --columns {role}=HEADER."
    )


def _match(titles: list[str], columns: Mapping[str, str]) -> tuple[dict[str, list[int]], list[int]]:
    """Return the places that could play each role, and those of any returns by period."""
    named = {
        role: [place for place, title in enumerate(titles) if fold(title) == fold(name)]
        or [place for place, title in enumerate(titles) if header_key(title) == header_key(name)]
        for role, name in columns.items()
    }
    taken = set(itertools.chain(*named.values()))
    keys = {place: header_key(title) for place, title in enumerate(titles) if place not in taken}

    def among(known: frozenset[str]) -> list[int]:
        return [place for place, key in keys.items() if key in known]

    matches = {role: among(known) for role, known in _ROLES.items()} | named
    returns = [place for place in keys if parse_label(titles[place])]
    if not returns:
        return matches, []
    units = matches["units"] or among(_CHART_QUANTITY)
    sold = named.get("sold") or [place for place in among(_CHART_PERIOD) if place not in units]
    if not sold and keys.get(0) in ("", "index", "unnamed0"):  # the corner is often left blank
        sold = [0]
    # A table of units may have columns called "T1" or "2024", and a chart one called "returns".
    if matches["failed"] and matches["sold"] and not (sold and units and len(returns) > 1):
        return matches, []
    chart = {"product": matches["product"], "sold": sold, "units": units}
    return {role: [] for role in _ROLES} | named | chart, returns


def _settle(sheet: Sheet, titles: list[str], matches: dict[str, list[int]]) -> dict[str, int]:
    roles = {}
    for role, places in matches.items():
        exact = [place for place in places if header_key(titles[place]) == header_key(role)]
        if len(exact or places) > 1:
            rivals = " and ".join(repr(titles[place]) for place in places)
            raise InputError(
                f"{sheet.source}: the columns {rivals} could each be {role!r}. Choose with "
                f"--columns {role}=HEADER, or rename one."
            )
        if places:
            roles[role] = (exact or places)[0]
    return roles


def read_body(header: Header, notes: list[str]) -> dict[int, Column]:
    """Return the columns in use, less empty rows, totals, and rows that belong to the header."""
    sheet, sale = header.sheet, header.roles["sold"]
    places = [*header.roles.values(), *header.returns]
    columns = sheet.columns(header.row, {place: header.titles[place] for place in places})
    sold = columns[sale]
    # Every record has a date or a period of sale, so only rows without one need a closer look.
    keep = sold.each(_may_be_a_sale, bool)
    suspects = np.flatnonzero(~keep)
    numbers = sold.rows[suspects].tolist()
    for suspect, number, row in zip(suspects, numbers, sheet.pick(numbers), strict=False):
        if not any(cell.strip() for cell in row):
            continue
        if is_total(row):
            notes.append(f"Skipped row {number}, a total.")
        elif fold(cell_at(row, sale)) == fold(header.titles[sale]) != "":
            notes.append(f"Skipped row {number}, which repeats the header.")
        elif number == header.row + 2 and _holds_units(row, header):
            notes.append(f"Skipped row {number}, which describes the columns.")
        else:
            keep[suspect] = True
            break  # this row is about to be refused
    if not keep.any():
        raise InputError(f"{sheet.source}: has a header in row {header.row + 1} but no records.")
    if keep.all():
        return columns
    return {place: column.where(keep) for place, column in columns.items()}


def _may_be_a_sale(text: str) -> bool:
    return text[:1].isdigit() or without_time(text) != text or bool(parse_label(text))


def _holds_units(row: list[str], header: Header) -> bool:
    """Tell a row like "(text), (date), pcs" from a record that has lost its date."""
    product = cell_at(row, header.roles.get("product", len(row))).strip()
    unnamed = not product or product[0] in "([-" or fold(product) in ("text", "name", "string")
    return unnamed and not any(letter.isdigit() for letter in "".join(row))
