"""The named data sets of the `core` tasks."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from reverselog.offline.folders import check_new, minari_folder
from reverselog.offline.recording import record
from reverselog.suite.tracks import REFERENCE, load_track
from reverselog_baselines.scoring.evaluation import Progress
from reverselog_env.ids import task_id

# A policy and its noise. Each set has its own range of training seeds.
KINDS = {"expert": (REFERENCE, 0.0), "random": ("random", 0.0), "noisy": (REFERENCE, 0.3)}


def record_sets(
    tasks: Iterable[str] | str | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    episodes: int = 100,
    progress: Progress | None = None,
) -> list[str]:
    """Record expert, noisy and random play in each task's ``bounded`` id, and return the names.

    A name is such as ``reverselog/last-buy/expert-v0``. ``minari.get_normalized_score`` gives 0 for
    the mean return of a task's random set, and 1 for that of its expert set.

    Args:
        tasks: Some of the ``core`` tasks. By default, all.
        out: The folder in which Minari is to look. By default it is where Minari looks now.
        episodes: How many in each set.
        progress: Called with the sets done and the total.
    """
    core, root = load_track("core"), minari_folder()
    chosen = core.choose([tasks] if isinstance(tasks, str) else tasks or core.tasks)
    root = root if out is None else Path(out)
    names = {(task, kind): f"reverselog/{task}/{kind}-v0" for task in chosen for kind in KINDS}
    for name in names.values():
        check_new(root / name)
    for number, task in enumerate(chosen):
        sets, bounded = {}, task_id(task, "bounded")
        for seed, (kind, (policy, noise)) in enumerate(KINDS.items()):
            name = names[task, kind]
            sets[kind] = record(
                policy,
                bounded,
                out=root / name,
                episodes=episodes,
                seed=seed,
                noise=noise,
                dataset_id=name,
            )
            if progress is not None:
                progress(number * len(KINDS) + seed + 1, len(names))
        scores = {
            f"ref_{end}_score": float(np.mean([each.rewards.sum() for each in sets[kind]]))
            for end, kind in (("min", "random"), ("max", "expert"))
        }
        for data in sets.values():
            data.storage.update_metadata(scores | {"num_episodes_average_score": episodes})
    return list(names.values())
