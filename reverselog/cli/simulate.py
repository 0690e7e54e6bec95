"""``reverselog simulate``."""

from pathlib import Path
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import note, print_json, print_table, progress
from reverselog_env.support.files import check_picture_path, check_writable, write_csv

_FORMAT = 1
_LEVELS = ("period", "inventory", "level")  # the trace's other counts are flows, which add up


def simulate(
    *,
    scenario: options.ScenarioName = "default",
    policy: Annotated[
        str, typer.Option(metavar="P", help="Any one policy that benchmark takes.")
    ] = "cb+oof",
    seed: Annotated[int, typer.Option(metavar="S", help="The episode's seed.")] = 0,
    assignments: options.Assignments = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write a row per period.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the episode: .png, .svg or .pdf.")
    ] = None,
    gif: Annotated[Path | None, typer.Option(metavar="FILE.gif", help="Animate it.")] = None,
    as_json: options.AsJson = False,
    own: options.Own,
    replay: options.Replay,
) -> None:
    """Play one episode, and write its trace or its picture.

    Example: reverselog simulate launch --policy agent --trace trace.csv --plot episode.png
    """
    for path in filter(None, (trace, plot, gif)):
        check_writable(path, inputs=(Path(scenario), replay.records))
    if plot is not None:
        check_picture_path(plot)
    loaded = options.named_for(options.load_scenario(scenario, assignments, replay), assignments)
    run = reverselog.simulate(policy, loaded, seed=seed, **own._asdict())
    money = {"profit": run.profit, "bound": run.bound, "regret": run.regret}
    totals = run.trace.select_dtypes("int64").drop(columns=list(_LEVELS)).sum().to_dict()
    if trace is not None:
        write_csv(trace, run.trace)
    if plot is not None:
        from reverselog.reports.episode import episode_figure
        from reverselog_env.rendering.style import save_figure

        save_figure(episode_figure(run), plot)
    if gif is not None:
        from reverselog.reports.episode import save_gif

        with progress("Frames") as advance:
            save_gif(run, gif, advance)
    if as_json:
        about = {"format": _FORMAT, "scenario": loaded.name, "policy": run.policy, "seed": seed}
        caveats = {"clairvoyant": run.clairvoyant, "assumed": " ".join(run.assumed)}
        print_json(about | money | totals | caveats)
    else:
        rows = [
            (name.replace("_", " "), f"{value:,.0f}") for name, value in (money | totals).items()
        ]
        print_table(("", "total"), rows, title=f"{run.title}, seed {seed}", notes=run.assumed)
    for path in filter(None, (trace, plot, gif)):
        note(f"Wrote {path}")
