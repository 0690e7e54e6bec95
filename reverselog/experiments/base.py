"""What every kind of experiment declares and takes."""

from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, model_validator

from reverselog.experiments.results import Results
from reverselog_baselines.scoring.evaluation import Progress
from reverselog_env.forecasting import ESTIMATORS
from reverselog_env.scenarios.base import Settings
from reverselog_env.support.errors import InputError, check_name, unknown_name


class TooFewRecords(InputError):
    """The records are sound, but too thin for this experiment. Others may still run on them."""


Method = Annotated[str, AfterValidator(lambda name: check_name("method", name, ESTIMATORS))]


class Options(NamedTuple):
    """What the person who runs an experiment chooses."""

    quick: bool = False
    seed: int = 0
    jobs: int = 1
    records: Path | None = None
    sales: Path | None = None
    product: str | None = None


Work = Callable[[Progress], Results]


class Experiment(Settings):
    """An experiment's TOML file. A new kind gives ``prepare`` and joins ``KINDS``.

    Its picture shows the ``plots`` of its results, unless it is a ``Comparison``.
    """

    title: str

    def files_needed(self) -> frozenset[str]:
        """Return which of ``records`` and ``sales`` the experiment cannot run without."""
        return frozenset()

    @abstractmethod
    def prepare(self, options: Options) -> Work:
        """Read and check all input, and return the slow part."""


class Comparison(Experiment):
    """An experiment whose picture is a ``chart`` of its cells, with a colour for each series.

    Each of ``differences`` names two series, to be compared sample by sample.
    """

    chart: Literal["lines", "quartiles", "boxes", "stacks"]
    differences: tuple[tuple[str, str], ...] = ()

    @model_validator(mode="after")
    def _check_differences(self) -> Self:
        for name in (name for pair in self.differences for name in pair):
            if name not in self.series():
                raise ValueError(f"differences: {unknown_name('name', name, self.series())}")
        return self

    @abstractmethod
    def series(self) -> tuple[str, ...]:
        """Return the names that ``differences`` may use."""
