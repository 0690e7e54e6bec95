"""``reverselog record`` and ``reverselog datasets``."""

from pathlib import Path
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import print_lines, progress
from reverselog_env.ids import read_task_id


def record(
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the data set.")],
    scenario: options.ScenarioNames = None,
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
            help="The data's action mode: bounded, steering, residual, direct or full.",
            show_default="the task id's, a Box policy's own, or else residual",
        ),
    ] = None,
    reward: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="profit, regret or smooth-regret.", show_default="the id's"
        ),
    ] = None,
    assignments: options.Assignments = None,
    own: options.Own,
    replay: options.Replay,
) -> None:
    """Write a policy's episodes as a Minari data set. Nothing is uploaded.

    Example: reverselog record ReverseLog/LastBuy-v1 --noise 0.05 --out data/last-buy-v0
    """
    names, actions = read_task_id(scenario or "default", actions)
    changes = options.scenario_overrides(assignments, replay)
    mix = options.load_mix(names, changes)
    loaded = options.named_for(mix.only, assignments) if mix.only else mix
    with progress("Episodes") as advance:
        data = reverselog.record(
            policy,
            loaded,
            out=out,
            episodes=episodes,
            seed=seed,
            noise=noise,
            actions=actions,
            reward=reward,
            **own._asdict(),
            progress=advance,
        )
    about = data.storage.metadata
    regret, clairvoyant = (about["reverselog"][key] for key in ("regret", "clairvoyant"))
    print_lines(
        f"{about['description']} {data.total_episodes:,} episodes and {data.total_steps:,} steps, "
        f"with a mean regret of {regret:,.1f}.{' It is clairvoyant.' * clairvoyant}\n"
        f"Open it with minari.MinariDataset({str(data.storage.data_path)!r})."
    )


def datasets(
    tasks: Annotated[
        str | None, typer.Option(metavar="A,B", help="Some of the core tasks.", show_default="all")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Minari's folder.", show_default="where it looks now"),
    ] = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes in each set.")] = 100,
) -> None:
    """Record expert, noisy and random play of each core task as named Minari data sets.

    Example: reverselog datasets --tasks last-buy
    """
    with progress("Data sets") as advance:
        chosen = None if tasks is None else options.listed(tasks)
        names = reverselog.record_sets(chosen, out=out, episodes=episodes, progress=advance)
    setting = f", with MINARI_DATASETS_PATH set to {out}" * (out is not None)
    print_lines("\n".join([f"minari.load_dataset opens these{setting}:", *names]))
