"""``reverselog train``."""

import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import note, progress
from reverselog_env.ids import read_task_id

_INTERRUPTED = 130


def train(
    *,
    scenario: options.ScenarioNames = None,
    algo: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A recipe, such as ppo, paired, steered or sac, or a recipe file.",
            show_default="ppo",
        ),
    ] = None,
    action_mode: Annotated[
        str | None,
        typer.Option(
            metavar="MODE",
            help="bounded or steering, as in the task ids; or residual or direct.",
            show_default="the recipe's",
        ),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Env steps, rounded up to whole rollouts.",
            show_default="the recipe's",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The run's seed.", show_default="0")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The agent's folder.", show_default="runs/SCENARIO-ALGO"),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario or a recipe key."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run.")] = False,
    replay: options.Replay,
) -> None:
    """Train an agent into a folder that benchmark accepts as a policy.

    Example: reverselog train ReverseLog/LastBuy-v1 --steps 1000000 --out runs/mine
    """
    from reverselog_agents.training.recipes import split_overrides

    scenario, action_mode = read_task_id(scenario, action_mode)
    overrides = options.scenario_overrides(assignments, replay)
    changes, settings = split_overrides(overrides)
    loaded = options.load_mix(scenario or "default", changes) if scenario or changes else None
    words = (loaded.name if loaded else "default", Path(algo or "ppo").stem, action_mode)
    out = out or Path("runs", re.sub(r"\W+", "-", " ".join(filter(None, words))))
    try:
        with progress("Training steps") as advance:
            reverselog.train(
                loaded,
                out=out,
                algo=algo,
                action_mode=action_mode,
                steps=steps,
                seed=seed,
                settings=settings,
                resume=resume,
                overwrite=overwrite,
                progress=advance,
            )
    except KeyboardInterrupt:
        note(f"Stopped. Go on with: reverselog train --resume --out {shlex.quote(str(out))}")
        raise typer.Exit(_INTERRUPTED) from None
    policies = f"{out},base-stock+farsighted,cb+oof,zero"
    score = ["reverselog", "benchmark", str(out / "scenario.toml"), "--policies", policies]
    print(f"The agent is in {out}. Score it with: {shlex.join(score)}")
