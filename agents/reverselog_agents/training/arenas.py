"""Playing whole episodes side by side, for training and validation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from reverselog_agents.training.credit import marginal_worths, trade_slopes, worth_of_arrivals
from reverselog_agents.training.recipes import Recipe
from reverselog_baselines.policies.steering.layout import FEATURE_SET
from reverselog_baselines.policies.steering.squad import SteeredSquad
from reverselog_baselines.seeds import VALIDATION_SEED, tape_keys
from reverselog_env import ReverseLogVectorEnv, Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.arrays import Floats

ENVS_PER_SCENARIO = 16
Act = Callable[[Floats], Floats]


def env_options(recipe: Recipe, reward: str) -> dict[str, Any]:
    """Return the arguments of a recipe's vector env."""
    return {
        "action_mode": recipe.action_mode,
        "reward": reward,
        "view": recipe.view,
        "version": recipe.version or 0,
        "threads": recipe.threads,
    }


class BoxArena:
    """The env's own observations and actions.

    Attributes:
        live: Which entries of an action can change a decision.
    """

    def __init__(self, scenario: Scenario, recipe: Recipe, count: int, reward: str) -> None:
        self.scenario, self.count = scenario, count
        self._envs = ReverseLogVectorEnv(count, scenario, **env_options(recipe, reward))
        self.live = np.ones(len(self._envs.action_names), bool)

    def play(self, seeds: Sequence[int], group: int, act: Act) -> Floats:
        """Play ``group`` episodes on each seed's tape, and return money by period and episode."""
        observations, _ = self._envs.reset(seed=[seed for seed in seeds for _ in range(group)])
        rewards = np.zeros((self.scenario.periods, self.count))
        for period in range(len(rewards)):
            observations, rewards[period], *_ = self._envs.step(act(observations).clip(-1, 1))
        return rewards * self._envs.reward_scale

    def credit(self, rewards: Floats, observations: Floats, group: int) -> tuple[Floats, Floats]:
        """After ``play``, return the rewards to learn from and the slopes of any other money."""
        return rewards, np.zeros((*rewards.shape, len(self.live)))


class SteeringArena:
    """The same, with features for observations and dials for actions."""

    def __init__(self, scenario: Scenario, constants: Mapping[str, float], count: int) -> None:
        self.scenario, self.count, blueprint = scenario, count, blueprint_of(scenario)
        self._squad = SteeredSquad(blueprint, constants, count)
        self.live = self._squad.dials.live
        self._stock_values: list[Floats] = []  # in hindsight, which the rewards count in

    def play(self, seeds: Sequence[int], group: int, act: Act) -> Floats:
        """As ``BoxArena.play``."""
        squad, batch = self._squad, self._squad.batch
        squad.start(tape_keys(seeds).repeat(group))
        rules, status = batch.model.rules, batch.episodes.status
        rewards, self._stock_values = (
            np.zeros((rules.periods, self.count)),
            [status["stock_value"].copy()],
        )
        for period in range(rules.periods):
            rewards[period] = rules.reward_scale * squad.steer(act(squad.look()))
            self._stock_values.append(status["stock_value"].copy())
        return rewards

    def credit(self, rewards: Floats, observations: Floats, group: int) -> tuple[Floats, Floats]:
        """Where orders take time, return trading as slopes, and only the rest as rewards."""
        batch = self._squad.batch
        journal, rules = batch.episodes.journal.T, batch.model.rules
        if not rules.order_lead:
            return rewards, np.zeros((*rewards.shape, len(self.live)))
        worths, features = marginal_worths(journal, rules), observations.view(FEATURE_SET)[..., 0]
        trading = journal["cash"] + journal["fees"] + np.diff(self._stock_values, axis=0)
        rest = rewards - trading + worth_of_arrivals(journal, worths, group)
        return rest, trade_slopes(journal, worths, rules, features) * self.live


Arena = BoxArena | SteeringArena


class Arenas:
    """Makes a run's arenas. Steering starts from ``constants``, or else from untuned ones."""

    def __init__(self, recipe: Recipe, constants: Mapping[str, float]) -> None:
        self._recipe, self._constants = recipe, constants

    def __call__(self, scenario: Scenario, count: int, reward: str) -> Arena:
        """Return room for ``count`` episodes."""
        if self._recipe.action_mode == "steering":
            return SteeringArena(scenario, self._constants, count)
        return BoxArena(scenario, self._recipe, count, reward)


class Validation:
    """Fixed episodes that training never sees."""

    def __init__(self, mix: Mix, episodes: int, arenas: Arenas) -> None:
        each = episodes if mix.only else ENVS_PER_SCENARIO
        scenarios = [mix.draw(VALIDATION_SEED + group) for group in range(-(-episodes // each))]
        if all(isinstance(member, Scenario) for member in mix.members):
            scenarios = mix.examples()
            each = -(-episodes // len(scenarios))
        self._arenas = [arenas(scenario, each, "smooth-regret") for scenario in scenarios]
        self._seeds = range(VALIDATION_SEED, VALIDATION_SEED + each)
        self.actions = len(self._arenas[0].live)

    def regrets(self, act: Act) -> Floats:
        """Return regret with expected fees, by scenario and episode."""
        return np.array([-arena.play(self._seeds, 1, act).sum(axis=0) for arena in self._arenas])

    def regret(self, act: Act) -> float:
        """Return its mean; over several scenarios, the geometric mean of their means."""
        return float(np.exp(np.log(np.maximum(self.regrets(act).mean(axis=1), 1e-9)).mean()))

    def observations(self) -> Floats:
        """Return what the all-zero action observes."""
        seen = []

        def watch(observations: Floats) -> Floats:
            seen.append(observations)
            return np.zeros((len(observations), self.actions))

        self.regrets(watch)
        return np.concatenate(seen)
