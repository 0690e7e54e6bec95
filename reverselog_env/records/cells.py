"""Cells as text, and columns of them that know where they came from."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.errors import InputError, unknown_name

MISSING = frozenset(["", *"* - – na n/a #n/a nan nat null none \\n".split()])
_TOTAL = re.compile(r"(grand |sub-?)?totals?( units| returns| ?[:(].*| \d.*)?|sum:?")
# Zero, and the days that it stands for in spreadsheets, databases and Unix.
_NO_DATE = re.compile(
    r"(0[0.,:/-]*|1899-12-3[01]|1900-01-0[01]|1970-01-01|0?[01][./-]0?[01][./-]1900"
    r"|(30[./-]12|12[./-]30)[./-]1899)([ T][0:.]+)?"
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\u200b\ufeff]")


class UnreadableRowsError(InputError):
    """Some ``rows`` of a ``column`` are faulty, and the others can be read without them."""

    column: "Column"
    rows: Ints


def tidy(text: str) -> str:
    """Return a name as it looks: without stray spaces, and with one spelling of each accent."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(text: str) -> str:
    """Return the form in which cells are compared, without case or full-width letters."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def header_key(text: str) -> str:
    """Reduce "Sale date (UTC)", "sale_date" and "SaleDate" to one key."""
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", fold(text))


def is_zero_date(text: str) -> bool:
    """Say whether a cell is what programs write in a column of dates where there is none."""
    return bool(_NO_DATE.fullmatch(text.strip()))


def title_words(text: str) -> list[str]:
    """Split "QtyReturned (pcs)" into its words."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def counted(count: int, noun: str) -> str:
    """Spell a number of things."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_total(row: Sequence[str]) -> bool:
    """Say whether a row is labelled as a sum of the others."""
    return any(_TOTAL.fullmatch(fold(cell)) for cell in row)


def cell_text(value: Any) -> str:
    """Spell a workbook's or a DataFrame's value so that it can be read in only one way."""
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float | np.floating):
        text = repr(float(value)).removesuffix(".0")
        # Three decimals could be taken for a group of thousands.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return str(value)


class NumberTexts(Sequence[str]):
    """Numbers that are spelled only if asked for, since a million texts are slow to make."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return cell_text(self.values[index])


@dataclass(frozen=True)
class Column:
    """A column's ``texts`` and, for each row, the index of its text.

    A million rows hold only a few thousand dates, so each text is kept and parsed once. Only in
    a column whose cells mostly differ may a text be kept twice.
    """

    source: str
    name: str
    texts: Sequence[str]
    codes: Ints
    rows: Ints  # as the user's editor numbers them
    transposed: bool = False  # in the user's editor, this is a row

    @classmethod
    def of(cls, source: str, name: str, cells: Any, rows: Any, transposed: bool = False) -> Self:
        """Make a column from its ``cells``, which are all text."""
        codes, texts = pd.factorize(np.asarray(cells, dtype=object))
        return cls(source, name, texts.tolist(), codes, np.asarray(rows), transposed)

    @property
    def numbers(self) -> Floats | None:
        """The cells, if the parser found them all to be plain numbers."""
        return self.texts.values[self.codes] if isinstance(self.texts, NumberTexts) else None

    def each(self, parse: Callable[[str], Any], dtype: Any) -> Array:
        """Return ``parse`` of each row's text."""
        return np.array([parse(text) for text in self.texts], dtype=dtype)[self.codes]

    def filled(self) -> Array:
        """Mark the rows that have a value."""
        return self.each(lambda text: fold(text) not in MISSING, bool)

    def written(self) -> Array:
        """Mark the rows that have any text, even a word for no value."""
        return self.each(lambda text: bool(text.strip()), bool)

    def or_zero(self) -> Self:
        """Return the column with 0 where it has no value."""
        return self.mapped(lambda text: "0" if fold(text) in MISSING else text)

    def where(self, keep: Array) -> Self:
        """Return the rows to ``keep``."""
        codes, used = pd.factorize(self.codes[keep])
        texts = [self.texts[code] for code in used.tolist()]
        return replace(self, texts=texts, codes=codes, rows=self.rows[keep])

    def mapped(self, change: Callable[[str], str]) -> Self:
        """Return the column with each text changed, merging those that become equal."""
        codes, texts = pd.factorize(np.array([change(text) for text in self.texts], dtype=object))
        return replace(self, texts=texts.tolist(), codes=codes[self.codes])

    def describe(self, marked: Array) -> str:
        """Name the first of the ``marked`` rows, with its value."""
        first = int(np.argmax(marked))
        text = self.texts[self.codes[first]].strip()
        value = repr(text[:60]) if text else "an empty cell"
        along, across = ("column", "row") if self.transposed else ("row", "column")
        return f"{along} {self.rows[first]}, {across} {self.name!r}: {value}"

    def refuse(self, bad: Array, problem: str) -> None:
        """Raise for the first of the ``bad`` rows, if there is one."""
        if np.any(bad):
            raise InputError(self._fault(bad, problem))

    def reject(self, bad: Array, problem: str) -> None:
        """As ``refuse``, for faults of single rows, which the caller may choose to skip."""
        if np.any(bad):
            error = UnreadableRowsError(self._fault(bad, problem))
            error.column, error.rows = self, self.rows[bad]
            raise error

    def require(self, values: Set[str]) -> None:
        """Refuse ``values`` that the caller named, and that no row has."""
        for value in sorted(values - {*self.texts}):
            known = sorted({*self.texts} - MISSING)
            raise unknown_name(f"{self.name!r} value", value, known, self.source)

    def in_sequence(self, periods: Array, remedy: str) -> Ints:
        """Return the order of the rows' ``periods``, which may neither repeat nor skip one."""
        order = np.argsort(periods, kind="stable")
        misplaced = np.zeros(len(order), dtype=bool)
        misplaced[order[1:]] = np.diff(periods[order]) != 1
        self.refuse(misplaced, f"repeats a period or follows a missing one. {remedy}")
        return order

    def _fault(self, bad: Array, problem: str) -> str:
        count, lines = np.count_nonzero(bad), "columns" if self.transposed else "rows"
        others = f" {count:,} {lines} have this problem." if count > 1 else ""
        return f"{self.source}: {self.describe(bad)} {problem}{others}"
