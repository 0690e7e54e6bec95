"""``reverselog sweep``."""

from pathlib import Path
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import note, print_table, progress
from reverselog_env import InputError


def sweep(
    *,
    grid: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,...", help="A scenario key's values. May be repeated."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Keeps finished cells and results.csv.")],
    scenario: options.ScenarioName = "default",
    policies: options.PolicyNames = None,
    episodes: options.Episodes = 100,
    seed: options.Seed = 0,
    assignments: options.Assignments = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    own: options.Own,
    replay: options.Replay,
) -> None:
    """Score policies over a grid of scenario settings. Run it again to resume.

    Example: reverselog sweep --grid loss=0.1,0.3 --grid lead_time=2,6 --policies ppo --out sweep
    """
    from reverselog_env.scenarios.loading import parse_grid

    axes = parse_grid(grid)
    for key in axes.keys() & options.scenario_overrides(assignments).keys():
        raise InputError(f"{key} is given to both --grid and --set.")
    loaded = options.load_scenario(scenario, assignments, replay)
    with progress("Episodes") as advance:
        table = reverselog.sweep(
            options.policy_names(policies, loaded, grid=axes),
            loaded,
            grid=axes,
            out=out,
            episodes=episodes,
            seed=seed,
            **own._asdict(),
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    labels, numbers = [*axes, "policy"], ["regret", "regret_low", "regret_high"]
    marks = ["clairvoyant"] if table["clairvoyant"].any() else []
    rows = (
        [
            *row[labels],
            *("" if value is None else f"{value:,.1f}" for value in row[numbers]),
            *("yes" if mark else "no" for mark in row[marks]),
        ]
        for _, row in table.iterrows()
    )
    guesses = table.loc[table["assumed"] != "", ["policy", "assumed"]].drop_duplicates()
    notes = (f"{policy}: {assumed}" for policy, assumed in guesses.to_numpy())
    print_table([*labels, "regret", "95% from", "to", *marks], rows, left=len(labels), notes=notes)
    note(f"Wrote every column to {out / 'results.csv'}")
