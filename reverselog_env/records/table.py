"""The rows below a header, as columns by role. Every shape is read from one of these."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from reverselog_env.records.cells import Column, fold, header_key, is_total, tidy
from reverselog_env.records.dates import DateOrder, without_time
from reverselog_env.records.guesses import fits
from reverselog_env.records.headers import Header
from reverselog_env.records.numbers import is_number, read_counts
from reverselog_env.records.periods import parse_label
from reverselog_env.records.records import WARNING
from reverselog_env.records.selection import Condition, filters_of, is_status, meeting, void_rows
from reverselog_env.records.sheets import RAGGED, Hints, cell_at
from reverselog_env.support.arrays import Array, Ints
from reverselog_env.support.errors import InputError

ChartColumns = Literal["calendar", "age"]

UNNAMED = "product"
_MAX_PRODUCTS = 10_000
_LABELS_CHECKED = 1000
# Where several columns could play one of these, any will do.
_INTERCHANGEABLE = ("serial", "lot", "cause")


class Options(NamedTuple):
    """How the caller wants the records read."""

    period_days: int | None
    as_of: int | None
    date_order: DateOrder | None
    working: tuple[str, ...]
    duration_unit: str | None
    chart: ChartColumns | None
    cumulative: bool | None
    where: Sequence[Condition]
    skipped: dict[str, Ints]  # the unreadable rows found so far, by source


class Table:
    """Hands out columns, and remembers which were used. ``notes`` gathers what was assumed."""

    def __init__(self, header: Header, options: Options, notes: list[str]) -> None:
        self.header, self.options, self.notes = header, options, notes
        self.source, self.decimal_mark = header.sheet.source, header.sheet.decimal_mark
        if header.row and not header.sheet.transposed:
            notes.append(f"The header of {self.source} ends in row {header.row + 1}.")
        self._filters = filters_of(header, options.where)
        self._columns = _read_body(header, self._filters, options, notes)
        self._check_guesses()
        self.has_states = False  # set once a column of them is read
        self._used: dict[str, int] = {}
        self.wide = [self._columns[place] for place in header.wide]
        self.size = len(next(iter(self._columns.values())).rows)

    def has(self, *roles: str) -> bool:
        """Say whether some column could play one of the ``roles``."""
        return self.header.has(*roles)

    def peek(self, role: str) -> Column | None:
        """Return a role's column, if there is one, without counting it as used."""
        return self._columns[self._place(role)] if self.has(role) else None

    def __getitem__(self, role: str) -> Column:
        self._used[role] = self._place(role)
        return self._columns[self._used[role]]

    def counts(self, role: str) -> Ints:
        """Return a role's numbers of units: 1 without such a column, and 0 in an empty cell."""
        if not self.has(role):
            return np.ones(self.size, np.int64)
        column = self[role]
        return read_counts(column if role == "units" else column.or_zero(), self.decimal_mark)

    def products(self) -> tuple[list[str], Ints]:
        """Return the products' names, and each row's place among them."""
        if not self.has("product"):
            self.notes.append("No column names the product, so all rows are one product.")
            return [UNNAMED], np.zeros(self.size, np.int64)
        column = self["product"]
        if len(column.texts) > _MAX_PRODUCTS:
            raise InputError(
                f"{self.source}: column {column.name!r} names {len(column.texts):,} products, past "
                f"the limit of {_MAX_PRODUCTS:,}. If it holds serial numbers, choose another with "
                f"--columns {self.header.prefix}product=HEADER."
            )
        column = column.mapped(tidy)
        column.reject(
            column.each(lambda name: not name, bool),
            "names no product. Fill it in on every row, merged cells too.",
        )
        spellings: dict[str, str] = {}
        for name in column.texts:
            if (first := spellings.setdefault(fold(name).rstrip("."), name)) != name:
                self.notes.append(f"Took {name!r} and {first!r} for one product.")
        column = column.mapped(lambda name: spellings[fold(name).rstrip(".")])
        return list(column.texts), column.codes

    def warn(self, text: str) -> None:
        """Note a reason to doubt the reading."""
        self.notes.append(WARNING + text)

    def refuse_unused_options(self) -> None:
        """Refuse an option that was meant for another shape than the one that was read."""
        options = self.options
        for flag, given, used, needs in (
            ("--chart", options.chart, self.wide, "Nevada chart"),
            ("--cumulative", options.cumulative, self.wide, "Nevada chart"),
            ("--working", options.working, self.has_states, "states"),
            ("--duration-unit", options.duration_unit, "duration" in self._used, "durations"),
        ):
            if given and not used:
                raise InputError(f"{self.source}: has no {needs} in use, so it takes no {flag}.")

    def account(self, two_tables: bool) -> list[str]:
        """Say which column was taken for what, and warn of unread ones that may matter."""
        titles, prefix = self.header.titles, self.header.prefix
        used = {role: titles.texts[place] for role, place in self._used.items()}
        read = {*self._used.values(), *self.header.wide, *self._filters}
        text = ", ".join(f"{r} = {used[r]!r}" for r in sorted(used, key=self._used.__getitem__))
        unread = {p: repr(name) for p, name in enumerate(titles.texts) if name and p not in read}
        lines = [f"Columns: {text}." + f" Not read: {', '.join(unread.values())}." * bool(unread)]
        for place, column in self._columns.items():
            if place not in self._used.values() and is_status(column.name):
                lines += void_rows(column, prefix, two_tables)
        for title in {each.title for each in self.options.where}:
            if prefix and {*titles.find(title)} - {*self._filters}:
                lines.append(
                    f"{WARNING}The sales have a column {title!r} too, and are not filtered by it. "
                    f'To filter them, give --where "{prefix}{title}=VALUE".'
                )
        if doubtful := [unread[p] for p in unread if titles.may_matter(p, bool(self.wide))]:
            roles = "entered" if prefix else "entered, last_seen, failed, censored, returned"
            lines.append(
                f"{WARNING}Did not use {' or '.join(doubtful)}, which may bear on the answer. If "
                f"so, give the role with --columns {prefix}ROLE=HEADER: {roles} or units."
            )
        for role in (role for role in used if self._used[role] in self.header.places["guessed"]):
            lines.append(
                f"Took {used[role]!r} for {role}, by its name and contents. If it is not that, "
                f"give --columns {prefix}{role}=none."
            )
        for role, name in self.header.named.items():
            if self.has(role) and role not in used:
                lines.append(f"{WARNING}This shape has no use for {role} = {name!r}.")
        return lines

    def _check_guesses(self) -> None:
        """Keep a role that was guessed from the first rows only if the other rows fit it too."""
        places = self.header.places
        for role in () if self.header.wide else ("units", "entered"):
            for column in (self._columns[p] for p in places[role] if p in places["guessed"]):
                if not fits(role, column.name, column.texts, self.has("sold")):
                    places[role] = []

    def _place(self, role: str) -> int:
        places, titles = self.header.places[role], self.header.titles.texts
        exact = [place for place in places if header_key(titles[place]) == header_key(role)]
        if len(exact or places) > 1 and role not in _INTERCHANGEABLE:
            rivals = " and ".join(repr(titles[place]) for place in places)
            raise InputError(
                f"{self.source}: the columns {rivals} could each be {role!r}. Choose with "
                f"--columns {self.header.prefix}{role}=HEADER, or rename one."
            )
        return (exact or places)[0]


