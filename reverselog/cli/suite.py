"""``reverselog suite``."""

import functools
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import note, print_json, print_lines, print_table, progress
from reverselog_env import InputError

_checking = functools.partial(typer.Option, rich_help_panel="Checking a result")
_DOES_NOT_HOLD = 1
_ONLY_TO_VERIFY = ("sample", "allow_import")
# The options that each of these goes with.
_TAKES = {
    "compare": ("as_json",),
    "verify": ("as_json", "policy", "jobs", "scheduler", *options.Own._fields, *_ONLY_TO_VERIFY),
}


def suite(
    *,
    context: typer.Context,
    track: Annotated[str, typer.Argument(metavar="[core|transfer]")] = "core",
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[TASK=]P",
            help="A name, an agent's folder, an archive or package.module:name, for every task or "
            "for one. Repeat it for other tasks, and for other training seeds.",
        ),
    ] = None,
    seed: Annotated[
        int,
        typer.Option(metavar="S", help="0 is the published tapes, and any other is fresh ones."),
    ] = 0,
    suite_version: Annotated[
        int | None, typer.Option(metavar="N", help="The track's version.", show_default="latest")
    ] = None,
    tasks: Annotated[str | None, typer.Option(metavar="A,B", help="Play only these tasks.")] = None,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="Play only each task's first episodes.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The result file.", show_default="out/TRACK-POLICY.json"),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="The report.", show_default="beside the result"),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The entry's name.")] = None,
    training_steps: Annotated[
        int | None, typer.Option(metavar="N", help="The env steps behind each policy.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    own: options.Own,
    verify: Annotated[
        Path | None,
        _checking(
            metavar="FILE",
            help="Replay a result. The status is 0 if it holds, and 1 if it does not.",
        ),
    ] = None,
    compare: Annotated[
        tuple[Path, Path] | None,
        _checking(metavar="A B", help="Set two result files side by side."),
    ] = None,
    sample: Annotated[
        int | None,
        _checking(metavar="N", help="Replay only N episodes."),
    ] = None,
    allow_import: Annotated[
        bool,
        _checking(
            "--allow-import", help="Import the modules that the file names, which runs their code."
        ),
    ] = False,
) -> None:
    """Score a policy on the benchmark suite, or check a result. Run it again to resume.

    Example: reverselog suite core --policy ce+oof --out result.json
    """
    use = "compare" if compare else "verify" if verify else None
    for key in context.params:
        fits = key in (use, *_TAKES[use]) if use else key not in _ONLY_TO_VERIFY
        if not fits and getattr(context.get_parameter_source(key), "name", "") == "COMMANDLINE":
            flag = "A track" if key == "track" else f"--{key.replace('_', '-')}"
            raise InputError(f"{flag} {f'does not go with --{use}' if use else 'needs --verify'}.")
    if compare is not None:
        first, second = map(reverselog.SuiteResult.load, compare)
        paired = first.compare(second)
        if as_json:
            print_json(paired.to_dict())
        else:
            print_table(*paired.table(), title=paired.title())
        return
    entered = _entered(policy, track) if policy else None
    common: dict[str, Any] = own._asdict() | {"jobs": jobs, "scheduler": scheduler}
    if verify is not None:
        with progress("Episodes") as advance:
            verdict = reverselog.verify_result(
                verify,
                entered,
                sample=sample,
                allow_import=allow_import,
                progress=advance,
                **common,
            )
        if as_json:
            print_json({"holds": bool(verdict)} | vars(verdict))
        else:
            print_lines(str(verdict))
        raise typer.Exit(0 if verdict else _DOES_NOT_HOLD)
    if not policy:
        raise InputError("Give a policy, as in --policy ce+oof, or a result file to --verify.")
    out = out or _default_file(track, name or policy[0], seed, bool(tasks or episodes))
    with progress("Episodes") as advance:
        result = reverselog.run_suite(
            entered,
            track,
            suite_version=suite_version,
            seed=seed,
            tasks=None if tasks is None else options.listed(tasks),
            episodes=episodes,
            out=out,
            report=report,
            name=name,
            training_steps=training_steps,
            progress=advance,
            **common,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(*result.table(), title=result.title(), notes=result.notes())
    note(f"Wrote the result to {out} and the report to {report or out.with_suffix('.html')}")


def _entered(texts: list[str], track: str) -> list[str] | dict[str, list[str]]:
    """Return the policies for every task, or by task. A plain one plays the tasks not named."""
    from reverselog.suite.tracks import load_track

    plain: list[str] = []
    by_task: dict[str, list[str]] = {}
    for text in texts:
        if (match := re.fullmatch(r"([\w-]+)=(.+)", text)) and not Path(text).exists():
            by_task.setdefault(match[1], []).append(match[2])
        else:
            plain.append(text)
    if not by_task:
        return plain
    return dict.fromkeys(load_track(track).tasks if plain else (), plain) | by_task


def _default_file(track: str, policy: str, seed: int, in_part: bool) -> Path:
    """Return a name under which a quick look does not replace a whole result."""
    stem = re.sub(r"[^\w+-]+", "-", policy).strip("-")[-80:]
    return Path("out", f"{track}-{stem}{f'-seed-{seed}' * bool(seed)}{'-part' * in_part}.json")
