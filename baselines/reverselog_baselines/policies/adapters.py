"""Users' own policies: functions, Stable-Baselines3 models and importable names."""

import importlib
import inspect
import sys
from pathlib import Path
from typing import Any

import gymnasium as gym

from reverselog_baselines.policies.base import Policy
from reverselog_env import InputError
from reverselog_env.engine.settlement import BANDS
from reverselog_env.support.errors import unknown_name

_VIEW_BY_ACTION_SHAPE: dict[tuple[int, ...], str] = {(2,): "inventory", (BANDS,): "matching"}


class Foreign(Policy):
    """A callable or a model with ``predict``, and any ``action_mode``, ``view`` or ``reset``."""

    def __init__(self, name: str, own: Any, action_mode: str) -> None:
        if not (callable(own) or hasattr(own, "predict")):
            raise InputError(f"A policy is a name, a callable or a model, not {own!r:.60}.")
        self.name, self._own = name, own
        self.action_mode = getattr(own, "action_mode", action_mode)
        shape = getattr(getattr(own, "action_space", None), "shape", ())
        self.view = getattr(own, "view", _VIEW_BY_ACTION_SHAPE.get(shape, "joint"))

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        if hasattr(self._own, "reset"):
            takes = len(inspect.signature(self._own.reset).parameters)
            self._own.reset(*(env, seed)[:takes])

    def __call__(self, observation: Any) -> Any:
        if hasattr(self._own, "predict"):
            return self._own.predict(observation, deterministic=True)[0]
        return self._own(observation)


def import_policy(name: str) -> Any:
    """Return what ``package.module:attribute`` names. A class is instantiated."""
    module_name, _, attribute = name.partition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except (ImportError, SyntaxError) as error:
        raise InputError(f"Policy {name!r} cannot be imported: {error}.") from None
    if not hasattr(module, attribute):
        public = (entry for entry in vars(module) if not entry.startswith("_"))
        raise unknown_name(f"name in {module_name}", attribute, public)
    found = getattr(module, attribute)
    return found() if isinstance(found, type) else found
