"""Text whose columns are parted by spaces, as programs print tables."""

import itertools
import re
from collections.abc import Iterator, Sequence

from reverselog_env.records.cells import Column
from reverselog_env.records.sheets import RAGGED, Hints, Sheet, TextSheet

# Cells are parted by two spaces or more if some of them hold one, and otherwise by any.
_CELLS = (re.compile(r'"[^"]*"|\S+(?: \S+)*'), re.compile(r'"[^"]*"|\S+'))
_LINES_SAMPLED = 60


class SpacedSheet(Sheet):
    """An empty cell leaves no trace, so a short row must line up with the header."""

    decimal_mark = None
    ragged = "does not line up with the header. Fill in its empty cells, or save the file as CSV."

    def __init__(self, sheet: TextSheet, cell: re.Pattern[str]) -> None:
        text = sheet.data.decode().expandtabs().replace("\xa0", " ")
        self._lines, self._cell = text.split("\n"), cell
        grid = [[part.strip('"') for part in cell.findall(line)] for line in self._lines]
        super().__init__(sheet.source, f"{sheet.encoding}, spaces", grid)

    def columns(self, header: int, names: dict[int, str], hints: Hints) -> dict[int, Column]:
        heading = self._lines[header]
        titles = [match.span() for match in self._cell.finditer(heading)]
        starts, ends = ({span[side]: at for at, span in enumerate(titles)} for side in (0, 1))
        body = range(header + 1, len(self._lines))
        misfits = [""] * len(body)
        for row in (row for row in body if len(self._grid[row]) != len(titles)):
            cells = self._cell.finditer(self._lines[row])
            placed = {starts.get(c.start(), ends.get(c.end())): c[0].strip('"') for c in cells}
            # Under a header with no padding, cells line up only by chance.
            by_chance = "  " not in heading and {*placed} - {0}
            if None in placed or by_chance or len(placed) < len(self._grid[row]):
                misfits[row - body.start] = self._lines[row]
            else:
                self._grid[row] = [placed.get(place, "") for place in range(len(titles))]
        ragged = Column.of(self.source, heading.strip(), misfits, self._numbers[body.start :])
        return super().columns(header, names, hints) | {RAGGED: ragged}


def spaced(sheets: Sequence[Sheet]) -> Iterator[Sequence[Sheet]]:
    """Yield each way to part a file at its spaces, unless its rows have another separator."""
    if not isinstance(sheet := sheets[0], TextSheet):
        return
    top = [",".join(row).strip() for row in itertools.islice(sheet.rows(), _LINES_SAMPLED)]
    parted = [" " in line and not re.search(r"\D,|,\D", line) for line in top if line]
    if 2 * sum(parted) > len(parted):
        yield from ([SpacedSheet(sheet, cell)] for cell in _CELLS)
