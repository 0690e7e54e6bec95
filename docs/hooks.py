"""Hooks for MkDocs, which let one set of pages read well both in the repository and in the site.

Links are written as they are in the repository. The site gets a copy of each file outside ``docs``
that a page links to, so a link to a missing one fails the build as any other broken link does.
"""

import ast
import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
OUTER_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
SHOWN_AS = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml"}
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
TABLE = re.compile(r"^<!-- table: (\S+) (\w+) -->$", re.M)


def table(path: str, name: str) -> str:
    """Return the dict ``name`` of a source file as a table of names and meanings."""
    for node in ast.parse((ROOT / path).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            rows = [f"| `{key}` | {text} |" for key, text in ast.literal_eval(node.value).items()]
            return "\n".join(["| Name | Meaning |", "|---|---|", *rows])
    raise LookupError(f"{path} has no {name}.")


def with_tables(text: str) -> str:
    """Fill in the tables that a page takes from the code."""
    return TABLE.sub(lambda match: table(*match.groups()), text)


def place(path: Path) -> str:
    """Return where the site keeps a file of the repository."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    shown = path.suffix in SHOWN_AS or path.is_dir()
    return OUTER_PAGES.get(path, f"files/{path.relative_to(ROOT).as_posix()}{'.md' * shown}")


def listing(path: Path) -> str:
    """Return a page that shows a text file, or the names in a folder."""
    if path.is_dir():
        text = "\n".join(sorted(each.name for each in path.iterdir()))
    else:
        text = path.read_text(encoding="utf-8")
    head = f"---\nsearch:\n  exclude: true\n---\n# {path.relative_to(ROOT).as_posix()}"
    return f"{head}\n\n````{SHOWN_AS.get(path.suffix, 'text')}\n{text}\n````\n"


def on_files(files, config):
    from mkdocs.structure.files import File, InclusionLevel

    pages = [*OUTER_PAGES, *DOCS.rglob("*.md")]
    links = (page.parent / link for page in pages for link in LINK.findall(page.read_text("utf-8")))
    for path in [*OUTER_PAGES, *map(Path.resolve, links)]:
        if path.exists() and not path.is_relative_to(DOCS) and place(path) not in files.src_uris:
            shown = path.suffix in SHOWN_AS or path.is_dir()
            source = {"content": listing(path)} if shown else {"abs_src_path": str(path)}
            level = InclusionLevel.UNDEFINED if path in OUTER_PAGES else InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, place(path), inclusion=level, **source))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.startswith("files/"):
        return markdown
    folder, here = Path(page.file.abs_src_path).parent, Path(page.file.src_uri).parent

    def relink(match):
        return Path(os.path.relpath(place((folder / match[0]).resolve()), here)).as_posix()

    return with_tables(LINK.sub(relink, markdown))
