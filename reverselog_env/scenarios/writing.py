"""Writing settings as a commented TOML file."""

import textwrap
from collections.abc import Mapping
from typing import Any

import tomli_w

_WIDTH = 96


def commented_toml(settings: Mapping[str, Any], comments: Mapping[str, str | None]) -> str:
    """Return ``settings`` as TOML, with each key's comment above it."""
    blocks = []
    # TOML wants the plain keys before the first table.
    for key, value in sorted(settings.items(), key=lambda item: isinstance(item[1], dict)):
        comment = textwrap.wrap(comments.get(key) or "", _WIDTH)
        blocks.append("".join(f"# {line}\n" for line in comment) + tomli_w.dumps({key: value}))
    return "\n".join(blocks)
