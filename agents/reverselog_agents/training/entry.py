"""``train``, which checks a request before torch is loaded."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from reverselog_agents.stored.agent import Agent, read_card
from reverselog_agents.stored.loading import load_agent
from reverselog_agents.training.recipes import Recipe, load_recipe
from reverselog_baselines.seeds import check_seed
from reverselog_env.envs.settings import ScenariosLike, lowest_version
from reverselog_env.ids import TASK_MODES, read_task_id
from reverselog_env.scenarios.base import validate
from reverselog_env.scenarios.mixes import Mix, as_data
from reverselog_env.support.errors import InputError, log, require_extra


def train(
    scenario: ScenariosLike | None = None,
    *,
    out: str | os.PathLike[str],
    algo: str | os.PathLike[str] | None = None,
    action_mode: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Agent:
    """Train an agent into the folder ``out``, and return the one that validated best.

    Args:
        scenario: A built-in name, a path, a dict or a ``Scenario``; ``"default"`` if not given.
            Each episode draws from a list of those, or from a family. A task id stands for its
            scenario and its action mode.
        out: The agent's folder.
        algo: ``"ppo"`` (if not given), ``"a2c"``, ``"sac"``, ``"td3"``, ``"paired"``,
            ``"steered"``, or another recipe.
        action_mode: ``"bounded"`` or ``"steering"`` to train in the task ids, if not the recipe's.
        steps: Env steps in all, if not the recipe's. Rounded up to whole rollouts.
        seed: The run's seed; 0 if not given.
        settings: Recipe values to change.
        resume: Go on from the folder's checkpoint. What is not given is taken from the folder,
            and only ``steps`` may differ from it.
        overwrite: Replace the run in the folder.
        progress: Called with the steps done and the total.
    """
    require_extra("agents", "stable_baselines3", "Training")
    scenario, action_mode = read_task_id(scenario, action_mode)
    named_here = {"steps": steps, "action_mode": action_mode}
    changes = dict(settings or {}) | {k: v for k, v in named_here.items() if v is not None}
    asked = Mix("default" if scenario is None else scenario)
    recipe, run_seed = load_recipe(algo or "ppo", changes), seed or 0
    check_seed(run_seed)

    from reverselog_agents.training.run_folder import RunFolder
    from reverselog_agents.training.trainer import run_training

    run = RunFolder(Path(out), resume, overwrite)
    if resume:
        card = read_card(run.folder)
        stored = validate(Recipe, card["recipe"], out)
        trained_on = Mix(card.get("scenarios") or card["scenario"])
        given = recipe.model_dump() | recipe.hyperparameters
        kept = stored.model_dump() | stored.hyperparameters
        named = {key.removeprefix("hyperparameters.") for key in changes} - {"steps"}
        if algo is not None:
            named |= {"algo", "randomise", "action_mode"}
        unused = scenario is None or (stored.randomise and asked.only is not None)
        conflicts = {
            "scenario": not unused and as_data(asked) != as_data(trained_on),
            "seed": seed not in (None, card["seed"]),
        } | {key: given.get(key) != kept.get(key) for key in sorted(named)}
        if differing := [key for key, differs in conflicts.items() if differs]:
            raise InputError(f"{out} was trained with another {', '.join(differing)}.")
        asked, run_seed = trained_on, card["seed"]
        recipe = stored.model_copy(
            update={"steps": recipe.steps if "steps" in changes else stored.steps}
        )
    if recipe.randomise and asked.only is not None:
        if scenario is not None:
            log.warning(
                "The recipe has randomise = true, so it trains on the family 'weekly', not on %r.",
                asked.name,
            )
        asked = Mix("weekly")
    if recipe.version is None:
        version = max(recipe.action_mode in TASK_MODES, *map(lowest_version, asked.examples()))
        recipe = recipe.model_copy(update={"version": int(version)})
    run_training(asked, recipe, run_seed, run, progress)
    return load_agent(Path(out))
