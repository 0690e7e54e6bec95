"""A training run, from its card to its last checkpoint."""

from collections.abc import Mapping
from typing import Any

import torch

from reverselog_agents.stored.actor import Actor
from reverselog_agents.stored.agent import ACTOR, FORMAT, UNTRAINED, read_card
from reverselog_agents.stored.ranges import ranges_of
from reverselog_agents.training.arenas import Arenas, Validation
from reverselog_agents.training.judge import Judge
from reverselog_agents.training.paired import PairedTraining
from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.run_folder import RunFolder
from reverselog_baselines.policies.steering.dials import DIALS, WIDE_DIALS
from reverselog_baselines.policies.stocking.store import GENERAL, constants_for
from reverselog_baselines.scoring.evaluation import Progress
from reverselog_baselines.seeds import training_seed
from reverselog_baselines.tasks.envs import single_env
from reverselog_env import Scenario
from reverselog_env.ids import TASK_MODES, env_id, task_id
from reverselog_env.scenarios.mixes import Mix, as_data
from reverselog_env.support.errors import log
from reverselog_env.support.versions import installed_versions

_STEPS_PER_DRAW, _MOST_DRAWS = 2000, 2000  # to find a family's ranges
_SPACES = ("format", "env_id", "action_mode", "constants", "dials", "action", "observation")


def run_training(
    mix: Mix, recipe: Recipe, seed: int, run: RunFolder, progress: Progress | None
) -> None:
    """Train to ``recipe.steps``, from nothing or from the folder's checkpoint."""
    state = run.read_checkpoint() if run.resume else None
    done = int(run.curve[-1]["steps"]) if state else 0
    if done >= recipe.steps:
        log.info("The run already has %s steps. To go on, ask for more.", f"{done:,}")
        run.draw_curve()
        return
    card = new_card(mix, recipe, seed, read_card(run.folder) if run.resume else {})
    arenas = Arenas(recipe, card)
    validation = Validation(mix, recipe.validation_episodes, arenas)
    sizes = len(card["observation"]), len(card["action"])
    threads = torch.get_num_threads()
    torch.set_num_threads(recipe.threads)
    try:
        # A resumed run takes fresh env seeds, so that it does not replay its first episodes.
        first_seed = training_seed(seed) + done
        training: Any
        if recipe.algo == "paired":
            training = PairedTraining(mix, arenas, validation, first_seed)
        else:
            from reverselog_agents.training.sb3 import SB3Training

            training = SB3Training(mix, arenas, validation, (seed, first_seed))
        judge = Judge(recipe, run, validation, progress)
        with run.claimed():
            if state is None:
                run.clear()
            else:
                training.restore(state)
                judge.best = Actor.load(run.folder / ACTOR, *sizes).regret
            run.write_card(card, mix.examples()[0])
            training.learn(done, judge)
            run.draw_curve()
            if Actor.load(run.folder / ACTOR, *sizes).steps == 0:
                log.warning("Warning: the agent in %s learned nothing. %s", run.folder, UNTRAINED)
    finally:
        torch.set_num_threads(threads)


def new_card(mix: Mix, recipe: Recipe, seed: int, earlier: Mapping[str, Any]) -> dict[str, Any]:
    """Return the agent's card. A resumed run keeps the spaces of its ``earlier`` one."""
    met = mix.examples()
    card = {key: earlier[key] for key in _SPACES if key in earlier} or _spaces(mix, recipe)
    card["scenario"] = met[0].to_dict()
    if mix.only is None:
        card["scenarios"] = as_data(mix)
    if not all(isinstance(member, Scenario) for member in mix.members):
        draws = min(recipe.steps // _STEPS_PER_DRAW, _MOST_DRAWS)
        met += [mix.draw(training_seed(seed) + draw) for draw in range(draws)]
    libraries = ("torch",) if recipe.algo == "paired" else ("stable-baselines3", "torch")
    card |= {"ranges": ranges_of(met), "recipe": recipe.model_dump(), "seed": seed}
    return card | {"versions": installed_versions(*libraries)}


def _spaces(mix: Mix, recipe: Recipe) -> dict[str, Any]:
    """Return the part of a card that says what the network sees and what its outputs mean."""
    mode, version, paired = recipe.action_mode, recipe.version or 0, recipe.algo == "paired"
    card: dict[str, Any] = {"format": 1, "env_id": env_id(recipe.view, version)}
    steering: dict[str, Any] = {}
    if mode == "steering":
        start = recipe.constants
        constants = constants_for(mix.only, start) if mix.only else GENERAL[start]
        steering = {"constants": constants, "dials": WIDE_DIALS if paired else DIALS}
    env = single_env(mix, mode, view=recipe.view, version=version, **steering)
    card |= {"action_mode": mode, **steering}
    if mode in TASK_MODES:
        card |= {"format": FORMAT, "env_id": task_id(None, mode)}
    if steering and paired:  # programs expect these agents to say that they act in `full`
        card |= {"env_id": env_id(recipe.view, version), "action_mode": "full"}
    return card | {"action": list(env.action_names), "observation": list(env.observation_names)}
