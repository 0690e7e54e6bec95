"""Train the runs in configs/shipped.toml, and keep the best-validated form of each agent.

python benchmarks/train_agents.py [--jobs 2] [--out runs/study] [GROUP or NAME ...]

A run that is already there is resumed, so an interrupted study loses little. Of an agent that
steers, the mean of the seeds' networks competes with each seed.
"""

import argparse
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.linalg import block_diag

from reverselog_agents import train
from reverselog_agents.stored.actor import Actor
from reverselog_agents.stored.agent import ACTOR, CARD, read_card
from reverselog_agents.training.arenas import Arenas, Validation
from reverselog_agents.training.recipes import Recipe
from reverselog_agents.training.run_folder import CHECKPOINT, CURVE, CURVE_PICTURE
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.files import (
    configs_folder,
    read_toml,
    write_csv,
    write_text,
)

ROOT = Path(__file__).resolve().parents[1]
GROUPS = read_toml(configs_folder() / "shipped.toml")
del GROUPS["format"]
GROUP_OF = {name: group for group in GROUPS.values() for name in group["runs"]}


def run_folders(out: Path, name: str) -> dict[int, Path]:
    """Return each seed's folder."""
    return {seed: out / f"{name}-{seed}" for seed in GROUP_OF[name]["seeds"]}


def train_one(name: str, seed: int, folder: Path) -> None:
    if not (folder / CURVE_PICTURE).exists():  # which a run draws last
        group, resume = GROUP_OF[name], (folder / CHECKPOINT).exists()
        options = group.get("each", {}) | group["runs"][name]
        train(**options, out=folder, seed=seed, resume=resume, overwrite=not resume)
    print(folder, *pd.read_csv(folder / CURVE)["regret"].round(1), flush=True)


def averaged(actors: list[Actor]) -> Actor:
    """Return one wider network whose action is the mean of theirs. They must standardise alike."""
    first = actors[0]
    assert all((each.centre == first.centre).all() for each in actors)
    opening, *middle, closing = zip(*(each.weights for each in actors), strict=True)
    *hidden, last = zip(*(each.biases for each in actors), strict=True)
    weights = (
        np.hstack(opening),
        *(block_diag(*layer) for layer in middle),
        np.vstack(closing) / len(actors),
    )
    biases = (*map(np.concatenate, hidden), np.mean(last, axis=0))
    return replace(first, weights=weights, biases=biases, steps=sum(each.steps for each in actors))


def best_form(folders: list[Path]) -> tuple[Actor, list[Path]]:
    """Return the actor that validates best, of the runs' own and their mean, and its runs."""
    card = read_card(folders[0])
    sizes = (len(card["observation"]), len(card["action"]))
    forms = [(Actor.load(folder / ACTOR, *sizes), [folder]) for folder in folders]
    if len(folders) > 1 and "constants" in card:
        recipe, mean = Recipe(**card["recipe"]), averaged([actor for actor, _ in forms])
        mix, arenas = (
            Mix(card.get("scenarios") or card["scenario"]),
            Arenas(recipe, card),
        )
        regret = Validation(mix, recipe.validation_episodes, arenas).regret(mean)
        forms.append((replace(mean, regret=regret), folders))
    print(folders[0].name, "validates at", *(f"{actor.regret:,.1f}" for actor, _ in forms))
    return min(forms, key=lambda form: form[0].regret)


def keep(out: Path, name: str) -> None:
    actor, folders = best_form(list(run_folders(out, name).values()))
    target, card = ROOT / GROUP_OF[name]["keep_in"] / name, read_card(folders[0])
    card["trained_seeds"] = GROUP_OF[name]["seeds"]
    if len(folders) > 1:
        card["averaged_seeds"] = [read_card(folder)["seed"] for folder in folders]
    actor.save(target / ACTOR)
    curves = [
        pd.read_csv(folder / CURVE).assign(seed=seed)
        for seed, folder in run_folders(out, name).items()
    ]
    write_csv(target / CURVE, pd.concat(curves))
    write_text(target / CARD, json.dumps(card, indent=1) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", default=["watchful", "steered", "plain"], help=", ".join(GROUPS)
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("runs/study"))
    options = parser.parse_args()
    names = [run for name in options.names for run in GROUPS.get(name, {"runs": [name]})["runs"]]
    if unknown := [name for name in names if name not in GROUP_OF]:
        parser.error(f"configs/shipped.toml has no {', '.join(unknown)}")
    Parallel(options.jobs)(
        delayed(train_one)(name, seed, folder)
        for name in names
        for seed, folder in run_folders(options.out, name).items()
    )
    for name in names:
        if "keep_in" in GROUP_OF[name]:
            keep(options.out, name)


if __name__ == "__main__":
    main()
