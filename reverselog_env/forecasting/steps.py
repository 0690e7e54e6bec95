"""Life tables whose records are finer than their ages.

Dated records know each unit's life to the day. A *step* is such a smallest stretch of age, and a
pooled table gathers steps into longer ages without crediting a unit with time that it has not yet
lived.
"""

import numpy as np

from reverselog_env.forecasting.curves import hazard_to_rate
from reverselog_env.forecasting.types import Basis, LifeTable
from reverselog_env.support.arrays import Floats, Ints


class PooledTable(LifeTable):
    """The ``steps`` between each two ``edges`` as one age. The last age may outlast the steps.

    A unit counts for the share of an age through which it was watched, and one that fails counts
    to the end of the age.
    """

    def __init__(self, steps: LifeTable, edges: Ints) -> None:
        self.steps, self._starts = steps, edges[:-1]
        self._ages = np.searchsorted(edges, np.arange(steps.max_age), side="right") - 1
        lengths = self._summed(steps.widths)
        lengths[-1] += (edges[-1] - steps.max_age) * steps.widths.max()
        self._shares = steps.widths / lengths[self._ages]
        self._shape_first_age()
        failures = self._summed(steps.failures)
        present = steps.at_risk + self._earlier(steps.failures)
        super().__init__(
            failures, np.maximum(self._summed(self._shares * present).round(9), failures)
        )
        self.labels, self.inspected = steps.labels[self._starts], steps.inspected

    def _shape_first_age(self) -> None:
        """Share the first age out by its own failures, since many come on the first day."""
        first = self._ages == 0
        failures, shares = self.steps.failures[first], self._shares[first]
        exposure = self.steps.at_risk[first] * shares
        if exposure.any():
            # The added failure keeps the shares even until there is evidence.
            shaped = shares * (failures + 1) / (exposure * failures.sum() / exposure.sum() + 1)
            self._shares[first] = shaped * shares.sum() / shaped.sum()

    def _summed(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _earlier(self, values: Floats) -> Floats:
        """Sum, for each step, the ``values`` of the steps before it in its age."""
        before = np.cumsum(values, axis=-1) - values
        return before - before[..., self._starts[self._ages]]

    def pool(self, hazard: Floats) -> Floats:
        """Turn hazards by step into hazards by age."""
        surviving = np.exp(-np.maximum(self._earlier(hazard_to_rate(hazard)), 0.0))
        return np.minimum(self._summed(hazard * surviving), 1.0)

    def spread(self, hazard: Floats) -> Floats:
        """Turn hazards by age into hazards by step."""
        return -np.expm1(-hazard_to_rate(hazard)[..., self._ages] * self._shares)

    def spread_basis(self, basis: Basis) -> Basis:
        """Turn a basis by age into one by step."""
        at_risk = None if basis.at_risk is None else basis.at_risk[:, self._ages]
        # Shared out as chances, since the rate of a product whose one unit failed is endless.
        return Basis(basis.names, basis.hazards[:, self._ages] * self._shares, at_risk)
