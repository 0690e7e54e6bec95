"""A batch of episodes of one scenario: it owns the arrays and calls the kernels."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from reverselog_env.engine.actions import Control
from reverselog_env.engine.forecast import empty_forecast, empty_renewal
from reverselog_env.engine.model import (
    build_model,
    build_world,
    claims_per_customer,
    planning_hazards,
)
from reverselog_env.engine.observation import LAYOUT
from reverselog_env.engine.play import ADVANCE, LOOK, Exchange, Workspace, play, start
from reverselog_env.engine.settlement import empty_desk
from reverselog_env.engine.state import JOURNAL, NO_TAPE, allocate
from reverselog_env.engine.tape import empty_draft
from reverselog_env.engine.threads import LEAD, Crew
from reverselog_env.forecasting import LifeTable, estimate, fit_prior, scratch_size
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.limits import check_batch_size
from reverselog_env.support.arrays import Array, Ints, private_zeros
from reverselog_env.support.jit import bind

_REBUILT = ("_player", "observations", "periods")  # not pickled
NO_ROWS = np.zeros((0, 3), np.int64)


class Batch:
    """``count`` episodes. Write ``exchange.actions``, call ``step``, and read the rest."""

    def __init__(
        self, scenario: Scenario, control: Control, action_size: int, count: int, threads: int = 1
    ) -> None:
        self.model = build_model(scenario)
        self._world = build_world(scenario)
        self._control = control
        self._hazards = planning_hazards(scenario)
        self._threads = min(threads, count)
        self._capacity = self._first_capacity()
        self._check_size(count)
        self.episodes = allocate(self.model, self._hazards, count, self._capacity)
        self._drafts = [empty_draft(self.model, self._capacity) for _ in range(self._threads)]

        learning = scenario.learning
        self._basis = learning.basis_over(scenario.max_age) if learning else None
        self._estimator = learning.estimator if learning and learning.estimator != "bayes" else None
        self._prior = fit_prior(self._basis) if self._basis and not self._estimator else None
        self.workspaces = [self._workspace() for _ in range(self._threads)]
        self.exchange = Exchange(
            np.zeros((count, action_size)),
            np.zeros(count, LAYOUT),
            np.zeros(count),
            np.zeros(count, JOURNAL),
        )
        self._keys = np.zeros(count, np.uint64)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _REBUILT}

    @functools.cached_property
    def _player(self) -> tuple[Any, Crew, list[Any]]:
        """The compiled step, its crew, and each thread's arrays."""
        crew = Crew(len(self._keys), self._threads)
        shared = (self._control, self.exchange)
        setups = [(self.model, self.episodes, work, *shared) for work in self.workspaces]
        example = (setups[0], self._prior, (NO_ROWS, NO_ROWS), crew.board, 0, (np.arange(2), 0))
        return bind(play, *example), crew, setups

    def reset(self, which: Ints, keys: Array) -> None:
        """Start a new episode, fixed by its key, at each index in ``which``."""
        self._keys[which] = keys
        self._draw(which)
        while (self.periods[which] == NO_TAPE).any():
            self._grow()
            self._draw(which)
        self.step(which)

    def _draw(self, which: Ints) -> None:
        crew = Crew(len(which), self._threads)
        setups = [(self.model, self._world, self.episodes, d, self._keys) for d in self._drafts]
        crew.run(lambda thread: start(setups[thread], crew.board, thread, which), len(which))

    def step(self, which: Ints, assign: Ints = NO_ROWS, sell: Ints = NO_ROWS) -> None:
        """Play one period of each episode in ``which``. All three arrays are contiguous int64.

        The rows must be feasible.
        """
        if self._estimator is None:
            self._play(which, assign, sell, ADVANCE | LOOK)
            return
        self._play(which, assign, sell, ADVANCE)
        evidence, hazard = self.episodes.evidence, self.episodes.fleet.hazard
        learned = 2 if self.model.rules.learns_replacements else 1
        for index in which:
            table = LifeTable(evidence.failures[index].copy(), evidence.at_risk[index].copy())
            hazard[index, :learned] = estimate(self._estimator, table, self._basis).hazard
        self._play(which, assign, sell, LOOK)

    @functools.cached_property
    def observations(self) -> Array:
        """The Box observations, one a row. The next step overwrites them."""
        return self.exchange.observations.view(np.float32).reshape(len(self._keys), -1)

    @functools.cached_property
    def periods(self) -> Ints:
        """Each episode's period to decide. It is negative before the start."""
        return self.episodes.status["period"]

    def outcomes(self) -> dict[str, Array]:
        """Return the profit, bound and regret of each episode, for those that are over."""
        profit, bound = self.episodes.status["profit"], self.episodes.status["bound"]
        # Two ways to the same optimum can differ in the last bits.
        regret = np.where(np.isclose(profit, bound, 1e-12, 1e-9), 0.0, bound - profit)
        return {"profit": profit, "bound": bound, "regret": regret}

    def _play(self, which: Ints, assign: Ints, sell: Ints, stages: int) -> None:
        compiled, crew, setups = self._player
        prior, rows, job = self._prior, (assign, sell), (which, stages)
        if self._threads == 1:
            compiled(setups[LEAD], prior, rows, crew.board, LEAD, job)
            return
        crew.run(
            lambda thread: compiled(setups[thread], prior, rows, crew.board, thread, job),
            len(which),
        )

    def _workspace(self) -> Workspace:
        posterior = private_zeros(0 if self._prior is None else scratch_size(self._prior))
        model = self.model
        return Workspace(empty_desk(model), empty_renewal(model), empty_forecast(model), posterior)

    def _first_capacity(self) -> int:
        """Return room for nearly every tape's events, and for one cohort's draws beyond them."""
        world, rules = self._world, self.model.rules
        first = np.minimum(world.candidates.max(axis=0) * world.highest_scale, 1)
        again = world.replacement_hazard if len(world.replacement_hazard) else first
        each = claims_per_customer(first, again, min(rules.max_age, rules.periods))
        each += self.model.regret_hazard.sum() + self.model.cohorts["share"].max()
        events = rules.devices * (each + bool(len(world.records)))
        return int(events + 8 * events**0.5) + 300

    def _check_size(self, count: int) -> None:
        fixed = sum(array.nbytes for array in _arrays(allocate(self.model, self._hazards, 1, 0)))
        one_event = allocate(self.model, self._hazards, 1, 1), empty_draft(self.model, 1).events
        per_event = sum(array.nbytes for array in _arrays(one_event[0])) - fixed
        memory = count * (fixed + per_event * self._capacity)
        memory += self._threads * one_event[1].nbytes * self._capacity
        check_batch_size(count, self.model.rules.devices, memory)

    def _grow(self) -> None:
        more = self._capacity // 2 + 1
        self._capacity += more
        self._check_size(len(self._keys))

        def longer(array: Array) -> Array:
            return np.concatenate((array, np.zeros((len(array), more), array.dtype)), axis=1)

        old = self.episodes
        self.episodes = old._replace(
            tape=old.tape._replace(events=longer(old.tape.events)),
            failed_end=longer(old.failed_end),
            shipped_end=longer(old.shipped_end),
        )
        self._drafts = [empty_draft(self.model, self._capacity) for _ in self._drafts]
        vars(self).pop("_player", None)  # a helper may still be watching with the old arrays


def _arrays(nested: Any) -> Iterator[Array]:
    if isinstance(nested, np.ndarray):
        yield nested
    else:
        for entry in nested:
            yield from _arrays(entry)
