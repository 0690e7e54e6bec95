"""``reverselog record``."""

from pathlib import Path
from typing import Annotated

import typer

from reverselog.cli import options
from reverselog.cli.console import print_lines, progress


def record(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the data set.")],
    scenario: options.ScenarioName = "default",
    policy: Annotated[
        str, typer.Option(metavar="P", help="A name, an agent's folder or package.module:name.")
    ] = "base-stock+farsighted",
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes to record.")] = 100,
    seed: Annotated[int, typer.Option(metavar="S", help="Picks a range of training seeds.")] = 0,
    noise: Annotated[
        float, typer.Option(metavar="SD", help="Normal noise on each entry of a Box action.")
    ] = 0.0,
    actions: Annotated[
        str | None,
        typer.Option(
            metavar="MODE",
            help="The data's action mode: residual, direct or full.",
            show_default="a Box policy's own, or else residual",
        ),
    ] = None,
    reward: Annotated[
        str, typer.Option(metavar="NAME", help="profit, regret or smooth-regret.")
    ] = "profit",
    assignments: options.Assignments = None,
    action_mode: options.ActionMode = None,
    wrap: options.WrapName = None,
    allow_pickle: options.AllowPickle = False,
    records: options.RecordsFile = None,
    product: options.Product = None,
    columns: options.Columns = None,
    date_order: options.DateOrder = None,
) -> None:
    """Write a policy's episodes as a Minari data set. Nothing is uploaded.

    Example: reverselog record last-buy --episodes 100 --noise 0.05 --out data/last-buy-v0
    """
    from reverselog import record as write_data_set

    loaded = options.load_named_scenario(
        scenario, assignments, records, product, columns, date_order
    )
    with progress("Episodes") as advance:
        data = write_data_set(
            policy,
            loaded,
            out=out,
            episodes=episodes,
            seed=seed,
            noise=noise,
            actions=actions,
            reward=reward,
            action_mode=action_mode,
            wrap=wrap,
            allow_pickle=allow_pickle,
            progress=advance,
        )
    about = data.storage.metadata
    own = about["reverselog"]
    print_lines(
        f"{about['description']} {data.total_episodes:,} episodes and {data.total_steps:,} steps, "
        f"with a mean regret of {own['regret']:,.1f}.{' It is clairvoyant.' * own['clairvoyant']}\n"
        f"Open it with minari.MinariDataset({str(out / 'data')!r})."
    )
