"""Tune `base-stock` or `watchful`, and store its constants in the package.

python benchmarks/tune_base_stock.py [--rule R] [--effort E] [SCENARIO or TRACK ...]

Without names it tunes every built-in scenario, and of a track the tasks that have no constants.
An effort of 1 is what a user's own scenario gets.
"""

import argparse
import json

from reverselog.suite.tracks import TRACKS, load_track
from reverselog_baselines.policies.stocking.store import FORMAT, SHIPPED, fingerprint, tune
from reverselog_env import Scenario, built_in_scenarios
from reverselog_env.support.files import read_json, write_text


def stored(rule: str) -> dict:
    return read_json(SHIPPED[rule])["scenarios"]


def store(scenario: Scenario, rule: str, effort: float) -> None:
    entry = {"name": scenario.name, "effort": effort, "constants": tune(scenario, rule, effort)}
    print(json.dumps(entry), flush=True)
    others = {k: v for k, v in stored(rule).items() if v["name"] != scenario.name}
    entries = sorted((others | {fingerprint(scenario): entry}).items(), key=lambda e: e[1]["name"])
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
    write_text(SHIPPED[rule], f'{{"format": {FORMAT}, "scenarios": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=built_in_scenarios())
    parser.add_argument("--rule", choices=SHIPPED, default="base-stock")
    parser.add_argument("--effort", type=float, default=2.0)
    options = parser.parse_args()
    for name in options.scenarios:
        if name not in TRACKS:
            store(Scenario.load(name), options.rule, options.effort)
            continue
        track = load_track(name)
        for task in track.tasks:
            if fingerprint(shown := track.shown(task)) not in stored(options.rule):
                store(Scenario.load(shown, name=f"{task}, blind"), options.rule, options.effort)
