"""Keeping users' names plain text wherever they are shown."""

import unicodedata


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
