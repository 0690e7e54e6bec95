"""A depot's tables, opened as the records are."""

import itertools
import tomllib
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from reverselog_env.records.cells import MISSING, fold, tidy
from reverselog_env.records.dates import NO_DATE, iso, read_dates
from reverselog_env.records.headers import find_plain_header
from reverselog_env.records.opening import open_sheets
from reverselog_env.records.reading import SIZE_LIMIT
from reverselog_env.records.roles import ROLES
from reverselog_env.records.selection import Condition
from reverselog_env.records.table import Options, Table
from reverselog_env.records.times import without_zeros
from reverselog_env.scenarios.sources import RowsFile
from reverselog_env.support.arrays import Array, Ints

WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
_TITLES = {role: {*ROLES[role][0]} for role in ("product", "serial", "sold", "units")}
_TITLES |= {role: {*own, *_TITLES.get(role, ())} for role, own in WORDS["titles"].items()}


def say(notes: list[str], note: str, *values: Any) -> None:
    """Add one of the notes in ``words.toml``, with its blanks filled in."""
    notes.append(WORDS["notes"][note].format(*values))


def merged(**fields: Any) -> pd.DataFrame:
    """Return the distinct rows of whole numbers, each with the sum of its ``units``."""
    table = pd.DataFrame(fields).astype(np.int64)
    return table.groupby([*table.columns.drop("units")], as_index=False).sum().query("units != 0")


class Now(NamedTuple):
    """The first ``step`` of period 1, which is a day unless the records go by week or month."""

    step: int
    length: int  # of a period

    def period(self, steps: Any) -> Ints:
        """Return the period in which each step lies."""
        return (steps - self.step) // self.length + 1

    def nearest(self, steps: Any) -> Ints:
        """Return the period whose end is nearest to the start of each step."""
        return (2 * (steps - self.step) + self.length) // (2 * self.length)


class Ledger(Table):
    """One of the ``tables`` in ``words.toml``."""

    now: Now

    @classmethod
    def open(cls, key: str, file: RowsFile, product: str) -> Self | None:
        """Return the rows that are about the ``product``, or None if there is only a header."""
        needs, takes = (WORDS["tables"][key][part] for part in ("needs", "takes"))
        roles = {role: _TITLES[role] for role in (*needs, *takes, "product")}
        sheets = open_sheets(file.file, SIZE_LIMIT, file.sheet, file.encoding)
        header = find_plain_header(sheets, roles, needs, file.columns or {})
        body = itertools.islice(header.sheet.rows(), header.row + 1, None)
        if not any(cell.strip() for row in body for cell in row):
            return None
        where = [Condition.parse(text, False) for text in file.where]
        options = Options(None, None, file.date_order, (), None, None, None, where, {})
        names = (table := cls(header, options, [])).peek("product")
        if where or names is None or len({*map(fold, names.texts)}) == 1:
            return table
        where = [Condition.parse(f"{names.name}={product}", False)]
        return cls(header, options._replace(where=where), [])

    def days(self, *roles: str, optional: tuple[str, ...] = ()) -> list[Ints]:
        """Return each role's dates, and then those that are ``optional``, or else ``NO_DATE``."""
        found = {r: without_zeros(self, self[r]) for r in roles + optional if self.has(r)}
        read = read_dates(list(found.values()), self.options.date_order, self.notes)
        days = {role: day.astype(np.int64) for role, day in zip(found, read, strict=True)}
        for role, day in days.items():
            self[role].refuse((day == NO_DATE) & (role in roles), "is not a date. Enter one.")
            late = (day > self.now.step) & (role not in ("warranty_end", "due"))
            self[role].refuse(late, f"is after today.date, {iso(self.now.step)}.")
        return [days.get(role, np.full(self.size, NO_DATE)) for role in roles + optional]

    def names(self, role: str, once: bool = True) -> Array:
        """Return identifiers as text, or "" where there is none. Each may come only ``once``."""
        if not self.has(role):
            return np.full(self.size, "", object)
        names = self[role].each(lambda text: "" if fold(text) in MISSING else tidy(text), object)
        first = pd.Series(self[role].rows).groupby(names).transform("first").to_numpy()
        again = (first != self[role].rows) & (names != "") & once
        self[role].refuse(again, f"is in row {first[again.argmax()]} too. List it once.")
        return names
