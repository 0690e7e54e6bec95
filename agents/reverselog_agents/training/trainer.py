"""The training loop."""

import dataclasses
import logging
import time
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback

from reverselog_agents.stored.actor import Actor
from reverselog_agents.stored.agent import ACTOR, describe
from reverselog_agents.training.models import build_model, export_actor
from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.run_folder import RunFolder
from reverselog_agents.training.worlds import TrainingEnv, Validation
from reverselog_baselines.scoring.evaluation import Progress
from reverselog_baselines.seeds import training_seed
from reverselog_env import ReverseLogEnv
from reverselog_env.scenarios.mixes import Mix, as_data
from reverselog_env.support.versions import installed_versions

_log = logging.getLogger("reverselog")


def run_training(
    mix: Mix,
    recipe: Recipe,
    seed: int,
    run: RunFolder,
    resume: bool,
    progress: Progress | None,
) -> None:
    """Train to ``recipe.steps``, from nothing or from the folder's checkpoint."""
    state = run.read_checkpoint() if resume else None
    done = int(run.curve[-1]["steps"]) if state else 0
    if done >= recipe.steps:
        _log.info("The run already has %s steps. To go on, ask for more.", f"{done:,}")
        run.draw_curve()
        return
    # A resumed run takes fresh env seeds, so that it does not replay its first episodes.
    env = TrainingEnv(mix, recipe, training_seed(seed) + done)
    validation = Validation(mix, recipe)
    threads = torch.get_num_threads()
    torch.set_num_threads(recipe.threads)
    try:
        model = build_model(recipe, env, validation.observations(), seed)
        card = describe(
            ReverseLogEnv(mix, recipe.action_mode, view=recipe.view, version=recipe.version or 0)
        )
        if mix.only is None:
            card["scenarios"] = as_data(mix)
        judge = _Judge(recipe, run, validation, progress)
        with run.claimed():
            if state is None:
                run.clear()
            else:
                _restore(model, state, done)
                best = Actor.load(run.folder / ACTOR, len(card["observation"]), len(card["action"]))
                judge.best = best.regret
            versions = installed_versions("stable-baselines3", "torch")
            card |= {"recipe": recipe.model_dump(), "seed": seed, "versions": versions}
            run.write_card(card, mix.examples()[0])
            model.set_logger(run.logger())
            model.learn(recipe.steps - done, judge, reset_num_timesteps=False)
            model.logger.close()
            run.draw_curve()
    finally:
        torch.set_num_threads(threads)


def _restore(model: Any, state: dict[str, Any], steps: int) -> None:
    model.set_parameters(state["parameters"])
    if state["entropy"] is not None:
        model.log_ent_coef.data.copy_(state["entropy"].data)
    model.num_timesteps = steps


class _Judge(BaseCallback):
    """Validates at even intervals, keeps the best, and writes a checkpoint each time."""

    def __init__(
        self, recipe: Recipe, run: RunFolder, validation: Validation, progress: Progress | None
    ) -> None:
        super().__init__()
        self._recipe, self._run, self._validation, self._progress = (
            recipe,
            run,
            validation,
            progress,
        )
        self._started = time.monotonic() - (run.curve[-1]["seconds"] if run.curve else 0)
        self.best = float("inf")

    def _on_rollout_start(self) -> None:
        curve, interval = self._run.curve, self._recipe.steps / self._recipe.validations
        if not curve or self.model.num_timesteps // interval > curve[-1]["steps"] // interval:
            self._validate()

    def _on_training_end(self) -> None:
        self._validate()

    def _on_step(self) -> bool:
        if self._progress is not None:
            self._progress(min(self.num_timesteps, self._recipe.steps), self._recipe.steps)
        return True

    def _validate(self) -> None:
        steps, actor = self.model.num_timesteps, export_actor(self.model, self._recipe)
        regret = self._validation.regret(actor)
        if regret < self.best:
            self.best = regret
            self._run.keep_best(self.model, dataclasses.replace(actor, regret=regret, steps=steps))
        seconds = round(time.monotonic() - self._started, 1)
        self._run.curve.append({"steps": steps, "seconds": seconds, "regret": round(regret, 3)})
        self._run.checkpoint(self.model)
        self.logger.record("validation/regret", regret)
