"""Training with Stable-Baselines3."""

import importlib.util
import math
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from reverselog_agents.training.arenas import ENVS_PER_SCENARIO, Arenas, Validation
from reverselog_agents.training.judge import Judge
from reverselog_agents.training.models import build_model, export_actor
from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.run_folder import LOGS
from reverselog_agents.training.vec_env import SB3VecEnv
from reverselog_env import Scenario
from reverselog_env.ids import TASK_MODES
from reverselog_env.kit import Array, blueprint_of
from reverselog_env.scenarios.mixes import Mix


def _gain(scenario: Scenario, action_mode: str) -> float:
    """Return what makes rewards alike at every size: regret grows as the root of the claims."""
    scaled_already = action_mode in TASK_MODES
    return 1.0 if scaled_already else math.sqrt(blueprint_of(scenario).model.rules.unit)


class TrainingEnv(VecEnvWrapper):
    """Groups of envs with scaled rewards. Of many scenarios, a group draws one per episode."""

    def __init__(self, mix: Mix, recipe: Recipe, arenas: Arenas, seed: int) -> None:
        self._mix, self._recipe = mix, recipe
        self._arguments = arenas.options | ({"shadow": True} if recipe.shadow else {})
        self._next_seed = seed
        size = recipe.envs if mix.only else ENVS_PER_SCENARIO
        self._rows = [slice(i, min(i + size, recipe.envs)) for i in range(0, recipe.envs, size)]
        self._groups = [self._new_group(rows) for rows in self._rows]
        self.venv, self.class_attributes = self._groups[0][0], {}
        vars(self.venv.action_space)["scenarios"] = mix.name  # and not one group's draw
        VecEnv.__init__(self, recipe.envs, self.venv.observation_space, self.venv.action_space)

    def _new_group(self, rows: slice) -> tuple[SB3VecEnv, float]:
        recipe = self._recipe
        scenario = self._mix.draw(self._next_seed)
        group = SB3VecEnv(rows.stop - rows.start, scenario, reward=recipe.reward, **self._arguments)
        group.seed(self._next_seed)
        self._next_seed += group.num_envs
        return group, recipe.reward_gain * _gain(scenario, recipe.action_mode)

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


class SB3Training(BaseCallback):
    """A model and its callback. ``seeds`` are the model's, and the first of its envs'."""

    def __init__(
        self, mix: Mix, arenas: Arenas, validation: Validation, seeds: tuple[int, int]
    ) -> None:
        super().__init__()
        self._recipe, sample = arenas.recipe, validation.observations()
        envs = TrainingEnv(mix, self._recipe, arenas, seeds[1])
        self._model = build_model(self._recipe, envs, sample, seeds[0])

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a checkpoint."""
        self._model.set_parameters(state["parameters"])
        if state["entropy"] is not None:
            self._model.log_ent_coef.data.copy_(state["entropy"].data)

    def learn(self, steps: int, judge: Judge) -> None:
        """Go on from ``steps`` to the recipe's, with logs for TensorBoard if that is installed."""
        model, logger = self._model, Logger(None, [])
        if importlib.util.find_spec("tensorboard"):
            logger = configure(str(judge.run.folder / LOGS), ["tensorboard"])
        model.num_timesteps = steps
        model.set_logger(logger)
        self._judge = judge
        model.learn(self._recipe.steps - steps, self, reset_num_timesteps=False)
        logger.close()

    def _on_rollout_start(self) -> None:
        if self._judge.is_due(self.model.num_timesteps):
            self._validate()

    def _on_training_end(self) -> None:
        self._validate()

    def _on_step(self) -> bool:
        self._judge.advance(self.num_timesteps)
        return True

    def _validate(self) -> None:
        model, actor = self.model, export_actor(self.model, self._recipe)
        entropy = getattr(model, "log_ent_coef", None)
        state = {"parameters": model.get_parameters(), "entropy": entropy}
        regret = self._judge.validate(model.num_timesteps, actor, state, model)
        self.logger.record("validation/regret", regret)
