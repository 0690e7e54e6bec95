"""``reverselog scenarios`` and ``reverselog policies``."""

import sys
from typing import Annotated

import typer

import reverselog
from reverselog.cli import options
from reverselog.cli.console import print_table


def scenarios(
    name: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="A built-in name or a TOML file.")
    ] = None,
    assignments: options.Assignments = None,
) -> None:
    """List the built-in scenarios, or print one as a commented file to start from.

    Example: reverselog scenarios default > mine.toml
    """
    if name is None and not assignments:
        rows = (
            (each, reverselog.Scenario.load(each).description)
            for each in reverselog.built_in_scenarios()
        )
        print_table(("scenario", "what it is"), rows, left=2)
    else:
        scenario = options.load_scenario(name or "default", assignments)
        sys.stdout.flush()
        sys.stdout.buffer.write(scenario.to_toml().encode())  # TOML is UTF-8 in any locale


def policies() -> None:
    """List the built-in policies. A baseline's name is INVENTORY+MATCHING.

    Example: reverselog policies
    """
    from reverselog_baselines.policies.registry import describe_policies

    print_table(("name", "kind", "what it does"), describe_policies(), left=3)
