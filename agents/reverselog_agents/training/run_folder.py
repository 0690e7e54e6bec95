"""A training run's files. Each is replaced whole, so a kill at any moment leaves a usable run."""

import json
import pickle
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from reverselog_agents.stored.actor import Actor
from reverselog_agents.stored.agent import ACTOR, ARCHIVE, CARD
from reverselog_env import InputError, Scenario
from reverselog_env.support.files import (
    atomic_path,
    check_writable,
    locked,
    write_csv,
    write_text,
)

CHECKPOINT, CURVE, CURVE_PICTURE, LOGS = "checkpoint.pt", "curve.csv", "curve.png", "tensorboard"
SCENARIO, _LOCK = "scenario.toml", ".lock"


class RunFolder:
    """The card, the best actor and model, the latest checkpoint, and the learning curve."""

    def __init__(self, folder: Path, resume: bool, overwrite: bool) -> None:
        check_writable(folder, folder=True)
        if resume and overwrite:
            raise InputError("Choose either resume or overwrite.")
        if resume and not (folder / CHECKPOINT).is_file():
            raise InputError(f"{folder}: has no checkpoint to resume from.")
        self.folder, self.resume, self._fresh = folder, resume, not (resume or overwrite)
        self.curve: list[dict[str, float]] = []
        self._check_empty()

    def _check_empty(self) -> None:
        if self._fresh and any(path.name != _LOCK for path in self.folder.glob("*")):
            raise InputError(
                f"{self.folder} is not empty. Go on with --resume, replace the run with "
                "--overwrite, or choose another --out."
            )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out of the folder, one of which may have started since it was checked."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with locked(self.folder / _LOCK, wait=0):
            self._check_empty()
            yield

    def clear(self) -> None:
        """Remove an earlier run's files, and nothing else."""
        for name in (CARD, ACTOR, ARCHIVE, SCENARIO, CHECKPOINT, CURVE, CURVE_PICTURE):
            (self.folder / name).unlink(missing_ok=True)
        shutil.rmtree(self.folder / LOGS, ignore_errors=True)

    def write_card(self, card: dict[str, Any], scenario: Scenario) -> None:
        """Store the card, and the scenario as a file to score on."""
        write_text(self.folder / SCENARIO, scenario.to_toml())
        write_text(self.folder / CARD, json.dumps(card, indent=1) + "\n")

    def keep_best(self, actor: Actor, model: Any) -> None:
        """Store the actor that validates best so far, and its Stable-Baselines3 model if any."""
        if model is not None:
            with atomic_path(self.folder / ARCHIVE) as scratch:
                model.save(scratch)
        actor.save(self.folder / ACTOR)

    def checkpoint(self, state: dict[str, Any]) -> None:
        """Store the curve, and the latest weights and optimiser as tensors and numbers only."""
        with atomic_path(self.folder / CHECKPOINT) as scratch:
            torch.save(state | {"curve": self.curve}, scratch)
        write_csv(self.folder / CURVE, pd.DataFrame(self.curve))

    def read_checkpoint(self) -> dict[str, Any]:
        """Return the latest checkpoint, and take over its curve."""
        try:
            state = torch.load(self.folder / CHECKPOINT, weights_only=True)
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
            raise InputError(f"{self.folder / CHECKPOINT}: not a whole checkpoint.") from None
        self.curve = state["curve"]
        return dict(state)

    def draw_curve(self) -> None:
        """Draw validation regret against steps."""
        from matplotlib.figure import Figure

        from reverselog_env.rendering.style import policy_colour, save_figure, styled

        curve = pd.DataFrame(self.curve)
        with styled():
            axes = (figure := Figure(figsize=(6, 3.4))).subplots()
            axes.plot(curve["steps"] / 1e6, curve["regret"], ".-", color=policy_colour("agent"))
            axes.set(xlabel="training steps (millions)", ylabel="validation regret (money)")
            axes.set_ylim(bottom=0)
        save_figure(figure, self.folder / CURVE_PICTURE)
