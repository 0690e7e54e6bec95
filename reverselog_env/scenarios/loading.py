"""Finding a scenario's TOML, and changing its keys."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reverselog_env.support.errors import InputError, unknown_name
from reverselog_env.support.files import built_in, read_toml

FORMAT = 1
# A table given one of these keys takes another form, so its other keys no longer apply.
_FORM_KEYS = ("law", "file", "values", "weights")
PATH_KEYS = ("cost", "price", "shortage_cost", "salvage_price")
# A table that is given for one of these replaces the old one. Any other changes only its entries.
_WHOLE_TABLES = ("lead_time", "replacement_failure", "replay", "records", "today")
FAMILY_KEYS = ("ranges", "shared", "sometimes")
_DEPOT_FILES = ("records", "stock", "claims", "repairs", "orders", "replacements", "sales")
_RECORDS_KEYS = {"records": "records.file", "product": "records.product"}


def built_in_scenarios() -> list[str]:
    """Return the names that ``Scenario.load`` knows."""
    return list(built_in("scenarios"))


def read_settings(
    source: str | os.PathLike[str] | Mapping[str, Any], defaults: Mapping[str, Any]
) -> tuple[dict[str, Any], str]:
    """Return the settings of a built-in name, a path or a dict, and what errors should call it."""
    if isinstance(source, Mapping):
        base, changed = source.get("base"), [str(key) for key in source if key != "base"]
        name = f"{base} with {', '.join(changed)} changed" if changed else base
        return inherit(source, str(name) if base else "scenario", defaults, "scenario"), "scenario"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is a name, a path, a dict or a Scenario, not {source!r:.60}.")
    path, known = Path(source), built_in("scenarios") | built_in("families")
    if isinstance(source, str) and source in known:
        path = known[source]
    elif not (path.suffix or len(path.parts) > 1 or os.path.isfile(path)):  # noqa: PTH113
        raise unknown_name("scenario", str(source), known)
    settings = read_toml(path)
    if not settings:
        raise InputError(f"{path}: has no settings. `reverselog scenarios default` prints some.")
    anchor_files(settings, path.parent)
    return inherit(settings, path.stem, defaults, path), str(source)


def inherit(
    settings: Mapping[str, Any], name: str, defaults: Mapping[str, Any], source: object
) -> dict[str, Any]:
    """Return ``settings`` laid over those of the built-in scenario that they name as ``base``."""
    if settings.keys() & FAMILY_KEYS:
        raise InputError(
            f"{source}: is a family of scenarios. An env or `train` can draw from it, but this "
            "needs one scenario."
        )
    own, inherited = dict(settings), {}
    if (base := own.pop("base", None)) is not None:
        if base not in built_in_scenarios():
            raise unknown_name("scenario", base, built_in_scenarios(), f"{source}: base")
        inherited = read_settings(base, defaults)[0] | {"description": ""}
    return apply_overrides(inherited | {"name": name}, own, defaults)


def anchor_files(value: Any, folder: Path) -> None:
    """Make each relative ``file`` start from the scenario's own folder."""
    if isinstance(value, dict):
        if isinstance(value.get("records"), str):
            value["records"] = {"file": value["records"]}
        if isinstance(today := value.get("today"), dict):
            today |= {k: {"file": today[k]} for k in _DEPOT_FILES if isinstance(today.get(k), str)}
        if isinstance(value.get("file"), str):
            value["file"] = str(folder / value["file"])
        value = list(value.values())
    for entry in value if isinstance(value, list) else ():
        anchor_files(entry, folder)


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """Read ``KEY=VALUE`` texts. A value is TOML, or else a bare word.

    >>> parse_assignments(["loss=0.1", "replacement_failure=never"])
    {'loss': 0.1, 'replacement_failure': 'never'}
    """
    return {key: _parse_value(text) for key, text in map(_split, assignments)}


def parse_grid(axes: list[str]) -> dict[str, list[Any]]:
    """Read ``KEY=A,B,...`` texts.

    >>> parse_grid(["lead_time=2,[3,4]", "out_of_warranty=repair,scrap"])
    {'lead_time': [2, [3, 4]], 'out_of_warranty': ['repair', 'scrap']}
    """
    grid = {}
    for key, text in map(_split, axes):
        if key in grid:
            raise InputError(f"The grid names {key!r} twice.")
        values = _parse_value(f"[{text}]")
        words = isinstance(values, str)
        grid[key] = [_parse_value(word.strip()) for word in text.split(",")] if words else values
    return grid


def _split(assignment: str) -> tuple[str, str]:
    key, equals, text = (piece.strip() for piece in assignment.partition("="))
    if not (key and equals):
        raise InputError(f"{assignment!r} is not of the form KEY=VALUE.")
    return key, text


def _parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text


def apply_overrides(
    settings: Mapping[str, Any], overrides: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """Return ``settings`` with each plain or dotted key of ``overrides`` set.

    A table changes only the entries that it names, unless it gives the setting another form.
    """
    result = dict(settings)
    changes: list[tuple[list[str], Any]] = []
    for name_given, value in overrides.items():
        key = str(name_given)
        if not isinstance(value, Mapping):
            changes.append((_RECORDS_KEYS.get(key, key).split("."), value))
        elif value and not (key in _WHOLE_TABLES or "." in key or value.keys() & _FORM_KEYS):
            changes += [([key, str(name)], entry) for name, entry in value.items()]
        else:
            changes.append((key.split("."), value))
    changes.sort(key=lambda change: (len(change[0]), change[0][-1] not in _FORM_KEYS))
    for (*tables, key), value in changes:
        if tables and tables[0] in defaults:
            result.setdefault(tables[0], defaults[tables[0]])
        table = result
        for name in tables:
            table[name] = _new_table(name, table.get(name))
            table = table[name]
        reformed = key in _FORM_KEYS and table.get(key) != value
        if reformed and tables and tables[0] not in ("records", "today"):
            table.clear()
        if key in ("shape", "periods", "start", "end"):
            table.pop("weights" if tables == ["sales"] else "values", None)
        table[key] = dict(value) if isinstance(value, Mapping) else value
    return result


def _new_table(name: str, entry: Any) -> dict[str, Any]:
    """Return a table that says what ``entry`` does, and that can be changed without changing it."""
    if isinstance(entry, int | float) and name in PATH_KEYS:
        return {"start": entry, "end": entry}
    if isinstance(entry, int | float) and name == "price_noise":
        return {"spread": entry}
    return dict(entry) if isinstance(entry, dict) else {}
