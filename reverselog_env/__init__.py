"""Closed-loop warranty logistics as Gymnasium environments. Importing registers the ids."""

from typing import TYPE_CHECKING

from reverselog_env import ids
from reverselog_env.support.errors import InputError
from reverselog_env.support.lazy import lazy_names

if TYPE_CHECKING:
    from reverselog_env.envs.single import ReverseLogEnv
    from reverselog_env.envs.vector import ReverseLogVectorEnv
    from reverselog_env.scenarios import Scenario, built_in_scenarios

__all__ = ["InputError", "ReverseLogEnv", "ReverseLogVectorEnv", "Scenario", "built_in_scenarios"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "reverselog_env.envs.single": "ReverseLogEnv",
        "reverselog_env.envs.vector": "ReverseLogVectorEnv",
        "reverselog_env.scenarios": "Scenario built_in_scenarios",
    },
)

ids.register()
