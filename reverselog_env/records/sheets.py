"""A workbook's page, delimited text and a DataFrame, each as a grid of text."""

import csv
import io
import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from reverselog_env.records.cells import Column, NumberTexts, cell_text, tidy
from reverselog_env.records.dates import is_date, without_time
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_ROWS = 200
RAGGED = -1  # the place of a column that is empty wherever a row fits the header
_ISO_TIMES = re.compile(r"(?:.{10}[ T]\d\d:\d\d[\d:.+Z-]*+\n|\n)*+", re.ASCII)


class Hints(NamedTuple):
    """The places of columns that can be read faster for knowing what they probably hold."""

    varied: set[int]  # few cells are alike, so it does not pay to look for those that are
    numeric: set[int]


class Sheet:
    """A grid of text. Rows are indexed from 0, and numbered from 1 in messages."""

    decimal_mark: str | None = "."  # the one to assume where the numbers do not show it
    transposed = False
    ragged = (  # what is wrong with a row that does not fit the header
        "lies beyond the last header. Name that column, or put quotation marks around values "
        "that contain the separator."
    )

    def __init__(self, source: str, form: str, grid: list[list[str]]) -> None:
        self.source, self.form, self._grid = source, form, grid
        self._numbers = np.arange(len(grid)) + 1

    def rows(self) -> Iterator[list[str]]:
        """Yield each row, empty ones too."""
        return iter(self._grid)

    def columns(self, header: int, names: dict[int, str], hints: Hints) -> dict[int, Column]:
        """Return what lies below row ``header`` in the columns that ``names`` names."""
        body, numbers = self._grid[header + 1 :], self._numbers[header + 1 :]
        cells = {place: [cell_at(row, place) for row in body] for place in names}
        return {
            place: Column.of(self.source, name, cells[place], numbers, self.transposed)
            for place, name in names.items()
        }

    def heading(self, header: int) -> list[str]:
        """Return the cells above row ``header``."""
        return [tidy(cell) for row in itertools.islice(self.rows(), header) for cell in row]

    def pick(self, numbers: Sequence[int]) -> Iterator[list[str]]:
        """Yield the whole rows that have these ascending ``numbers``."""
        wanted = set(numbers)
        rows = itertools.islice(self.rows(), max(wanted, default=0))
        return (row for number, row in enumerate(rows, 1) if number in wanted)


class TransposedSheet(Sheet):
    """Another sheet, with its columns for rows. The column of ``titles`` comes first."""

    transposed = True

    def __init__(self, sheet: Sheet, rows: list[list[str]], top: int, titles: int) -> None:
        self._above = sheet.heading(top)
        grid = [list(column) for column in itertools.zip_longest(*rows[top:], fillvalue="")]
        order = [titles, *(at for at in range(len(grid)) if at != titles)]
        super().__init__(sheet.source, f"{sheet.form}, transposed", [grid[at] for at in order])
        self._numbers, self.decimal_mark = np.array(order) + 1, sheet.decimal_mark

    def heading(self, header: int) -> list[str]:
        return self._above

    def pick(self, numbers: Sequence[int]) -> Iterator[list[str]]:
        return (self._grid[self._numbers.tolist().index(number)] for number in numbers)


