"""``reverselog advise``."""

from pathlib import Path
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import note, print_json, print_lines, print_table, progress
from reverselog_env.support.files import check_writable


def advise(
    *,
    scenario: Annotated[str, typer.Argument(help="A TOML file with a today table.")],
    policy: Annotated[str | None, typer.Option(metavar="P", help="The one to follow.")] = None,
    futures: Annotated[int, typer.Option(metavar="N", help="Futures to simulate.")] = 200,
    seed: options.Seed = 0,
    assignments: options.Assignments = None,
    picks: Annotated[Path | None, typer.Option(help="Write the pick list, as CSV.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write a self-contained page.")] = None,
    as_json: options.AsJson = False,
    own: options.Own,
) -> None:
    """Say what a depot should order, ship, sell and repair now, and what to expect.

    Example: reverselog advise examples/depot/depot.toml --picks picks.csv --report advice.html
    """
    from reverselog.reports.advice import WORDS, cells, sentences

    loaded = options.load_scenario(scenario, assignments)
    inputs = [*map(Path, (scenario, *(loaded.today.files if loaded.today else ())))]
    for path in filter(None, (picks, report)):
        check_writable(path, inputs=inputs)
    with progress("Futures") as advance:
        advice = reverselog.advise(
            loaded, policy, futures=futures, seed=seed, progress=advance, **own._asdict()
        )
    if as_json:
        print_json(advice.to_dict())
    else:
        print_lines("\n".join(map(sentences(advice).__getitem__, WORDS["printed"])))
        for name in ("totals", "comparison"):
            print_table(*cells(advice, name), title=" ")
    for file, write in ((picks, advice.write_picks), (report, advice.write_report)):
        if file is not None:
            write(file)
            note(f"Wrote {file}")
