"""What the two ways of planning share."""

from abc import abstractmethod

from reverselog_baselines.policies.base import Counts
from reverselog_baselines.policies.stocking.rule import BaseStock
from reverselog_baselines.policies.view import View, view_of
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.engine.past import Memory

Choice = tuple[int, int, int]  # what to order, keep and repair


class Improver(BaseStock):
    """Starts from the decision of `base-stock`, and may find a better one."""

    def __init__(self, scenario: Scenario, futures: int) -> None:
        super().__init__(scenario)
        self.futures = futures
        self._env: ReverseLogEnv | None = None

    def start(self, env: ReverseLogEnv) -> None:
        self._env = env

    def decide(self, counts: Counts) -> Choice:
        usual, view = super().decide(counts), view_of(self.model, counts)
        if self._env is None or len(self._env.trace()) != view.period:
            raise InputError("The planner needs policy.reset(env), with the env that it plays in.")
        if view.period == self.model.rules.periods - 1:
            return usual
        return self.improve(usual, view, max(int(view.stock.sum() - view.claims.sum()), 0))

    def memory(self) -> Memory:
        """Return what the env's forks start from, which is all that a policy may know."""
        assert self._env is not None
        return self._env._remember("planning")

    @abstractmethod
    def improve(self, usual: Choice, view: View, spare: int) -> Choice:
        """Return the decision to take in place of ``usual``."""
