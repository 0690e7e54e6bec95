"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from reverselog_env import Scenario
    from reverselog_env.scenarios.mixes import Mix

_REPLAY = "Replaying real records"
_OWN = "Playing your own policies"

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
RecordsFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Real sales and failures.", rich_help_panel=_REPLAY),
]
Product = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The product to replay.", rich_help_panel=_REPLAY),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=HEADER,...", help="As in forecast.", rich_help_panel=_REPLAY),
]
DateOrder = Annotated[
    str | None,
    typer.Option(metavar="ORDER", help="day-first or month-first.", rich_help_panel=_REPLAY),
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
ActionMode = Annotated[
    str | None,
    typer.Option(
        metavar="MODE",
        help="bounded, steering, residual, direct or full, for those that cannot tell.",
        rich_help_panel=_OWN,
    ),
]
WrapName = Annotated[
    str | None,
    typer.Option(
        metavar="MODULE:NAME",
        help="A function from an env to the env that they act in.",
        rich_help_panel=_OWN,
    ),
]
AllowPickle = Annotated[
    bool,
    typer.Option(
        "--allow-pickle",
        help="Open Stable-Baselines3 archives and RL Zoo folders. A pickle can run any code.",
        rich_help_panel=_OWN,
    ),
]
Episodes = Annotated[int, typer.Option(metavar="N", help="Episodes for each policy.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The first episode's seed.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Local processes.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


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
    assignments: list[str] | None,
    records: Path | None,
    product: str | None,
    columns: list[str] | None,
    date_order: str | None,
) -> dict[str, Any]:
    """Return the keys that the options change."""
    from reverselog.forecasts.options import parse_columns
    from reverselog_env.scenarios.loading import parse_assignments

    replay = {
        "file": records,
        "product": product,
        "columns": parse_columns(columns or ()) or None,
        "date_order": date_order,
    }
    given = {f"records.{key}": value for key, value in replay.items() if value is not None}
    return parse_assignments(assignments or []) | given


def load_scenario(name: str, *options: Any) -> "Scenario":
    """Return the scenario, with the options of ``scenario_overrides``."""
    from reverselog_env import Scenario

    return Scenario.load(name, **scenario_overrides(*options))


def load_mix(names: str, changes: dict[str, Any]) -> "Mix":
    """Return the scenarios and families in a comma-separated list, with ``changes`` made."""
    from reverselog_env import InputError, Scenario
    from reverselog_env.scenarios.mixes import Mix

    sources = [names] if Path(names).is_file() else [name.strip() for name in names.split(",")]
    members = Mix(sources).members
    if changes and not all(isinstance(member, Scenario) for member in members):
        raise InputError(f"{', '.join(changes)} cannot be set for a family. Change its file.")
    return Mix([Scenario.load(source, **changes) for source in sources] if changes else members)


def load_named_scenario(name: str, assignments: list[str] | None, *options: Any) -> "Scenario":
    """As ``load_scenario``, under a name that shows what ``--set`` changed."""
    from reverselog_baselines.scoring.naming import named_for_changes
    from reverselog_env.scenarios.loading import parse_assignments

    scenario = load_scenario(name, assignments, *options)
    return named_for_changes(scenario, parse_assignments(assignments or []))
