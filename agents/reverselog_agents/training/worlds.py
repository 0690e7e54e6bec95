"""The envs that a recipe trains and validates in."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.vec_env import SB3VecEnv
from reverselog_baselines.seeds import VALIDATION_SEED
from reverselog_env import ReverseLogVectorEnv, Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.arrays import Array, Floats

_ENVS_PER_SCENARIO = 16


def _gain(scenario: Scenario) -> float:
    """Return what makes rewards alike at every size: regret grows as the root of the claims."""
    return math.sqrt(blueprint_of(scenario).model.rules.unit)


class TrainingEnv(VecEnvWrapper):
    """Groups of envs with scaled rewards. Of many scenarios, a group draws one per episode."""

    def __init__(self, mix: Mix, recipe: Recipe, seed: int) -> None:
        self._mix, self._recipe = mix, recipe
        self._next_seed = seed
        size = recipe.envs if mix.only else _ENVS_PER_SCENARIO
        self._rows = [slice(i, min(i + size, recipe.envs)) for i in range(0, recipe.envs, size)]
        self._groups = [self._new_group(rows) for rows in self._rows]
        self.venv, self.class_attributes = self._groups[0][0], {}
        VecEnv.__init__(self, recipe.envs, self.venv.observation_space, self.venv.action_space)

    def _new_group(self, rows: slice) -> tuple[SB3VecEnv, float]:
        recipe = self._recipe
        scenario = self._mix.draw(self._next_seed)
        group = SB3VecEnv(rows.stop - rows.start, scenario, **_options(recipe, recipe.reward))
        group.seed(self._next_seed)
        self._next_seed += group.num_envs
        return group, recipe.reward_gain * _gain(scenario)

    def seed(self, seed: int | None = None) -> list[None]:
        """Ignore the model's seed, which would stray into the seeds kept for scoring."""
        return [None] * self.num_envs

    def reset(self) -> Array:
        """Start every episode."""
        return np.concatenate([group.reset() for group, _ in self._groups])

    def step_async(self, actions: Array) -> None:
        """Hand each group its actions."""
        for (group, _), rows in zip(self._groups, self._rows, strict=True):
            group.step_async(actions[rows])

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        """Step each group."""
        steps, infos = [], []
        for place, (group, gain) in enumerate(self._groups):
            observations, rewards, done, group_infos = group.step_wait()
            if self._mix.only is None and done[0]:
                self._groups[place] = self._new_group(self._rows[place])
                observations = self._groups[place][0].reset()
            steps.append((observations, gain * rewards, done))
            infos += group_infos
        observations, rewards, done = (np.concatenate(part) for part in zip(*steps, strict=True))
        return observations, rewards, done, infos


class Validation:
    """Fixed episodes that training never sees."""

    def __init__(self, mix: Mix, recipe: Recipe) -> None:
        episodes = recipe.validation_episodes if mix.only else _ENVS_PER_SCENARIO
        groups = range(-(-recipe.validation_episodes // episodes))
        scenarios = [mix.draw(VALIDATION_SEED + group) for group in groups]
        if all(isinstance(member, Scenario) for member in mix.members):
            scenarios = mix.examples()
            episodes = -(-recipe.validation_episodes // len(scenarios))
        options = _options(recipe, "smooth-regret")
        self._envs = [ReverseLogVectorEnv(episodes, each, **options) for each in scenarios]

    def regret(self, actor: Callable[[Floats], Floats]) -> float:
        """Return mean regret with expected fees; over several scenarios, its geometric mean."""
        regrets = [max(self._play(envs, actor), 1e-9) for envs in self._envs]
        return float(np.exp(np.log(regrets).mean()))

    def observations(self) -> Floats:
        """Return what the all-zero action observes."""
        seen = []

        def watch(observations: Floats) -> Floats:
            seen.append(observations)
            return np.zeros((len(observations), len(self._envs[0].action_names)))

        for envs in self._envs:
            self._play(envs, watch)
        return np.concatenate(seen)

    @staticmethod
    def _play(envs: ReverseLogVectorEnv, actor: Callable[[Floats], Floats]) -> float:
        observations, _ = envs.reset(seed=VALIDATION_SEED)
        total = 0.0
        for _ in range(envs.scenario.periods):
            observations, rewards, *_ = envs.step(actor(observations))
            total -= rewards.mean()
        return total * envs.reward_scale


def _options(recipe: Recipe, reward: str) -> dict[str, Any]:
    return {
        "action_mode": recipe.action_mode,
        "reward": reward,
        "view": recipe.view,
        "version": recipe.version or 0,
        "threads": recipe.threads,
    }
