"""Closed-loop warranty logistics. This one import registers every id and offers every name.

A name's module is imported when the name is first used.
"""

from typing import TYPE_CHECKING

from reverselog_env.support.lazy import lazy_names

_HOMES = {
    "reverselog.advice.advising": "Advice advise",
    "reverselog.offline.recording": "record",
    "reverselog.offline.sets": "record_sets",
    "reverselog.suite.result": "SuiteResult",
    "reverselog.suite.running": "run_suite",
    "reverselog.suite.verifying": "verify_result",
    "reverselog_agents": "Agent SB3VecEnv load_agent train",
    "reverselog_baselines": (
        "InventoryRule MatchingRule Policy Scoreboard Simulation evaluate make_policy "
        "nearest_action simulate sweep exact theory"
    ),
    "reverselog_baselines.tasks.envs": "TaskEnv TaskVectorEnv",
    "reverselog_env": (
        "InputError ReverseLogEnv ReverseLogVectorEnv Scenario built_in_scenarios forecasting "
        "records"
    ),
}
# `from reverselog import *` leaves out the modules, and must work without torch.
_NOT_STARRED = {"SB3VecEnv", "exact", "forecasting", "records", "theory"}

if TYPE_CHECKING:
    from reverselog.advice.advising import Advice as Advice
    from reverselog.advice.advising import advise as advise
    from reverselog.offline.recording import record as record
    from reverselog.offline.sets import record_sets as record_sets
    from reverselog.suite.result import SuiteResult as SuiteResult
    from reverselog.suite.running import run_suite as run_suite
    from reverselog.suite.verifying import verify_result as verify_result
    from reverselog_agents import *  # noqa: F403
    from reverselog_agents import SB3VecEnv as SB3VecEnv
    from reverselog_baselines import *  # noqa: F403
    from reverselog_baselines import exact as exact
    from reverselog_baselines import theory as theory
    from reverselog_baselines.tasks.envs import TaskEnv as TaskEnv
    from reverselog_baselines.tasks.envs import TaskVectorEnv as TaskVectorEnv
    from reverselog_env import InputError as InputError
    from reverselog_env import ReverseLogEnv as ReverseLogEnv
    from reverselog_env import ReverseLogVectorEnv as ReverseLogVectorEnv
    from reverselog_env import Scenario as Scenario
    from reverselog_env import built_in_scenarios as built_in_scenarios
    from reverselog_env import forecasting as forecasting
    from reverselog_env import records as records
else:
    __all__ = sorted(set(" ".join(_HOMES.values()).split()) - _NOT_STARRED)

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
