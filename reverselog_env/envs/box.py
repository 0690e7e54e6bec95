"""Box actions."""

from typing import Any

import numpy as np
from gymnasium import spaces

from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError

_ONE = np.ones((), np.float32)


class UnitBox(spaces.Box):
    """``Box(-1, 1)`` with a quick ``sample``: Box's own takes longer than a step does."""

    scenarios: str | None = None  # the name of what its env plays
    steering: dict[str, Any] | None = None  # in a steering id, what the entries mean

    def __init__(self, *shape: int, action_mode: str | None = None) -> None:
        super().__init__(-1.0, 1.0, shape, np.float32)
        self.action_mode = action_mode  # a saved model keeps its space, and so can tell its mode

    def sample(self, mask: None = None, probability: None = None) -> Array:
        """Return a uniformly random action."""
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        action = self.np_random.random(self._shape, np.float32)
        return action + action - _ONE


def checked_actions(actions: Any, shape: tuple[int, ...], names: tuple[str, ...]) -> Array:
    """Return ``actions`` as an array, refusing a wrong shape and NaN."""
    try:
        array = np.asarray(actions, np.float64)
    except (TypeError, ValueError):
        hint = " A dict needs action_mode='full'." * isinstance(actions, dict)
        message = f"An action is an array of shape {shape}, not {actions!r:.80}.{hint}"
        raise InputError(message) from None
    if array.shape != shape:
        raise InputError(
            f"The action has shape {array.shape}, but needs {shape}: {', '.join(names)}."
        )
    missing = np.isnan(array)
    if np.count_nonzero(missing):
        *env, entry = np.argwhere(missing)[0]
        whose = f"Env {env[0]}'s" if env else "The"
        raise InputError(f"{whose} action is NaN at entry {entry} ({names[entry]}).")
    return array
