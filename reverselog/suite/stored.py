"""What a result file holds beside its summary, which is worked out from this."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from reverselog.suite.score import Regrets
from reverselog_baselines.policies.foreign.fitting import Setup
from reverselog_env.scenarios.base import Settings
from reverselog_env.support.arrays import Array

DIGITS = 6
Money = tuple[Annotated[float, Field(ge=-1e18, le=1e18)], ...]


class Identity(Settings):
    """One policy on one task.

    Attributes:
        name: What tables call it.
        source, wrap: The names that make it and its wrappers again. An object has no source.
        weights: A hash of a trained policy's weights.
        env: The env that it was played in.
        training_steps: The env steps that it was trained for, if that is known.
        assumed: What was guessed about how to play it.
        broken_rule: Why its training keeps it from a rank.
    """

    name: str
    source: str | None
    wrap: str | None
    weights: str
    env: Setup
    training_steps: int | None = Field(ge=0)
    assumed: str
    broken_rule: str = ""


class Episodes(Settings):
    """Each episode's money, and whether the policy read the future of any."""

    profit: Money
    regret: Money
    clairvoyant: bool

    @classmethod
    def of(cls, played: Array) -> "Episodes":
        """Return the part of ``OUTCOME`` records that is kept."""
        money: Any = {
            key: (played[key].round(DIGITS) + 0.0).tolist() for key in ("profit", "regret")
        }
        return cls(**money, clairvoyant=bool(played["clairvoyant"].any()))

    @property
    def bound(self) -> Array:
        """Each episode's bound, which depends on the tape alone."""
        return np.add(self.profit, self.regret)


class Run(Settings):
    """How one policy did on one task. There is one for each training seed."""

    policy: Identity
    episodes: Episodes


class TaskOutcomes(Settings):
    """Every run on one task, and the reference's and the least regrets on the same tapes."""

    runs: tuple[Run, ...] = Field(min_length=1)
    reference_regret: Money
    floor_regret: Money | None = None  # left out where it is the published one

    def regrets(self, episodes: int | None = None) -> Regrets:
        """Return those of all the episodes, or of the first ones."""
        runs = np.array([run.episodes.regret[:episodes] for run in self.runs])
        return Regrets(runs, np.array(self.reference_regret[:episodes]))


class Played(Settings):
    """A whole entry. With ``one_policy``, run i is the same policy on every task."""

    track: str
    suite_version: int
    policy: str
    seed: int
    episodes: int
    one_policy: bool
    versions: dict[str, str]
    outcomes: dict[str, TaskOutcomes] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, task in self.outcomes.items():
            columns = [task.reference_regret, task.floor_regret or task.reference_regret]
            columns += [
                each for run in task.runs for each in (run.episodes.profit, run.episodes.regret)
            ]
            if {len(column) for column in columns} != {self.episodes}:
                raise ValueError(f"outcomes.{name}: every list needs {self.episodes} episodes.")
        if self.one_policy and len({len(task.runs) for task in self.outcomes.values()}) > 1:
            raise ValueError("outcomes: with one_policy, every task needs as many runs.")
        return self


def same_money(one: Any, other: Any) -> Array:
    """Return where two amounts differ by no more than the last bits of a long sum."""
    return np.isclose(one, other, rtol=1e-10, atol=1e-4)
