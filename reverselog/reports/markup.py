"""The pieces that every report is made of."""

import base64
import html
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from string import Template

from matplotlib.figure import Figure

from reverselog_env.support.files import write_text
from reverselog_env.support.text import printable


def escaped(text: str) -> str:
    """Return ``text`` as HTML."""
    return html.escape(printable(text))


def paragraphs(lines: Iterable[str]) -> str:
    """Return a paragraph for each line."""
    return "".join(f"<p>{escaped(line)}</p>" for line in lines)


def versions(installed: Mapping[str, str]) -> str:
    """Return the packages' versions in one line."""
    return escaped(", ".join(f"{name} {version}" for name, version in installed.items()))


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], label: Callable[[str], str] = escaped
) -> str:
    """Return a table that scrolls sideways. ``label`` gives the HTML of a row's first cell."""
    head = "".join(f"<th>{escaped(cell)}</th>" for cell in header)
    body = "".join(
        f'<tr><td title="{escaped(name)}">{label(name)}</td>'
        + "".join(f"<td>{escaped(cell)}</td>" for cell in cells)
        + "</tr>"
        for name, *cells in rows
    )
    parts = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="scroll"><table>{parts}</table></div>'


def image(figure: Figure, description: str) -> str:
    """Return ``figure`` as an image that the page itself holds."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    source = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">'


def write_page(path: Path, body: str, *, name: str, **parts: object) -> None:
    """Fill in the template ``body`` with HTML, and write it inside the page's frame."""
    frame, inner = (
        Template(Path(__file__).with_name(each).read_text(encoding="utf-8"))
        for each in ("frame.html", body)
    )
    write_text(path, frame.substitute(name=name, body=inner.substitute(parts)))