def _read_body(
    header: Header, filters: dict[int, list[Condition]], options: Options, notes: list[str]
) -> dict[int, Column]:
    """Return the columns of use, less unwanted and empty rows, totals, and parts of the header."""
    sheet, titles = header.sheet, header.titles.texts
    places = [*(place for each in header.places.values() for place in each), *header.wide]
    places += [*filters, *(place for place, title in enumerate(titles) if is_status(title))]
    # Every record has a date, a period or a number here, so only rows without need a closer look.
    role = next(role for role in (header.key, "duration", "failed", "units") if header.has(role))
    key = header.places[role][0]
    # A total has a number too, so its label must be looked for.
    labelled = [0, *header.places["product"]] if role in ("duration", "units") else []
    varied = {*header.places["serial"], *({*labelled} - {*places})}
    numeric = {key} if role == "duration" else set()
    names = {place: titles[place] for place in places + labelled}
    columns = sheet.columns(header.row, names, Hints(varied, numeric))
    keep = np.ones(len(columns[key].rows), bool)
    if columns[key].numbers is None:
        keep = columns[key].each(_may_be_a_value, bool)
    for place in labelled:
        keep &= ~_totals(columns[place])
    wanted = np.ones_like(keep)
    for place, conditions in filters.items():
        wanted &= meeting(columns[place], conditions)
    if filters:
        notes.append(
            f"The filter keeps {(keep & wanted).sum():,} of {keep.sum():,} rows of {sheet.source}."
        )
    if sheet.source in options.skipped:
        wanted &= ~np.isin(columns[key].rows, options.skipped[sheet.source])
    suspects, keep = np.flatnonzero(wanted & ~keep), wanted & keep
    numbers = columns[key].rows[suspects].tolist()
    line = "column" if sheet.transposed else "row"
    for suspect, number, row in zip(suspects, numbers, sheet.pick(numbers), strict=False):
        if not any(cell.strip() for cell in row):
            continue
        if is_total(row):
            notes.append(f"Skipped {line} {number}, a total.")
        elif fold(cell_at(row, key)) == fold(titles[key]) != "":
            notes.append(f"Skipped {line} {number}, which repeats the header.")
        elif number == header.row + 2 and _holds_units(row, header):
            notes.append(f"Skipped {line} {number}, which describes the columns.")
        elif sheet.transposed and not any(map(str.isdigit, "".join(row))):
            notes.append(f"Skipped {line} {number}, which has no numbers.")
        else:
            keep[suspect] = True
    if not keep.any():
        wanting = "no records that meet the filter" if filters else "no records"
        raise InputError(f"{sheet.source}: has a header in {line} {header.row + 1} but {wanting}.")
    if not keep.all():
        columns = {place: column.where(keep) for place, column in columns.items()}
    if (ragged := columns.pop(RAGGED, None)) is not None:
        ragged.reject(ragged.written(), sheet.ragged)
    return columns


def _totals(column: Column) -> Array:
    """Mark the rows that are labelled as totals. Among many names, only the last may be one."""
    codes = range(len(column.texts))[-_LABELS_CHECKED:]
    totals = np.zeros(len(column.texts), bool)
    totals[codes] = [is_total([column.texts[code]]) for code in codes]
    return totals[column.codes]


def _may_be_a_value(text: str) -> bool:
    return (
        text[:1].isdigit()
        or without_time(text) != text
        or bool(parse_label(text))
        or is_number(text.strip().removesuffix("+"))
    )


def _holds_units(row: list[str], header: Header) -> bool:
    """Tell a row like "(text), (date), pcs" from a record that has lost its date."""
    names = header.places["product"] + header.places["serial"]
    name = cell_at(row, names[0]).strip() if names else ""
    unnamed = not name or name[0] in "([-" or fold(name) in ("text", "name", "string")
    return unnamed and not any(letter.isdigit() for letter in "".join(row))
