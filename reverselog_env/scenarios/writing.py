"""Writing settings as a commented TOML file."""

import textwrap
from collections.abc import Mapping
from typing import Any

import tomli_w

_WIDTH = 96


def commented_toml(settings: Mapping[str, Any], comments: Mapping[str, str | None]) -> str:
    """Return ``settings`` as TOML, with each key's comment above it."""
    blocks = []
    unset = dict.fromkeys(key for key in comments if key not in settings)
    # TOML wants the plain keys before the first table.
    for key, value in sorted(
        {**settings, **unset}.items(), key=lambda item: isinstance(item[1], dict)
    ):
        comment = textwrap.wrap(comments.get(key) or "", _WIDTH)
        text = f'# {key} = "none"\n' if value is None else tomli_w.dumps({key: value})
        blocks.append("".join(f"# {line}\n" for line in comment) + text)
    return "\n".join(blocks)
