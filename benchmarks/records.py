"""What it costs to read and fit a large file, against pandas reading it in the same run.

    python benchmarks/records.py [--rows 1000000]

Peak memory is that of a whole new process, imports included. Unix only.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reverselog_env.forecasting import estimate
from reverselog_env.records import read_records

FORMATS = {"dates": "%Y-%m-%d", "day-first": "%d/%m/%Y", "timestamps": "%Y-%m-%d %H:%M:%S"}
DURATIONS = {"durations in days": ("days", 1, 0), "durations in hours": ("hours", 24, 2)}
REPEATS = 5


def write_file(path: Path, rows: int, kind: str) -> None:
    rng = np.random.default_rng(0)
    product = rng.integers(0, 20, rows)
    start, end = pd.Timestamp("2022-01-01"), pd.Timestamp("2025-01-01")
    sold = start + pd.to_timedelta(rng.integers(0, 730 * 86400, rows), "s")
    life = np.minimum(rng.exponential(1000 + 200 * product), 5000)
    failed = sold + pd.to_timedelta((life * 86400).astype(int), "s")
    columns = {
        "serial": [f"SN{number:09}" for number in range(rows)],
        "product": [f"Model {number}" for number in product],
        "sold": sold,
        "failed": failed.where(failed < end),
    }
    frame = pd.DataFrame(columns)
    if kind in DURATIONS:
        unit, per_day, decimals = DURATIONS[kind]
        lasted = np.minimum(life, (end - sold) / pd.Timedelta(days=1)) * per_day
        frame = frame.drop(columns="sold").assign(failed=(failed < end).astype(int))
        frame[unit] = np.round(lasted, decimals) if decimals else np.ceil(lasted).astype(int)
    frame.to_csv(path, index=False, date_format=FORMATS.get(kind))


def with_pandas(path: Path, kind: str) -> None:
    dates = ["sold", "failed"] if kind in FORMATS else []
    pd.read_csv(path, parse_dates=dates, date_format=FORMATS.get(kind))


def with_reverselog(path: Path) -> None:
    records = read_records(path)
    estimate("bayes", records.life_table("Model 0", 52), records.basis("Model 0", 52))


def peak_megabytes(path: Path) -> float:
    with_reverselog(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def least_seconds(*tasks: Callable[[], None]) -> list[float]:
    """Time the tasks in turns, so that a busy spell on the machine slows them all alike."""
    turns = [[seconds(task) for task in tasks] for _ in range(REPEATS)]
    return np.min(turns, axis=0).tolist()


def seconds(task: Callable[[], None]) -> float:
    started = time.process_time()
    task()
    return time.process_time() - started


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for name in [*FORMATS, *DURATIONS]:
            apart(write_file, large, rows, name)
            apart(write_file, small, rows // 10, name)
            peak = apart(peak_megabytes, large)
            reference, whole, tenth = apart(
                least_seconds,
                partial(with_pandas, large, name),
                partial(with_reverselog, large),
                partial(with_reverselog, small),
            )
            print(
                f"{name}, {rows:,} rows: {whole / reference:.1f} x pandas, "
                f"{whole / tenth:.1f} x a tenth of the rows, peak {peak:,.0f} MB"
            )
