"""A benchmark as one self-contained page."""

import base64
import html
import io
from collections.abc import Mapping
from pathlib import Path
from string import Template

from matplotlib.figure import Figure

from reverselog_baselines import Policy, Scoreboard
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_baselines.scoring.naming import named_for_changes
from reverselog_baselines.scoring.settling import settle
from reverselog_env import Scenario
from reverselog_env.rendering.style import policy_colour, styled
from reverselog_env.support.arrays import Array
from reverselog_env.support.files import write_text
from reverselog_env.support.text import printable
from reverselog_lab.reports.charts import episode_charts, regret_chart

_EPISODE_CHARTS = ("Stock kept", "Devices bought", "Devices sold", "Uncovered time")


def write_report(
    path: Path, board: Scoreboard, policies: Mapping[str, Policy], command: str
) -> None:
    """Write the page, playing the first episode again under each policy."""
    scenario = named_for_changes(board.scenario)
    traces = {name: _trace(policies[name], scenario, board.seed) for name in board.names}
    header, rows = board.table()
    with styled():
        regret = _image(regret_chart(board), "Regret by policy, split into its two parts")
        episodes = map(_image, episode_charts(traces, scenario.period_name), _EPISODE_CHARTS)
        charts = "".join(episodes)
    page = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        name=_text(scenario.name),
        description=_text(scenario.description),
        method=board.method(),
        header="<tr>" + "".join(f"<th>{_text(cell)}</th>" for cell in header) + "</tr>",
        rows="".join(
            f'<tr><td title="{_text(name)}">{_labelled(name)}</td>'
            + "".join(f"<td>{cell}</td>" for cell in cells)
            + "</tr>"
            for name, *cells in rows
        ),
        notes="".join(f"<p>{_text(note)}</p>" for note in board.notes()),
        regret=regret,
        seed=board.seed,
        keys=" ".join(f'<span class="key">{_labelled(name)}</span>' for name in board.names),
        episodes=charts,
        command=_text(command),
        versions=_text(", ".join(f"{name} {version}" for name, version in board.versions.items())),
        scenario=html.escape(scenario.to_toml()),
    )
    write_text(path, page)


def _trace(policy: Policy, scenario: Scenario, seed: int) -> Array:
    def played(placed: Policy) -> Array:
        play(placed, env := env_for(placed, scenario), seed)
        return env.trace()

    return settle(policy, scenario, played)[1]


def _text(value: str) -> str:
    return html.escape(printable(value))


def _labelled(name: str) -> str:
    return f'<span class="swatch" style="background:{policy_colour(name)}"></span>{_text(name)}'


def _image(figure: Figure, description: str) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    source = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">'
