"""Validating a run as it goes."""

import dataclasses
import time
from typing import Any

from reverselog_agents.stored.actor import Actor
from reverselog_agents.training.arenas import Validation
from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.run_folder import RunFolder
from reverselog_baselines.scoring.evaluation import Progress


class Judge:
    """Validates at even intervals, keeps the best, and writes a checkpoint each time."""

    def __init__(
        self, recipe: Recipe, run: RunFolder, validation: Validation, progress: Progress | None
    ) -> None:
        self._recipe, self.run = recipe, run
        self._validation, self._progress = validation, progress
        self._started = time.monotonic() - (run.curve[-1]["seconds"] if run.curve else 0)
        self.best = float("inf")

    def advance(self, steps: int) -> None:
        """Show the progress."""
        if self._progress is not None:
            self._progress(min(steps, self._recipe.steps), self._recipe.steps)

    def is_due(self, steps: int) -> bool:
        """Return whether another interval has passed."""
        curve, interval = self.run.curve, self._recipe.steps / self._recipe.validations
        return not curve or steps // interval > curve[-1]["steps"] // interval

    def validate(self, steps: int, actor: Actor, state: dict[str, Any], model: Any = None) -> float:
        """Return the actor's regret. ``state`` is to resume from, and ``model`` is its archive."""
        regret = self._validation.regret(actor)
        if regret < self.best:
            self.best = regret
            self.run.keep_best(dataclasses.replace(actor, regret=regret, steps=steps), model)
        seconds = round(time.monotonic() - self._started, 1)
        self.run.curve.append({"steps": steps, "seconds": seconds, "regret": round(regret, 3)})
        self.run.checkpoint(state)
        return regret
