"""Closed-loop warranty logistics. This one import registers every id and offers every name.

A name's module is imported when the name is first used.
"""

from typing import TYPE_CHECKING

from reverselog_env import InputError
from reverselog_env.support.lazy import lazy_names

if TYPE_CHECKING:
    from reverselog.advice.advising import Advice, advise
    from reverselog.offline.recording import record
    from reverselog.offline.sets import record_sets
    from reverselog.suite.result import SuiteResult
    from reverselog.suite.running import run_suite
    from reverselog.suite.verifying import verify_result
    from reverselog_agents import Agent, load_agent, train
    from reverselog_agents import SB3VecEnv as SB3VecEnv
    from reverselog_baselines import (
        InventoryRule,
        MatchingRule,
        Policy,
        Scoreboard,
        Simulation,
        evaluate,
        make_policy,
        nearest_action,
        simulate,
        sweep,
    )
    from reverselog_baselines import exact as exact
    from reverselog_baselines import theory as theory
    from reverselog_baselines.tasks.envs import TaskEnv, TaskVectorEnv
    from reverselog_env import ReverseLogEnv, ReverseLogVectorEnv, Scenario, built_in_scenarios
    from reverselog_env import forecasting as forecasting
    from reverselog_env import records as records

# SB3VecEnv is left out, since `from reverselog import *` must work without torch.
__all__ = [
    "Advice",
    "Agent",
    "InputError",
    "InventoryRule",
    "MatchingRule",
    "Policy",
    "ReverseLogEnv",
    "ReverseLogVectorEnv",
    "Scenario",
    "Scoreboard",
    "Simulation",
    "SuiteResult",
    "TaskEnv",
    "TaskVectorEnv",
    "advise",
    "built_in_scenarios",
    "evaluate",
    "load_agent",
    "make_policy",
    "nearest_action",
    "record",
    "record_sets",
    "run_suite",
    "simulate",
    "sweep",
    "train",
    "verify_result",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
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
            "ReverseLogEnv ReverseLogVectorEnv Scenario built_in_scenarios forecasting records"
        ),
    },
)
