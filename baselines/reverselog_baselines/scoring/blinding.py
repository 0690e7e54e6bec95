"""Playing a scenario without showing a policy what it may not know."""

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.plain import Alias
from reverselog_env import Scenario
from reverselog_env.scenarios.hidden import BELIEVED


def blinded(scenario: Scenario) -> Scenario:
    """Return it with a neutral name, no description, and the believed law for a hidden one."""
    law = {"failure": BELIEVED} if scenario.learning else {}
    return Scenario.load(scenario, name="unseen", description="", **law)


def shown(policy: Policy, scenario: Scenario) -> Policy:
    """Return ``policy`` for envs that say they play ``scenario``, whatever their tapes."""
    blind = Alias(policy, policy.name, None)
    blind.shown = scenario
    return blind
