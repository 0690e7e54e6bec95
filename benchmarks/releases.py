"""This checkout's speed as a multiple of another's, such as the last release.

python benchmarks/releases.py OTHER_CHECKOUT

Each checkout runs in a process of its own, with an empty cache. They take turns, on one thread, and
are timed in CPU time.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TURNS = 9
# The steps in a turn, which is one episode where all are of one length.
SCENARIOS = {
    "default": 82,
    "last-buy": 83,
    "bad-batch": 86,
    "phone": 131,
    "launch": 131,
    "wide": 100,
}
COMPILE = "compile"


def serve() -> None:
    """Answer each scenario's name with steps a second, and `COMPILE` with seconds."""
    from stepping import batched, single

    env_id, rates = "reverselog_env:ReverseLog-v1", {}
    for name in map(str.strip, sys.stdin):
        if name == COMPILE:
            single(env_id, 1)()
            print(time.process_time(), flush=True)
            continue
        if name not in rates:
            options = {"scenario": name, "reward": "smooth-regret", "threads": 1}
            rates[name] = batched(env_id, SCENARIOS[name], **options)
        print(rates[name](), flush=True)


def start(checkout: Path, cache: str) -> subprocess.Popen:
    if not (checkout / "reverselog_env").is_dir():
        sys.exit(f"{checkout} is not a checkout of ReverseLog.")
    paths = os.pathsep.join(str(checkout / folder) for folder in ("", "baselines", "agents"))
    return subprocess.Popen(
        [sys.executable, __file__, "--serve"],
        env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": cache, "OMP_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(server: subprocess.Popen, name: str) -> float:
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def compare(other: Path) -> None:
    with (
        tempfile.TemporaryDirectory() as cache,
        start(Path(__file__).resolve().parents[1], cache) as own,
        start(other.resolve(), cache) as rival,
    ):
        with ThreadPoolExecutor() as pool:  # at once, since there is only one turn
            first, second = pool.map(ask, (own, rival), (COMPILE, COMPILE))
        print(
            f"A first step, compiling included: {first:.0f} s, {first / second:.2f} x the other's"
        )
        for name in SCENARIOS:
            turns = [(ask(own, name), ask(rival, name)) for _ in range(TURNS)]
            ratios, rate = [a / b for a, b in turns], statistics.median(a for a, _ in turns)
            print(
                f"{name}: {statistics.median(ratios):.2f} x the other "
                f"({min(ratios):.2f} to {max(ratios):.2f}), {rate:,.0f} steps a second"
            )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--serve":
        serve()
    else:
        compare(Path(sys.argv[1]))
