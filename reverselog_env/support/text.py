"""Plain text: tables, and users' names wherever they are shown."""

import unicodedata
from collections.abc import Sequence


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a table whose first column is text and whose others are numbers."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (header, *rows)
    ]


def printable(name: object) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) == "Cc" else letter
        for letter in str(name)
    )


def plot_label(name: object) -> str:
    """Escape what Matplotlib reads as mathematics, or as an order to leave out of a legend."""
    label = printable(name).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def spreadsheet_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
