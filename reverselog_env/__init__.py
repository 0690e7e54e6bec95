"""Closed-loop warranty logistics as Gymnasium environments. Importing registers the ids."""

import gymnasium

from reverselog_env.envs.settings import ENV_IDS
from reverselog_env.envs.single import ReverseLogEnv
from reverselog_env.envs.vector import ReverseLogVectorEnv
from reverselog_env.scenarios import Scenario, built_in_scenarios
from reverselog_env.support.errors import InputError

__all__ = ["InputError", "ReverseLogEnv", "ReverseLogVectorEnv", "Scenario", "built_in_scenarios"]

for _env_id, (_view, _version) in ENV_IDS.items():
    gymnasium.register(
        _env_id,
        entry_point="reverselog_env:ReverseLogEnv",
        vector_entry_point="reverselog_env:ReverseLogVectorEnv",
        kwargs={"view": _view, "version": _version},
    )
