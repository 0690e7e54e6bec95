"""Training recipes: the TOML files in ``configs/recipes``."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from reverselog_env import Scenario
from reverselog_env.scenarios.base import Positive, Settings, validate
from reverselog_env.support.errors import unknown_name
from reverselog_env.support.files import check_format, configs_folder, read_toml

FORMAT = 1


class Recipe(Settings):
    """How to train. ``hyperparameters`` go to the Stable-Baselines3 class as they are."""

    algo: Literal["ppo", "a2c", "sac", "td3"]
    steps: int = Field(ge=1)
    envs: int = Field(ge=1)
    view: Literal["joint", "inventory", "matching"] = "joint"
    action_mode: Literal["residual", "direct"] = "residual"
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
