"""What the two ways of planning share."""

from abc import abstractmethod

from reverselog_baselines.policies.stocking.rule import BaseStock, Choice
from reverselog_baselines.policies.stocking.trading import Signs
from reverselog_baselines.policies.view import View, spare_in
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.kit import Memory


class Improver(BaseStock):
    """Starts from the decision of `base-stock`, and may find a better one."""

    def __init__(self, scenario: Scenario, futures: int) -> None:
        super().__init__(scenario)
        self.futures = futures
        self._env: ReverseLogEnv | None = None

    def start(self, env: ReverseLogEnv) -> None:
        super().start(env)
        self._env = env

    def decide(self, view: View, signs: Signs) -> Choice:
        usual = super().decide(view, signs)
        if self._env is None or self.scenario.start + len(self._env.trace()) != view.period:
            raise InputError("The planner needs policy.reset(env), with the env that it plays in.")
        if view.period == self.model.rules.periods - 1:
            return usual
        return self.improve(usual, view, spare_in(view))

    def memory(self) -> Memory:
        """Return what the env's forks start from, which is all that a policy may know."""
        assert self._env is not None
        return self._env._remember("planning")

    @abstractmethod
    def improve(self, usual: Choice, view: View, spare: int) -> Choice:
        """Return the decision to take in place of ``usual``."""
