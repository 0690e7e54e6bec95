"""``reverselog reproduce``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from reverselog.cli.console import note, print_table, progress


def _real_data(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Real data")


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a PNG and a JSON file for each.")],
    experiment: Annotated[
        str | None,
        typer.Argument(metavar="EXPERIMENT", help="A name such as figure-4-4, or a TOML file."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Play fewer episodes.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="The first episode's seed.")] = 0,
    jobs: Annotated[int, typer.Option(min=1, help="Processes to play episodes in.")] = 1,
    records: Annotated[
        Path | None, _real_data("Sales and failures, such as Backblaze's drives.", "FILE")
    ] = None,
    sales: Annotated[
        Path | None, _real_data("Launch curves, one a row, such as Dell's.", "FILE")
    ] = None,
    product: Annotated[
        str | None, _real_data("Use this product in place of the experiment's own.", "NAME")
    ] = None,
) -> None:
    """Rerun the thesis's experiments, print their numbers and draw their figures.

    Without EXPERIMENT, runs every synthetic one, and each real-data one whose files are given.

    Example: reverselog reproduce figure-4-4 --out figures --quick
    """
    from reverselog.experiments.base import Options
    from reverselog.experiments.running import plan

    planned, notes = plan(experiment, out, Options(quick, seed, jobs, records, sales, product))
    for line in notes:
        note(line)
    for job in planned:
        with progress(job.name) as report:
            tables = job.run(report)
        for table in tables:
            print_table(table.header, table.rows, f"{job.name}: {table.title}", table.labels)
            print()
        note(f"Wrote {job.figure} and {job.numbers}.")
