"""Tune `base-stock` or `watchful`, and store its constants in the package.

python benchmarks/tune_base_stock.py [--rule R] [--effort E] [SCENARIO ...]

Without names it tunes every built-in scenario. An effort of 1 is what a user's own scenario gets.
"""

import argparse
import json

from reverselog_baselines.policies.stocking.store import FORMAT, SHIPPED, fingerprint, tune
from reverselog_env import Scenario, built_in_scenarios
from reverselog_env.support.files import read_json, write_text


def store(scenario: Scenario, rule: str, effort: float) -> None:
    entry = {"name": scenario.name, "effort": effort, "constants": tune(scenario, rule, effort)}
    print(json.dumps(entry), flush=True)
    others = {
        k: v for k, v in read_json(SHIPPED[rule])["scenarios"].items() if v["name"] != scenario.name
    }
    entries = sorted((others | {fingerprint(scenario): entry}).items(), key=lambda e: e[1]["name"])
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
    write_text(SHIPPED[rule], f'{{"format": {FORMAT}, "scenarios": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=built_in_scenarios())
    parser.add_argument("--rule", choices=SHIPPED, default="base-stock")
    parser.add_argument("--effort", type=float, default=3.0)
    options = parser.parse_args()
    for name in options.scenarios:
        store(Scenario.load(name), options.rule, options.effort)
