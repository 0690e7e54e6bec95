"""What every kind of experiment declares, takes and returns."""

from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from reverselog_env.scenarios.base import Settings
from reverselog_env.support.arrays import Floats

Progress = Callable[[int, int], None]
Case = dict[str, str | float]


class Options(NamedTuple):
    """What the person who runs an experiment chooses."""

    quick: bool = False
    seed: int = 0
    jobs: int = 1
    records: Path | None = None
    sales: Path | None = None
    product: str | None = None


class Measure(NamedTuple):
    """A quantity that is drawn and summarised. A share is shown in percent."""

    name: str
    label: str
    share: bool = False


class Cell(NamedTuple):
    """One policy or method in one case, with each measure's value in every sample."""

    case: Case
    series: str
    samples: dict[str, Floats]


class Results(NamedTuple):
    """An experiment's cells, and what a sample is, such as ``"episodes"``."""

    measures: list[Measure]
    cells: list[Cell]
    sampled: str


Work = Callable[[Progress], Results]


class Experiment(Settings):
    """An experiment's TOML file. A new kind gives ``prepare`` and joins ``KINDS``.

    Each of ``differences`` names two series, to be compared sample by sample.
    """

    title: str
    chart: Literal["lines", "quartiles", "boxes", "stacks"]
    differences: tuple[tuple[str, str], ...] = ()

    def files_needed(self) -> frozenset[str]:
        """Return which of ``records`` and ``sales`` the experiment cannot run without."""
        return frozenset()

    @abstractmethod
    def series(self) -> tuple[str, ...]:
        """Return the names that ``differences`` may use."""

    @abstractmethod
    def prepare(self, options: Options) -> Work:
        """Read and check all input, and return the slow part."""
