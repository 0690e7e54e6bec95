"""What an experiment returns: cells to tabulate, and curves to plot."""

from typing import NamedTuple

from reverselog_env.support.arrays import Array, Floats

Case = dict[str, str | float]


class Measure(NamedTuple):
    """A quantity that is drawn and summarised. A share is shown in percent.

    It is printed with ``digits`` decimals, or by default with as many as its typical value needs.
    """

    name: str
    label: str
    share: bool = False
    digits: int | None = None


class Cell(NamedTuple):
    """One policy or method in one case, with each measure's value in every sample."""

    case: Case
    series: str
    samples: dict[Measure, Floats]


class Curve(NamedTuple):
    """One line of a plot. A ``reference`` is what the other lines are judged against."""

    name: str
    x: Array
    y: Floats
    reference: bool = False


class Plot(NamedTuple):
    """Curves that share a panel."""

    title: str
    x_label: str
    measure: Measure
    curves: list[Curve]


class Results(NamedTuple):
    """An experiment's cells, what a sample is, such as ``"episodes"``, and any curves to show."""

    cells: list[Cell]
    sampled: str
    plots: tuple[Plot, ...] = ()

    @property
    def measures(self) -> list[Measure]:
        """Those of the cells, in the order in which they first come."""
        return list(dict.fromkeys(measure for cell in self.cells for measure in cell.samples))
