"""What the agents for last-buy and launch do that the reference does not.

python benchmarks/explain_agents.py

Each is played beside the heuristic, and once more with one behaviour taken away. Regret has fees at
their expected value. This draws the pictures of docs/results/agents.md.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from opponents import BEST, TEST_SEED, mean

from reverselog_agents import load_agent
from reverselog_agents.training.arenas import Arena
from reverselog_baselines.policies.steering.dials import FIRST_DIALS
from reverselog_baselines.policies.steering.layout import FEATURES
from reverselog_baselines.policies.stocking.squad import Squad
from reverselog_baselines.seeds import tape_keys
from reverselog_baselines.tasks.envs import TaskVectorEnv
from reverselog_env import Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.rendering.style import GREY, policy_colour, save_figure, styled

SEEDS = range(TEST_SEED, TEST_SEED + 400)
IMAGES = Path(__file__).parents[1] / "docs" / "images"
LINES = (
    {"color": policy_colour(BEST)},
    {"color": policy_colour("agent")},
    {"color": GREY, "linestyle": "--"},
)


class Played(NamedTuple):
    label: str
    regret: np.ndarray
    journal: np.ndarray


def play(task: str, label: str, without: Callable) -> tuple[list[Played], np.ndarray]:
    """Return the three policies' episodes, and the tapes' schedules."""
    agent = load_agent(f"steered-{task}")
    squad = Squad(blueprint_of(agent.scenario), len(SEEDS))
    for name, value in agent.card["constants"].items():
        squad.constants[name] = value
    played = [Played(BEST, squad.regrets(tape_keys(SEEDS)), squad.episodes.journal)]
    for name, act in (("agent", agent._actor), (label, lambda seen: without(agent._actor, seen))):
        envs = TaskVectorEnv(len(SEEDS), agent.scenario, "steering", **agent.steering)
        arena = Arena(envs, len(agent.card["observation"]))
        regret = -arena.play(SEEDS, 1, act).sum(axis=0)
        played.append(Played(name, regret, arena.batch.episodes.journal))
    for each in played:
        saved, fees = mean(played[0].regret - each.regret), each.journal["fees"].sum(axis=1).mean()
        print(f"{task}, {each.label}: {mean(each.regret)}, which saves {saved}; fees {fees:,.0f}")
    return played, squad.episodes.tape.schedule


def draw(task: str, played: list[Played], panels: list[tuple[str, str, Callable]]) -> None:
    with styled():
        figure = Figure(figsize=(9, 3))
        for axes, (title, unit, series) in zip(figure.subplots(1, 3), panels, strict=True):
            for each, line in zip(played, LINES, strict=True):
                axes.plot(series(each.journal).mean(axis=0), label=each.label, **line)
            axes.set(title=title, xlabel="week", ylabel=unit, ylim=(0, None))
        figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=3)
    save_figure(figure, IMAGES / f"learned-{task}.png")


def last_buy() -> None:
    def without(actor: Callable, seen: np.ndarray) -> np.ndarray:
        dials = actor(seen)
        dials[:, list(FIRST_DIALS).index("ordering_shift")] *= seen[:, FEATURES.index("last_order")]
        return dials

    played, _ = play("last-buy", "agent, ordering as the heuristic until the last order", without)
    for each in played:
        ordered = each.journal["ordered"].mean(axis=0)
        print(f"  {each.label} orders {ordered.sum():.0f}, and {ordered[24]:.0f} of them last")
    panels = [
        ("Ordered so far", "devices", lambda journal: journal["ordered"][:, :31].cumsum(axis=1)),
        ("Stock kept", "devices", lambda journal: journal["inventory"]),
        ("Fees so far", "money", lambda journal: journal["fees"].cumsum(axis=1)),
    ]
    draw("last-buy", played, panels)


def launch() -> None:
    early_weeks, periods = 12, Scenario.load("launch").periods
    ordering = np.isin(list(FIRST_DIALS), ("ordering_shift", "outage_cover"))

    def without(actor: Callable, seen: np.ndarray) -> np.ndarray:
        early = (seen[:, FEATURES.index("passed")] * periods).round() < early_weeks
        return np.where(np.outer(early, ordering), 0, actor(seen))

    label = f"agent, ordering as the heuristic for {early_weeks} weeks"
    played, schedule = play("launch", label, without)
    soon = schedule["bad_batch"][:, :4].any(axis=1)
    print(f"  A bad batch begins within four weeks in {soon.sum()} of {len(soon)} episodes")
    for each in played:
        saved, ordered = played[0].regret - each.regret, each.journal["ordered"][soon]
        print(
            f"  {each.label} saves {mean(saved[soon])} in those and {mean(saved[~soon])} else; in "
            f"those it orders {ordered[:, :early_weeks].sum(axis=1).mean():.0f} early, and "
            f"{ordered.sum(axis=1).mean():.0f} in all"
        )

    def so_far(episodes: np.ndarray) -> Callable:
        return lambda journal: journal["ordered"][episodes, :45].cumsum(axis=1)

    panels = [
        ("Early bad batch: ordered so far", "devices", so_far(soon)),
        ("Early bad batch: stock kept", "devices", lambda journal: journal["inventory"][soon]),
        ("Otherwise: ordered so far", "devices", so_far(~soon)),
    ]
    draw("launch", played, panels)


if __name__ == "__main__":
    last_buy()
    launch()
