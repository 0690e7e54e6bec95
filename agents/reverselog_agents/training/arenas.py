"""Playing whole episodes side by side, for training and validation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from reverselog_agents.stored.steering import steering_of
from reverselog_agents.training.credit import marginal_worths, trade_slopes, worth_of_arrivals
from reverselog_agents.training.recipes import Recipe
from reverselog_baselines.seeds import VALIDATION_SEED
from reverselog_baselines.tasks.envs import vector_env
from reverselog_env import ReverseLogVectorEnv, Scenario
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.accounts import accounts
from reverselog_env.support.arrays import Floats

ENVS_PER_SCENARIO = 16
Act = Callable[[Floats], Floats]


class Arenas:
    """Makes a run's envs, as its recipe and its agent's card describe them."""

    def __init__(self, recipe: Recipe, card: Mapping[str, Any]) -> None:
        self.recipe = recipe
        self.inputs = len(card["observation"])  # a run of format 2 goes on with fewer features
        self.options: dict[str, Any] = {
            "action_mode": recipe.action_mode,
            "view": recipe.view,
            "version": recipe.version or 0,
            "threads": recipe.threads,
            **(steering_of(card) if recipe.action_mode == "steering" else {}),
        }

    def __call__(self, scenario: Scenario, count: int, reward: str) -> "Arena":
        """Return room for ``count`` episodes."""
        return Arena(vector_env(count, scenario, reward=reward, **self.options), self.inputs)


class Arena:
    """Plays whole episodes in a vector env of one scenario, and shows ``inputs`` entries of each.

    Attributes:
        live: Which entries of an action can change a decision.
    """

    def __init__(self, envs: ReverseLogVectorEnv, inputs: int) -> None:
        self.scenario, self.count = envs.scenario, envs.num_envs
        self._envs, self._inputs = envs, inputs
        self.batch = cast(Any, envs._lineup.shared[0][1])
        self._steered = envs.action_mode == "steering"
        self.live = (
            self.batch.dials.live if self._steered else np.ones(len(envs.action_names), bool)
        )
        self._stock_values: list[Floats] = []  # in hindsight, which the rewards count in

    def play(self, seeds: Sequence[int], group: int, act: Act) -> Floats:
        """Play ``group`` episodes on each seed's tape, and return money by period and episode."""
        observations, _ = self._envs.reset(seed=[seed for seed in seeds for _ in range(group)])
        rewards = np.zeros((self.scenario.periods, self.count))
        status = self.batch.episodes.status
        self._stock_values = [status["stock_value"].copy()]
        for period in range(len(rewards)):
            actions = act(observations[:, : self._inputs]).clip(-1, 1)
            observations, rewards[period], *_ = self._envs.step(actions)
            self._stock_values.append(status["stock_value"].copy())
        return rewards * self._envs.reward_scale

    def credit(self, rewards: Floats, observations: Floats, group: int) -> tuple[Floats, Floats]:
        """After ``play``, return the rewards to learn from and the slopes of any other money.

        Only steering has slopes: those of trading, where orders take time.
        """
        rules = self.batch.model.rules
        journal = self.batch.episodes.journal.T[rules.start :]
        if not (self._steered and rules.order_lead):
            return rewards, np.zeros((*rewards.shape, len(self.live)))
        short_charge = self.scenario.charges.short if self.scenario.charges else 0.0
        worths, dials = marginal_worths(journal, rules, short_charge), self.batch.dials.reach
        # Only what the slopes account for is taken out, so every other cost stays in the reward.
        money = accounts(journal)
        trading = money["sales"] - money["purchases"] + np.diff(self._stock_values, axis=0)
        trading -= rules.holding * journal["inventory"] + short_charge * journal["short"]
        rest = rewards - trading + worth_of_arrivals(journal, worths, group)
        return rest, trade_slopes(journal, worths, rules, observations, dials) * self.live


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
