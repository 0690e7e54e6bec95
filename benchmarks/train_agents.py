"""Train the runs in configs/shipped.toml, and ship each agent's best-validated seed.

python benchmarks/train_agents.py [--jobs 2] [--ablations] [--out runs/study] [NAME ...]

A run that is already there is resumed, so an interrupted study loses little.
"""

import argparse
import os
from pathlib import Path

from joblib import Parallel, delayed

from reverselog_agents import train
from reverselog_agents.stored.agent import ACTOR, CARD, SHIPPED
from reverselog_agents.training.run_folder import CHECKPOINT, CURVE, CURVE_PICTURE
from reverselog_env.support.files import atomic_path, configs_folder, read_toml

STUDY = read_toml(configs_folder() / "shipped.toml")
RUNS = STUDY["agents"] | STUDY["ablations"]


def run_folder(out: Path, name: str, seed: int) -> Path:
    return out / f"{name}-{seed}"


def seeds_of(name: str) -> list[int]:
    return STUDY["seeds" if name in STUDY["agents"] else "ablation_seeds"]


def train_one(out: Path, name: str, seed: int) -> None:
    folder = run_folder(out, name, seed)
    if not (folder / CURVE_PICTURE).exists():  # which a run draws last
        resume = (folder / CHECKPOINT).exists()
        train(**RUNS[name], out=folder, seed=seed, resume=resume, overwrite=not resume)
    print(folder, (folder / CURVE).read_text().splitlines()[-1], flush=True)


def ship(out: Path, name: str) -> None:
    def best_regret(folder: Path) -> float:
        rows = (folder / CURVE).read_text().splitlines()[1:]
        return min(float(row.rsplit(",", 1)[1]) for row in rows)

    best = min((run_folder(out, name, seed) for seed in STUDY["seeds"]), key=best_regret)
    for file in (ACTOR, CURVE, CARD):
        with atomic_path(SHIPPED / name / file) as scratch:
            scratch.write_bytes((best / file).read_bytes())
    print(f"Shipped {best}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(RUNS)}")
    parser.add_argument("--ablations", action="store_true", help="train those too")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("runs/study"))
    options = parser.parse_args()
    names = options.names or list(RUNS if options.ablations else STUDY["agents"])
    Parallel(options.jobs)(
        delayed(train_one)(options.out, name, seed)
        for seed in STUDY["seeds"]
        for name in names
        if seed in seeds_of(name)
    )
    for name in STUDY["agents"].keys() & set(names):
        ship(options.out, name)


if __name__ == "__main__":
    main()
