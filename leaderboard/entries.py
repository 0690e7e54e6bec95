"""Train and score the learners of `entries.toml`.

python leaderboard/entries.py [--seeds 3] [--again] [--jobs 1] [ENTRY ...]

An agent that is already there is kept unless `--again` is given, so a stopped run loses little.
Weights are stored in half precision, and it is those that are scored.
"""

import argparse
import json
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from cloning import cloned, record_missing_sets
from joblib import Parallel, delayed

from reverselog import SB3VecEnv, Scenario, run_suite, train
from reverselog_agents.stored.actor import Actor
from reverselog_agents.stored.agent import ACTOR, CARD, read_card
from reverselog_agents.training.arenas import Arenas, Validation
from reverselog_agents.training.models import ALGORITHMS, export_actor
from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.run_folder import CURVE
from reverselog_agents.training.trainer import new_card
from reverselog_env.ids import ANY_TASK, TASKS, task_id
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.files import read_toml, write_csv, write_text

FOLDER = Path(os.path.relpath(Path(__file__).parent))
ENTRIES = read_toml(FOLDER / "entries.toml")["entries"]
VALIDATIONS = 4
CURVE_EPISODES, CHOOSING_EPISODES = 64, 128  # to draw a curve only, and to choose a checkpoint too


def with_defaults(entry: dict[str, Any], task: str, seed: int) -> tuple[dict, Actor, pd.DataFrame]:
    """Train the library's class as it comes. Validation only draws the curve."""
    algo, name = entry["defaults"], task_id(task, entry["mode"])
    env = name if entry["envs"] == 1 else SB3VecEnv(entry["envs"], name, threads=1)
    model = ALGORITHMS[algo]("MlpPolicy", env, seed=1_000_000 + 1000 * seed, device="cpu")
    recipe = Recipe(
        **{key: entry[key] for key in ("steps", "envs")},
        algo=algo,
        action_mode=entry["mode"],
        version=1,
        layers=(64, 64) if algo == "ppo" else (256, 256),
        activation="tanh" if algo == "ppo" else "relu",
        noise=1.0,
        learning_rate=model.learning_rate,
    )
    card = new_card(Mix(task), recipe, seed, {})
    validation, curve = Validation(Mix(task), CURVE_EPISODES, Arenas(recipe, card)), []
    started = time.process_time()
    for stop in np.linspace(0, entry["steps"], VALIDATIONS + 1):
        if stop:
            model.learn(
                int(stop) - model.num_timesteps, reset_num_timesteps=not model.num_timesteps
            )
        actor = replace(export_actor(model, recipe), steps=model.num_timesteps)
        seconds = round(time.process_time() - started, 1)
        curve.append({"steps": actor.steps, "seconds": seconds, "regret": validation.regret(actor)})
    return card, actor, pd.DataFrame(curve)


def with_recipe(entry: dict[str, Any], task: str, seed: int) -> tuple[dict, Actor, pd.DataFrame]:
    """Train as `reverselog train` does, which keeps the checkpoint that validates best."""
    waits = "recipe_with_lead_time" in entry and Scenario.load(task).order_lead_time > 0
    algo = entry["recipe_with_lead_time" if waits else "recipe"]
    validating = {"validations": VALIDATIONS, "validation_episodes": CHOOSING_EPISODES}
    settings = entry.get("settings", {}) | validating
    with tempfile.TemporaryDirectory() as out:
        options = {"steps": entry["steps"], "seed": seed, "settings": settings}
        train(
            task_id(task if task in TASKS else None, entry["mode"]), out=out, algo=algo, **options
        )
        card = read_card(Path(out))
        actor = Actor.load(Path(out, ACTOR), len(card["observation"]), len(card["action"]))
        return card, actor, pd.read_csv(Path(out, CURVE))


def by_cloning(entry: dict[str, Any], task: str, seed: int) -> tuple[dict, Actor]:
    """Fit the recorded actions. The card counts the recorded steps as those of training."""
    actor = cloned(task, entry["clones"], seed)
    card = new_card(Mix(task), spaces_only(entry["mode"]), seed, {})
    return card | {"recipe": {"clones": entry["clones"], "steps": actor.steps}}, actor


def spaces_only(mode: str) -> Recipe:
    """Return a recipe that serves to choose an env, and is never run."""
    return Recipe(algo="paired", steps=1, envs=1, action_mode=mode, version=1, learning_rate=1)


def reference_regret(task: str, episodes: int) -> float:
    """Return the heuristic's regret on the validation episodes."""
    recipe = spaces_only("steering")
    validation = Validation(Mix(task), episodes, Arenas(recipe, new_card(Mix(task), recipe, 0, {})))
    return validation.regret(lambda seen: np.zeros((len(seen), validation.actions)))


def train_one(name: str, task: str, seed: int, folder: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    if "clones" in (entry := ENTRIES[name]):
        card, actor = by_cloning(entry, task, seed)
    else:
        plain = "defaults" in entry
        card, actor, curve = (with_defaults if plain else with_recipe)(entry, task, seed)
        reference = reference_regret(task, CURVE_EPISODES if plain else CHOOSING_EPISODES)
        write_csv(folder / CURVE, curve.assign(relative=curve["regret"] / reference).round(3))
        print(folder, *(curve["regret"] / reference).round(3), flush=True)
    halved = tuple(layer.astype(np.float16) for layer in actor.weights)
    replace(actor, weights=halved).save(folder / ACTOR)
    write_text(folder / CARD, json.dumps(card) + "\n")


def enter(name: str, seeds: range, jobs: int, again: bool) -> None:
    entry = ENTRIES[name]
    table = entry.get("table", "equal")
    tasks = [ANY_TASK] if table == "transfer" else TASKS
    runs = {t: [FOLDER / "agents" / name / f"{t}-{seed}" for seed in seeds] for t in tasks}
    missing = [(t, s) for s in seeds for t in tasks if again or not (runs[t][s] / CARD).exists()]
    if missing and "clones" in entry:
        record_missing_sets()
    Parallel(jobs)(delayed(train_one)(name, task, seed, runs[task][seed]) for task, seed in missing)
    policy, track = (runs[ANY_TASK], table) if table == "transfer" else (runs, "core")
    result = run_suite(policy, track, name=entry["learner"], jobs=jobs)
    result.save(FOLDER / table / f"{name}.json")
    print(result, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entries", nargs="*", default=[*ENTRIES], help=", ".join(ENTRIES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--again", action="store_true")
    options = parser.parse_args()
    if unknown := [name for name in options.entries if name not in ENTRIES]:
        parser.error(f"entries.toml has no {', '.join(unknown)}")
    for name in options.entries:
        enter(name, range(options.seeds), options.jobs, options.again)


if __name__ == "__main__":
    main()