class TextSheet(Sheet):
    """Delimited text, of which only the columns asked for are ever held as cells."""

    def __init__(self, source: str, text: str, encoding: str) -> None:
        if "\0" in text or "\r" in text:
            text = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
        text = text.rstrip()
        declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
        text = re.sub(r'\A(```\w*|"?(?i:sep)=."?)(?=\n)', "", text).removesuffix("\n```")
        self.source, self.data, self.encoding = source, text.encode(errors="replace"), encoding
        self._separator = declared[1] if declared else max(_SEPARATORS, key=self._rows_split_by)
        self.form = f"{encoding}, {_SEPARATORS.get(self._separator, repr(self._separator))}"
        self.decimal_mark = "." if self._separator == "," else None

    def _split(self, separator: str) -> Iterator[list[str]]:
        lines = io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(
                f"{self.source}: line {reader.line_num} is not part of a table ({error}). "
                "Look for a quotation mark that is never closed."
            ) from None

    def _rows_split_by(self, separator: str) -> tuple[int, bool]:
        sample = itertools.islice(self._split(separator), _SAMPLE_ROWS)
        count = sum(len(row) > 1 for row in sample)
        return count, count == 0 and separator == ","

    def rows(self) -> Iterator[list[str]]:
        return self._split(self._separator)

    def columns(self, header: int, names: dict[int, str], hints: Hints) -> dict[int, Column]:
        # A header may have two rows, either of them the longer.
        top = self.pick([header, header + 1])
        width = max(*names, *(at for row in top for at, title in enumerate(row) if title.strip()))
        beyond = width + 1
        sample = list(itertools.islice(self.rows(), header + 1, header + _SAMPLE_ROWS))
        timed = {p for p in names if any(_is_timestamp(cell_at(row, p)) for row in sample)}
        kinds = {p: "object" if p in hints.varied | timed else "category" for p in [*names, beyond]}
        frame = self._with_numbers(header, kinds, hints.numeric, sample)
        if frame is None:
            frame = self._frame(kinds, 0).iloc[header + 1 :]
        numbers = np.arange(len(frame)) + header + 2
        extra = Column(self.source, f"number {beyond + 1}", *_coded(frame[str(beyond)]), numbers)
        return {RAGGED: extra} | {
            place: Column.of(self.source, name, _whole_days(frame[str(place)].tolist()), numbers)
            if place in timed
            else Column(self.source, name, *_coded(frame[str(place)]), numbers)
            for place, name in names.items()
        }

    def _with_numbers(
        self, header: int, kinds: dict[int, str], numeric: set[int], sample: list[list[str]]
    ) -> pd.DataFrame | None:
        """Parse the rows below ``header``, if the ``numeric`` columns hold only plain numbers."""
        if not (numeric and sample and self.decimal_mark == "."):
            return None
        try:
            # The parser would take "True" for 1, so the first cells must bear it out.
            first = {str(place): float(cell_at(sample[0], place)) for place in numeric}
            frame = self._frame(kinds | dict.fromkeys(numeric, "float64"), header + 1)
        except ValueError:
            return None
        numbers = frame[list(first)].to_numpy()
        sound = np.isfinite(numbers).all() and np.allclose(numbers[:1], list(first.values()))
        return frame if sound else None

    def _frame(self, kinds: dict[int, str], skipped: int) -> pd.DataFrame:
        """Parse the columns that have a kind, less the first rows."""
        # A made-up first line, one cell wider than the header, lets short rows through and
        # catches the overflow of long ones.
        # A second, of words, keeps pandas 3 from making numbers of categories like "007".
        places = range(max(kinds) + 1)
        words = ["0" if kinds.get(place) == "float64" else "text" for place in places]
        top = "".join(self._separator.join(line) + "\n" for line in (map(str, places), words))
        try:
            return pd.read_csv(
                io.BytesIO(top.encode() + self.data),
                sep=self._separator,
                usecols=list(kinds),
                index_col=False,
                dtype={str(place): kind for place, kind in kinds.items()},
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                skiprows=range(2, skipped + 2),
            ).iloc[1:]
        except pd.errors.ParserError as error:
            raise InputError(
                f"{self.source}: is not a table ({str(error).split(': ')[-1].strip()}). "
                "Look for a quotation mark that is never closed."
            ) from None


class FrameSheet(Sheet):
    """A DataFrame, numbered as if saved: its column names are row 1."""

    def __init__(self, frame: pd.DataFrame) -> None:
        labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
        self._frame = frame.reset_index(allow_duplicates=True) if labelled else frame
        self.source, self.form = "DataFrame", "its header counted as row 1"

    def rows(self) -> Iterator[list[str]]:
        cells = itertools.chain([self._frame.columns], self._frame.itertuples(index=False))
        return ([cell_text(cell) for cell in row] for row in cells)

    def pick(self, numbers: Sequence[int]) -> Iterator[list[str]]:
        chosen = self._frame.iloc[[number - 2 for number in numbers]]
        return ([cell_text(cell) for cell in row] for row in chosen.itertuples(index=False))

    def columns(self, header: int, names: dict[int, str], hints: Hints) -> dict[int, Column]:
        columns = {}
        for place, name in names.items():
            cells = self._frame.iloc[header:, place]
            if pd.api.types.is_datetime64_any_dtype(cells):
                cells = cells.dt.tz_localize(None).dt.normalize()
            codes, values = pd.factorize(cells, use_na_sentinel=False)
            texts = [cell_text(value) for value in values]
            numbers = np.arange(len(codes)) + header + 2
            columns[place] = Column(self.source, name, texts, codes, numbers)
        return columns


def _coded(cells: pd.Series) -> tuple[Sequence[str], Ints]:
    """Return a column's texts in the order in which they come, and each row's index among them."""
    if cells.dtype == "float64":
        return NumberTexts(cells.to_numpy()), np.arange(len(cells))
    if cells.dtype != "category":
        return cells.tolist(), np.arange(len(cells))
    codes, used = pd.factorize(cells.cat.codes.to_numpy())
    return cells.cat.categories[used].tolist(), codes


def _is_timestamp(cell: str) -> bool:
    return ":" in cell and is_date(cell)


def _whole_days(cells: list[str]) -> list[str]:
    """Cut timestamps to their dates at once, since indexing a million distinct texts is slow."""
    if _ISO_TIMES.fullmatch("\n".join(cells) + "\n"):
        return [cell[:10] for cell in cells]
    return [sys.intern(without_time(cell)) for cell in cells]


def cell_at(row: Sequence[str], place: int) -> str:
    """Return a cell, which is empty past the end of a short row."""
    return row[place] if place < len(row) else ""
