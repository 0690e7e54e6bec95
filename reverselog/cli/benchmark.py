"""``reverselog benchmark``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import note, print_json, print_table, progress
from reverselog_env.support.files import check_writable


def benchmark(
    *,
    context: typer.Context,
    scenario: options.ScenarioName = "default",
    policies: options.PolicyNames = None,
    episodes: options.Episodes = 100,
    seed: options.Seed = 0,
    reference: Annotated[
        str, typer.Option(metavar="P", help="The policy to take differences from, or none.")
    ] = "cb+oof",
    assignments: options.Assignments = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a self-contained page.")
    ] = None,
    as_json: options.AsJson = False,
    own: options.Own,
    replay: options.Replay,
) -> None:
    """Score policies on the same episodes.

    Example: reverselog benchmark default --policies agent,cb+oof --episodes 200 --set loss=0.1
    """
    from reverselog_baselines.policies.foreign.plain import Options
    from reverselog_baselines.scoring.evaluation import name_policies

    if report is not None:
        check_writable(report, inputs=(Path(scenario), replay.records))
    loaded = options.named_for(options.load_scenario(scenario, assignments, replay), assignments)
    names = options.policy_names(policies, loaded, strongest=True)
    players = name_policies(names, loaded, Options.checked(*own))
    with progress("Episodes") as advance:
        board = reverselog.evaluate(
            players,
            loaded,
            episodes=episodes,
            seed=seed,
            reference=None if reference == "none" else reference,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    if as_json:
        print_json(board.to_dict())
    else:
        print_table(*board.table(), title=f"{loaded.name}. {board.method()}", notes=board.notes())
    if report is not None:
        from reverselog.reports.page import write_report

        write_report(report, board, players, shlex.join(["reverselog", *context.obj]))
        note(f"Wrote the report to {report}")
