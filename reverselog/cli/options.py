"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import reverselog
from reverselog_env import InputError

if TYPE_CHECKING:
    from reverselog_env import Scenario
    from reverselog_env.scenarios.mixes import Mix

_replay = functools.partial(typer.Option, rich_help_panel="Replaying real records")
_own = functools.partial(typer.Option, rich_help_panel="Playing your own policies")

ScenarioName = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A built-in name or a TOML file.")
]
ScenarioNames = Annotated[
    str | None,
    typer.Argument(
        metavar="[SCENARIO]",
        help="A task id; or a built-in name, a TOML file or a family, or several with commas.",
        show_default="default",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key. May be repeated."),
]
PolicyNames = Annotated[
    str | None,
    typer.Option(
        "--policies",
        metavar="A,B",
        help="Names (see `reverselog policies`), agents' folders, package.module:name, "
        "or halves such as mine:rule+oof.",
        show_default="the main ones that play the scenario",
    ),
]
Episodes = Annotated[int, typer.Option(metavar="N", help="Episodes for each policy.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The first episode's seed.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Local processes.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Own(NamedTuple):
    """The options that say how to play the user's own policies."""

    action_mode: Annotated[
        str | None,
        _own(
            metavar="MODE",
            help="bounded, steering, residual, direct or full, for those that cannot tell.",
        ),
    ] = None
    wrap: Annotated[
        str | None,
        _own(metavar="MODULE:NAME", help="A function from an env to the env that they act in."),
    ] = None
    allow_pickle: Annotated[
        bool,
        _own(
            "--allow-pickle",
            help="Open Stable-Baselines3 archives and RL Zoo folders. A pickle can run any code.",
        ),
    ] = False


class Replay(NamedTuple):
    """The options that make a scenario replay real records."""

    records: Annotated[Path | None, _replay(metavar="FILE", help="Real sales and failures.")] = None
    product: Annotated[str | None, _replay(metavar="NAME", help="The product to replay.")] = None
    columns: Annotated[
        list[str] | None, _replay(metavar="ROLE=HEADER,...", help="As in forecast.")
    ] = None
    date_order: Annotated[
        str | None, _replay(metavar="ORDER", help="day-first or month-first.")
    ] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return ``command`` with the options of each group in place of the parameter that takes it."""
    parameters = _parameters(command)
    groups = {each.name: each.annotation for each in parameters if each.annotation in (Own, Replay)}
    flat = [
        option.replace(kind=option.KEYWORD_ONLY)
        for each in parameters
        for option in (_parameters(each.annotation) if each.name in groups else [each])
    ]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group._make(map(given.pop, group._fields))
        command(**given)

    vars(run)["__signature__"] = inspect.Signature(flat)
    return run


def _parameters(function: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def policy_names(
    text: str | None,
    scenario: "Scenario",
    strongest: bool = False,
    grid: dict[str, list[Any]] | None = None,
) -> list[str]:
    """Return the policies in a comma-separated list, or the usual ones that play ``scenario``.

    The ``strongest`` are the best agent, and the best heuristic unless tuning it means a long wait.
    With a ``grid``, the usual ones are those that also play each of its points.
    """
    from reverselog_baselines.policies.stocking.store import is_quick_to_tune
    from reverselog_baselines.scoring.evaluation import BASELINES, STRONGEST
    from reverselog_baselines.scoring.sweeping import grid_points

    if text is not None:
        return listed(text)
    points = (scenario.load(scenario, **point) for point in grid_points(grid or {}))
    usual = dict.fromkeys(BASELINES, True) | {
        STRONGEST: strongest and is_quick_to_tune(scenario),
        "ppo": not (strongest or any(each.needs_version_1() for each in (scenario, *points))),
        "agent": strongest,
    }
    return [name for name, shown in usual.items() if shown]


def listed(text: str) -> list[str]:
    """Return the names in a comma-separated list."""
    return [name.strip() for name in text.split(",") if name.strip()]


def scenario_overrides(
    assignments: list[str] | None, replay: Replay | None = None
) -> dict[str, Any]:
    """Return the keys that the options change."""
    from reverselog.forecasts.options import parse_columns
    from reverselog_env.scenarios.loading import parse_assignments

    keys = (replay or Replay())._asdict()
    keys |= {"file": keys.pop("records"), "columns": parse_columns(keys["columns"] or ()) or None}
    given = {f"records.{key}": value for key, value in keys.items() if value is not None}
    return parse_assignments(assignments or []) | given


def load_scenario(
    name: str, assignments: list[str] | None, replay: Replay | None = None
) -> "Scenario":
    """Return the scenario, with the keys that the options change."""
    return reverselog.Scenario.load(name, **scenario_overrides(assignments, replay))


def load_mix(names: str, changes: dict[str, Any]) -> "Mix":
    """Return the scenarios and families in a comma-separated list, with ``changes`` made."""
    from reverselog_env import Scenario
    from reverselog_env.scenarios.mixes import Mix

    sources = [names] if Path(names).is_file() else [name.strip() for name in names.split(",")]
    members = Mix(sources).members
    if changes and not all(isinstance(member, Scenario) for member in members):
        raise InputError(f"{', '.join(changes)} cannot be set for a family. Change its file.")
    return Mix([Scenario.load(source, **changes) for source in sources] if changes else members)


def named_for(scenario: "Scenario", assignments: list[str] | None) -> "Scenario":
    """Return the scenario under a name that shows what ``--set`` changed."""
    from reverselog_baselines.scoring.naming import named_for_changes

    return named_for_changes(scenario, scenario_overrides(assignments))
