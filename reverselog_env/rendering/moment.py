"""What a frame shows, and its text form."""

from typing import NamedTuple

import numpy as np

from reverselog_env.scenarios import Scenario
from reverselog_env.support.arrays import Array, Floats, Ints
from reverselog_env.support.text import printable

_BARS = " ▁▂▃▄▅▆▇█"
_WIDTH = 60


class Moment(NamedTuple):
    """An episode as a policy finds it: the periods played, and the one to decide."""

    scenario: Scenario
    title: str
    trace: Array
    stock: Ints
    claims: Ints
    forecast: Floats  # from period 0, without a depot's past

    @property
    def period(self) -> int:
        """The period to decide; one past the last once the episode is over."""
        return len(self.trace)

    def heading(self) -> str:
        """Return the title, the time and the profit so far."""
        periods = self.forecast.shape[1]
        when = f"{self.scenario.period_name} {self.period} of {periods}"
        when = when if self.period < periods else "end of the episode"
        return f"{printable(self.title)}: {when}, profit {self.trace['cash'].sum():,.0f}"

    def by_warranty_left(self, bins: int) -> tuple[Floats, Floats, Floats]:
        """Return bin edges, and the stock and claims in each. The first holds all expired ones."""
        longest = max(self.scenario.oem_warranty, self.scenario.max_age)
        step = -(-(longest + 1) // bins)
        edges = np.arange(-step, longest + step + 1, step) - 0.5
        left = np.maximum(np.arange(len(self.stock)) - self.scenario.start - self.period, -1)
        stock, claims = (np.histogram(left, edges, weights=w)[0] for w in (self.stock, self.claims))
        return edges, stock, claims


def as_text(moment: Moment) -> str:
    """Return the frame for a terminal, without colour."""
    trace, (edges, stock, claims) = moment.trace[-_WIDTH:], moment.by_warranty_left(_WIDTH)
    expected_claims, _, expected_arrivals, _ = moment.forecast.sum(axis=1)
    lines = [moment.heading()]
    columns = ("inventory", "level", "claims", "arrivals", "bought", "sold", "cost", "price")
    added = (
        ("ordered", "short", "salvaged", "scrapped") if moment.scenario.needs_version_1() else ()
    )
    for name in (*columns, *added) if len(trace) else ():
        last = trace[name][-1]
        lines.append(f"{name:<10}{last:>10,.0f}  {_bars(trace[name], trace[name].max(initial=0))}")
    lines.append(f"to come: {expected_claims:,.0f} claims, {expected_arrivals:,.0f} arrivals")
    lines.append(f"now, by warranty left from expired to {edges[-1] - 0.5:.0f}:")
    top = max(stock.max(), claims.max())
    for name, counts in (("stock", stock), ("claims", claims)):
        lines.append(f"{name:<10}{counts.sum():>10,.0f}  {_bars(counts, top)}")
    return "\n".join(lines) + "\n"


def _bars(values: Array, top: float) -> str:
    return "".join(_BARS[height] for height in np.ceil(values / (top or 1) * 8).astype(int))
