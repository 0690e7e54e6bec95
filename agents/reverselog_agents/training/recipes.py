"""Training recipes: the TOML files in ``configs/recipes``."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from reverselog_env import InputError, Scenario
from reverselog_env.ids import TASK_MODES
from reverselog_env.scenarios.base import Positive, Settings, Share, validate
from reverselog_env.support.errors import unknown_name
from reverselog_env.support.files import check_format, configs_folder, read_toml

FORMAT = 1


class Recipe(Settings):
    """How to train. ``hyperparameters`` are a ``Pairing``, or go to a Stable-Baselines3 class."""

    algo: Literal["ppo", "a2c", "sac", "td3", "paired"]
    steps: int = Field(ge=1)
    envs: int = Field(ge=1)
    view: Literal["joint", "inventory", "matching"] = "joint"
    action_mode: Literal["residual", "direct", "bounded", "steering"] = "residual"
    constants: Literal["base-stock", "watchful"] = "base-stock"
    shadow: bool = False
    reward: Literal["profit", "regret", "smooth-regret"] = "smooth-regret"
    reward_gain: Positive = 1.0
    version: Literal[0, 1] | None = None
    randomise: bool = False
    layers: tuple[Annotated[int, Field(ge=1, le=4096)], ...] = (64, 64)
    activation: Literal["tanh", "relu"] = "tanh"
    noise: Positive = 0.2
    learning_rate: Positive
    final_learning_rate: float | None = Field(None, ge=0)
    validations: int = Field(20, ge=1)
    validation_episodes: int = Field(256, ge=1)
    threads: int = Field(1, ge=1)
    hyperparameters: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        needed: dict[str, Any] = {"constants": "base-stock", "shadow": False}
        if self.action_mode == "steering":
            needed = {"reward": "smooth-regret", "shadow": False} if self.algo == "paired" else {}
        if self.action_mode in TASK_MODES:
            needed |= {"view": "joint", "version": 1}
        for key, value in needed.items():
            if getattr(self, key) not in (value, None):
                raise ValueError(
                    f"{self.algo} with action_mode {self.action_mode!r} needs {key} = {value!r}."
                )
        return self

    def learning_rates(self) -> tuple[float, float]:
        """Return the first and the last."""
        last = self.final_learning_rate
        return self.learning_rate, self.learning_rate if last is None else last


class Pairing(Settings):
    """The hyperparameters of the algorithm ``paired``."""

    group: Literal[1, 2, 4, 8] = 4
    epochs: int = Field(2, ge=1)
    batches: int = Field(8, ge=1)
    gae_lambda: Share = 0.8
    clip_range: Positive = 0.3
    noise_kept: Positive = 0.5
    averaging: Share = 0.0
    restraint: float = Field(0.0, ge=0, allow_inf_nan=False)

    @classmethod
    def of(cls, recipe: Recipe) -> "Pairing":
        """Return those of ``recipe``."""
        for key in recipe.hyperparameters.keys() - cls.model_fields.keys():
            known = (*Recipe.model_fields, *cls.model_fields, *Scenario.model_fields)
            raise unknown_name("paired recipe or scenario key", key, known)
        own = validate(cls, recipe.hyperparameters, "hyperparameters")
        if recipe.envs % own.group:
            raise InputError(f"envs must be a multiple of group, which is {own.group}.")
        return own


def recipe_names() -> list[str]:
    """Return the built-in recipes."""
    return sorted(path.stem for path in (configs_folder() / "recipes").glob("*.toml"))


def load_recipe(source: str | os.PathLike[str], overrides: Mapping[str, Any]) -> Recipe:
    """Return a built-in recipe or a file, with some values changed.

    A key that is not one of the recipe's own is taken as a hyperparameter.
    """
    path = Path(source)
    if source in recipe_names():
        path = configs_folder() / "recipes" / f"{source}.toml"
    elif not path.suffix:
        raise unknown_name("algorithm or recipe", str(source), recipe_names())
    settings = read_toml(path)
    check_format(settings.pop("format", FORMAT), FORMAT, path)
    recipe = validate(Recipe, settings, path).model_dump()
    for key, value in overrides.items():
        table = recipe if key in Recipe.model_fields else recipe["hyperparameters"]
        table[key.removeprefix("hyperparameters.")] = value
    return validate(Recipe, recipe, f"recipe {source}")


def split_overrides(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keys that belong to a scenario, and the others."""
    keys = {*Scenario.model_fields, "records"}
    scenario = {key: value for key, value in overrides.items() if key.partition(".")[0] in keys}
    return scenario, {key: value for key, value in overrides.items() if key not in scenario}
