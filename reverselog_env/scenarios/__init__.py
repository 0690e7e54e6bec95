"""What an episode is drawn from: sales, failures, warranties, repairs and prices."""

from reverselog_env.scenarios.loading import built_in_scenarios
from reverselog_env.scenarios.scenario import Scenario

__all__ = ["Scenario", "built_in_scenarios"]
