"""Train the runs in configs/shipped.toml, and keep each agent's best-validated seed.

python benchmarks/train_agents.py [--jobs 2] [--out runs/study] [GROUP or NAME ...]

A run that is already there is resumed, so an interrupted study loses little.
"""

import argparse
import os
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from reverselog_agents import train
from reverselog_agents.stored.agent import ACTOR, CARD
from reverselog_agents.training.run_folder import CHECKPOINT, CURVE, CURVE_PICTURE
from reverselog_env.support.files import atomic_path, configs_folder, read_toml

ROOT = Path(__file__).resolve().parents[1]
GROUPS = read_toml(configs_folder() / "shipped.toml")
del GROUPS["format"]
GROUP_OF = {name: group for group in GROUPS.values() for name in group["runs"]}


def run_folders(out: Path, name: str) -> dict[int, Path]:
    """Return each seed's folder."""
    return {seed: out / f"{name}-{seed}" for seed in GROUP_OF[name]["seeds"]}


def best_regret(folder: Path) -> float:
    return pd.read_csv(folder / CURVE)["regret"].min()


def train_one(name: str, seed: int, folder: Path) -> None:
    if not (folder / CURVE_PICTURE).exists():  # which a run draws last
        group, resume = GROUP_OF[name], (folder / CHECKPOINT).exists()
        options = group.get("each", {}) | group["runs"][name]
        train(**options, out=folder, seed=seed, resume=resume, overwrite=not resume)
    print(folder, *pd.read_csv(folder / CURVE)["regret"].round(1), flush=True)


def keep(out: Path, name: str) -> None:
    best = min(run_folders(out, name).values(), key=best_regret)
    for file in (ACTOR, CURVE, CARD):
        with atomic_path(ROOT / GROUP_OF[name]["keep_in"] / name / file) as scratch:
            scratch.write_bytes((best / file).read_bytes())
    print(f"Kept {best}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["steered", "plain"], help=", ".join(GROUPS))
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
