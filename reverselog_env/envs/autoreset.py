"""When a vector env starts a sub-env's next episode."""

import enum
from typing import TYPE_CHECKING

import gymnasium.vector

if TYPE_CHECKING or hasattr(gymnasium.vector, "AutoresetMode"):
    from gymnasium.vector import AutoresetMode
else:

    class AutoresetMode(enum.Enum):
        """Stands in for the enum that Gymnasium has from version 1.1."""

        NEXT_STEP = "NextStep"
        SAME_STEP = "SameStep"
        DISABLED = "Disabled"
