"""Experiments that play policies over a grid of scenario settings."""

import itertools
from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from reverselog.experiments.base import (
    Case,
    Cell,
    Comparison,
    Measure,
    Options,
    Progress,
    Results,
    Work,
)
from reverselog.experiments.data import files_named, load_scenario
from reverselog.experiments.measures import MEASURES
from reverselog_baselines import make_policy
from reverselog_baselines.scoring.evaluation import play_cells, scoring_seeds
from reverselog_baselines.scoring.workers import runner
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
        return frozenset(file for _, settings in self._cases() for file in files_named(settings))

    def _cases(self) -> Iterator[tuple[Case, dict[str, Any]]]:
        for points in itertools.product(*(axis.points() for axis in self.vary)):
            case, settings = {}, dict(self.set)
            for axis, (name, changes) in zip(self.vary, points, strict=True):
                case[axis.label] = name
                settings |= changes
            yield case, settings

    def prepare(self, options: Options) -> Work:
        seeds = scoring_seeds(options.seed, self.quick_episodes if options.quick else self.episodes)
        cases, players = [], []
        for case, settings in self._cases():
            scenario = load_scenario(self.scenario, settings, options)
            cases += [(case, name) for name in self.series()]
            players += [(make_policy(name, scenario), scenario) for name in self.series()]
        wanted = {name: MEASURES[name] for name in self.measures}
        measures = [
            Measure(name, measure.label.format(period=scenario.period_name), measure.share)
            for name, measure in wanted.items()
        ]

        def work(progress: Progress) -> Results:
            # Not `sweep`, which also plays cb+oof at every point: on a daily scenario that alone
            # costs fifty times what these experiments ask for.
            with runner(options.jobs) as run:
                played = dict(play_cells(dict(enumerate(players)), seeds, run, progress))
            cells = [
                Cell(
                    case,
                    name,
                    {key: m.compute(played[i], players[i][1]) for key, m in wanted.items()},
                )
                for i, (case, name) in enumerate(cases)
            ]
            return Results(measures, cells, "episodes")

        return work
