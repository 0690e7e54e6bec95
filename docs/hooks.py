"""A hook for MkDocs, which fills in the tables that pages take from the code."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TABLE = re.compile(r"^<!-- table: (\S+) (\w+) -->$", re.M)


def table(path: str, name: str) -> str:
    """Return the dict ``name`` of a source file as a table of names and meanings."""
    for node in ast.parse((ROOT / path).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            rows = [f"| `{key}` | {text} |" for key, text in ast.literal_eval(node.value).items()]
            return "\n".join(["| Name | Meaning |", "|---|---|", *rows])
    raise LookupError(f"{path} has no {name}.")


def on_page_markdown(markdown: str, **_: object) -> str:
    return TABLE.sub(lambda match: table(*match.groups()), markdown)
