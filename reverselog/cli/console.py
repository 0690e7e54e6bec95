"""What every command prints with: results on standard output, all else on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from reverselog_env.support.text import printable


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print_lines(message, sys.stderr)


def print_lines(text: str, stream: TextIO | None = None) -> None:
    """Print text that may hold names from a file."""
    print("\n".join(printable(line) for line in text.split("\n")), file=stream)


def print_json(document: dict[str, Any]) -> None:
    """Print one JSON object."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    title: str = "",
    left: int = 1,
    notes: Iterable[str] = (),
) -> None:
    """Print a table whose first ``left`` columns are text and whose others are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 400)
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
    for line in notes:
        console.print(Text(printable(line)))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a ``report(done, total)`` that draws a bar, or logs each tenth outside a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    if sys.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return

    tenths, last = 0, time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal tenths, last
        if 10 * done // total > tenths and time.monotonic() - last > 5:
            tenths, last = 10 * done // total, time.monotonic()
            note(f"{label}: {done:,} of {total:,}")

    yield log
