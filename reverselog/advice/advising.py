"""Playing a depot's futures under a policy, and under the rules that it is compared with."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reverselog.advice.outlook import last_order, outlook
from reverselog.advice.picks import decide
from reverselog_baselines import Policy, make_policy
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_baselines.scoring.evaluation import Progress, scoring_seeds
from reverselog_baselines.scoring.settling import settle
from reverselog_baselines.scoring.statistics import mean_interval
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Array
from reverselog_env.support.files import write_csv

DEFAULT_POLICY = "base-stock+farsighted"
RIVALS = ("base-stock+fifo", "cb+oof", "ce+oof")
_FORMAT = 1
_FEWEST_COMPARED, _CUSTOMERS_COMPARED = 10, 1_000_000  # the rivals are slow in a large fleet


@dataclass(frozen=True)
class Advice:
    """What to do now, and what to expect. The manual's page on depots describes each table."""

    scenario: Scenario
    policy: str
    order: int
    short: int  # claims that find no stock, and need a device bought at once
    sell: int
    repair: int  # of the claims' devices that are out of warranty
    scrap: int
    picks: pd.DataFrame
    to_sell: pd.DataFrame
    totals: pd.DataFrame
    outlook: pd.DataFrame
    comparison: pd.DataFrame
    last_order: pd.DataFrame | None
    futures: int
    compared: int  # the futures behind the comparison's differences
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return it as plain data, with the scenario's name, and each table as a list of rows."""
        fields: dict[str, Any] = {"format": _FORMAT} | vars(self) | {"scenario": self.scenario.name}
        tables = (name for name, value in fields.items() if isinstance(value, pd.DataFrame))
        return fields | {name: fields[name].to_dict("records") for name in tables}

    def write_picks(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each claim, and then those of the spares to sell."""
        rows = (self.picks.assign(units=1, action="ship"), self.to_sell.assign(action="sell"))
        write_csv(Path(path), pd.concat(rows))

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page."""
        from reverselog.reports.advice import write_advice  # loads Matplotlib

        write_advice(Path(path), self)


def advise(
    scenario: ScenarioLike,
    policy: Any = None,
    *,
    futures: int = 200,
    seed: int = 0,
    compare: Sequence[Any] = RIVALS,
    progress: Progress = lambda done, total: None,
    **options: Any,
) -> Advice:
    """Return a policy's decision in a scenario that starts from today, and the outlook under it.

    ``policy``, each of ``compare`` and the ``options`` are as for ``make_policy``. Future i is the
    episode of ``seed + i``. ``progress`` is called with the futures played and their total.
    """
    scenario = Scenario.load(scenario)
    if scenario.today is None or futures < 2:
        raise InputError("Advice needs a scenario with a [today] table, and at least 2 futures.")
    seeds, done = scoring_seeds(seed, futures), itertools.count(1)
    few = seeds[: max(_CUSTOMERS_COMPARED // scenario.devices, _FEWEST_COMPARED)]

    def played(player: Policy, seeds: range) -> Iterator[Array]:
        env = env_for(player, scenario)
        for each in seeds:
            play(player, env, each)
            progress(next(done), futures + len(few) * len(rivals))
            yield env.trace()

    player = make_policy(DEFAULT_POLICY if policy is None else policy, scenario, **options)
    rivals = [make_policy(each, scenario) for each in compare if each != player.name]
    placed, decision = settle(player, scenario, lambda each: decide(each, scenario, seed))
    traces = np.array([*played(placed, seeds)])
    profits = traces["cash"].sum(axis=1)
    rows: list[tuple[Any, ...]] = [(player.name, -profits.mean(), 0.0, 0.0, 0.0)]
    for rival in rivals:
        more = profits[: len(few)] - [trace["cash"].sum() for trace in played(rival, few)]
        rows.append((rival.name, more.mean() - profits.mean(), more.mean(), *mean_interval(more)))
    ahead = scenario.last_order in range(scenario.periods - scenario.order_lead_time)
    curve = last_order(scenario, traces, seeds[: 4 * len(few)]) if ahead else None
    comparison = pd.DataFrame(rows, columns=["policy", "cost", "more", "low", "high"])
    tables = (*outlook(traces, scenario.period_days), comparison, curve)
    notes = (*scenario.today.notes, *player.assumed)
    return Advice(scenario, player.name, *(decision + tables + (futures, len(few), notes)))
