"""A benchmark as one self-contained page."""

import html
from collections.abc import Mapping
from pathlib import Path

from reverselog.reports.charts import episode_charts, regret_chart
from reverselog.reports.markup import escaped, image, paragraphs, table, versions, write_page
from reverselog_baselines import Policy, Scoreboard
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_baselines.scoring.naming import named_for_changes
from reverselog_baselines.scoring.settling import settle
from reverselog_env import Scenario
from reverselog_env.rendering.style import policy_colour, styled
from reverselog_env.support.arrays import Array


def write_report(
    path: Path, board: Scoreboard, policies: Mapping[str, Policy], command: str
) -> None:
    """Write the page, playing the first episode again under each policy."""
    scenario = named_for_changes(board.scenario)
    traces = {name: _trace(policies[name], scenario, board.seed) for name in board.names}
    with styled():
        regret = image(regret_chart(board), "Regret by policy, split into its two parts")
        figures = episode_charts(traces, scenario.period_name)
        charts = "".join(image(figure, figure.axes[0].get_title("left")) for figure in figures)
    write_page(
        path,
        "page.html",
        name=escaped(scenario.name),
        description=escaped(scenario.description),
        method=board.method(),
        table=table(*board.table(), _labelled),
        notes=paragraphs(board.notes()),
        regret=regret,
        seed=board.seed,
        keys=" ".join(f'<span class="key">{_labelled(name)}</span>' for name in board.names),
        episodes=charts,
        command=escaped(command),
        versions=versions(board.versions),
        scenario=html.escape(scenario.to_toml()),
    )


def _trace(policy: Policy, scenario: Scenario, seed: int) -> Array:
    def played(placed: Policy) -> Array:
        play(placed, env := env_for(placed, scenario), seed)
        return env.trace()

    return settle(policy, scenario, played)[1]


def _labelled(name: str) -> str:
    return f'<span class="swatch" style="background:{policy_colour(name)}"></span>{escaped(name)}'
