"""When a vector env starts a sub-env's next episode."""

import enum
from typing import TYPE_CHECKING

import gymnasium.vector

from reverselog_env.support.errors import unknown_name

if TYPE_CHECKING or hasattr(gymnasium.vector, "AutoresetMode"):
    from gymnasium.vector import AutoresetMode
else:

    class AutoresetMode(enum.Enum):
        """Stands in for the enum that Gymnasium has from version 1.1."""

        NEXT_STEP = "NextStep"
        SAME_STEP = "SameStep"
        DISABLED = "Disabled"


def read_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Return the mode that is given as itself, by its name or by its value."""
    known = {name: member for member in AutoresetMode for name in (member.value, member.name)}
    if not isinstance(mode, AutoresetMode) and mode not in known:
        raise unknown_name("autoreset_mode", mode, known)
    return mode if isinstance(mode, AutoresetMode) else known[mode]
