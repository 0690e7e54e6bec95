"""Experiments that play policies over a grid of scenario settings."""

import itertools
from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from reverselog.experiments.base import Comparison, Options, Work
from reverselog.experiments.data import files_named, load_scenario
from reverselog.experiments.measures import MEASURES
from reverselog.experiments.results import Case, Cell, Measure, Results
from reverselog_baselines import Policy, make_policy
from reverselog_baselines.scoring.evaluation import Progress, play_cells, scoring_seeds
from reverselog_baselines.scoring.workers import runner
from reverselog_env import Scenario
from reverselog_env.scenarios.base import Settings
from reverselog_env.support.errors import check_name


class Axis(Settings):
    """One thing that varies: a scenario ``key`` over ``values``, or named tables of settings."""

    label: str
    key: str | None = None
    values: tuple[float | int, ...] = ()
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not bool(self.key) == bool(self.values) != bool(self.cases):
            raise ValueError("give either key and values, or cases.")
        return self

    def points(self) -> list[tuple[str | float, dict[str, Any]]]:
        """Return what to call each point, and its settings."""
        if self.key:
            return [(value, {self.key: value}) for value in dict.fromkeys(self.values)]
        return list(self.cases.items())


class PolicyExperiment(Comparison):
    """Policies on shared tapes, in ``scenario`` with ``set``, at each combination of ``vary``."""

    scenario: str
    set: dict[str, Any] = Field(default_factory=dict)
    vary: tuple[Axis, ...] = Field((), max_length=2)
    policies: tuple[str, ...] = Field(min_length=1)
    measures: tuple[str, ...] = Field(min_length=1)
    episodes: int = Field(ge=2)
    quick_episodes: int = Field(ge=2)

    @field_validator("measures")
    @classmethod
    def _check_measures(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            check_name("measure", name, MEASURES)
        return names

    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.policies))

    def files_needed(self) -> frozenset[str]:
        return frozenset(file for _, each in self._cases() for file in files_named(each).values())

    def _cases(self) -> Iterator[tuple[Case, dict[str, Any]]]:
        for points in itertools.product(*(axis.points() for axis in self.vary)):
            case, settings = {}, dict(self.set)
            for axis, (name, changes) in zip(self.vary, points, strict=True):
                case[axis.label] = name
                settings |= changes
            yield case, settings

    def prepare(self, options: Options) -> Work:
        seeds = scoring_seeds(options.seed, self.quick_episodes if options.quick else self.episodes)
        cases, players = [], dict[tuple[int, str], tuple[Policy, Scenario]]()
        for place, (case, settings) in enumerate(self._cases()):
            scenario = load_scenario(self.scenario, settings, options)
            cases.append(case)
            players |= {(place, n): (make_policy(n, scenario), scenario) for n in self.series()}
        wanted = {}
        for name in self.measures:
            label, compute, share = MEASURES[name]
            wanted[Measure(name, label.format(period=scenario.period_name), share)] = compute

        def work(progress: Progress) -> Results:
            # Not `sweep`, which also plays cb+oof at every point: on a daily scenario that alone
            # costs fifty times what these experiments ask for.
            with runner(options.jobs) as run:
                played = dict(play_cells(players, seeds, run, progress))
            cells = []
            for (place, name), (_, where) in players.items():
                samples = {m: compute(played[place, name], where) for m, compute in wanted.items()}
                cells.append(Cell(cases[place], name, samples))
            return Results(cells, "episodes")

        return work
