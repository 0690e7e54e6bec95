"""The cost-balancing rule (thesis §3.6.2)."""

import numpy as np

from reverselog_baselines.policies.base import Counts, InventoryRule
from reverselog_baselines.policies.inventory import thesis_level
from reverselog_baselines.policies.sample_paths import Now, draw_paths, empty_sketch
from reverselog_env import InputError, Scenario, kit
from reverselog_env.forecasting import LifeTable, draw_hazards
from reverselog_env.kit import Floats, Ints, Model, kernel

SAMPLE_PATHS = 100
MOST_CLAIMS_PER_PATH = 12_000
_FLEET = ("owners", "holders", "pipeline")
_SAFE_SPREADS = 6


class CostBalancing(InventoryRule):
    """The newsvendor level of equation 3.9, over sample paths of net demand (§3.6.2)."""

    counts_what = "sample paths"

    def __init__(self, scenario: Scenario, paths: int = SAMPLE_PATHS) -> None:
        super().__init__(scenario)
        self._paths, self._sketch = paths, empty_sketch(self.model)

    def level(self, counts: Counts) -> int:
        period, costs = int(counts["period"]), self.model.market["shortage_cost"]
        prices = counts.get("price", self.model.market["price"])
        spare = int(counts["stock"].sum() - counts["claims"].sum())
        expected, last = thesis_level(self.model, counts)
        # Far below the expected peak, no path would say to sell, so none is drawn.
        if costs[last] > prices[period] and spare < expected - _SAFE_SPREADS * counts["spread"][0]:
            return spare
        paths = self.sample(counts)
        levels, peaks = np.zeros(len(paths)), np.zeros(len(paths), np.int64)
        _find_peaks(paths, period, last, levels, peaks)
        underage = np.maximum(costs[peaks] - prices[period], 0)
        return kit.whole_units(
            balance(levels, np.maximum(costs[peaks] - prices[peaks], underage), underage)
        )

    def hazards(self, counts: Counts) -> Floats:
        """Return one pair of failure laws for all paths, or a pair for each."""
        return counts["hazard"][None]

    def sample(self, counts: Counts) -> Floats:
        """Return paths of net demand by period, valid from next period to the look-ahead's end.

        A fleet that is expected to make more than ``MOST_CLAIMS_PER_PATH`` claims is thinned to
        that size, and each path's deviation from its mean is scaled back up. That keeps the mean
        and the covariance, which at such a size are all that matter.
        """
        rules, period = self.model.rules, int(counts["period"])
        sizes = (len(counts["owners"]), len(counts["pipeline"]), counts["hazard"].shape[1])
        if sizes != (len(self.model.cohorts), rules.periods, rules.max_age):
            raise InputError("The policy was made for another scenario than the env's.")
        now = Now(period, thesis_level(self.model, counts)[1], int(counts["unsold"]))
        fleet = _fleet(*(counts[name] for name in _FLEET), hazard=counts["hazard"])
        hazards = self.hazards(counts)
        share = MOST_CLAIMS_PER_PATH / max(counts["forecast"][0, : now.last + 1].sum(), 1)
        if share >= 1:
            return self._draw(fleet, now, hazards)
        thin = _fleet(*(_thin(counts[name], share) for name in _FLEET), hazard=fleet.hazard)
        thin_now = now._replace(unsold=round(now.unsold * share))
        deviations = self._draw(thin, thin_now, hazards) - self._means(thin, thin_now, hazards)
        return self._means(fleet, now, hazards) + deviations / np.sqrt(share)

    def _draw(self, fleet: kit.Fleet, now: Now, hazards: Floats) -> Floats:
        paths = np.zeros((self._paths, self.model.rules.periods))
        key = np.uint64(self.rng.bit_generator.random_raw())
        draw_paths(self.model, fleet, now, hazards, self._sketch, key, paths)
        return paths

    def _means(self, fleet: kit.Fleet, now: Now, hazards: Floats) -> Floats:
        means, model = np.zeros((len(hazards), self.model.rules.periods)), self.model
        _expect(
            model, fleet, now, hazards, (kit.empty_renewal(model), kit.empty_forecast(model)), means
        )
        return means


class BayesCostBalancing(CostBalancing):
    """`cb` with each path's hazard drawn from the posterior; the same as `cb` if it is known."""

    def __init__(self, scenario: Scenario, paths: int = SAMPLE_PATHS) -> None:
        super().__init__(scenario, paths)
        self._prior = kit.blueprint_of(scenario).prior if scenario.learning else None

    def hazards(self, counts: Counts) -> Floats:
        if self._prior is None:
            return super().hazards(counts)
        table = LifeTable(counts["failures"], counts["at_risk"])
        hazards = np.repeat(counts["hazard"][None], self._paths, axis=0)
        learned = 2 if self.model.rules.learns_replacements else 1
        hazards[:, :learned] = draw_hazards(self._prior, table, self._paths, self.rng)[:, None]
        return hazards


def balance(levels: Floats, margins: Floats, underage: Floats) -> float:
    """Return the least level at which the margins of the paths that it covers reach the underage.

    This is equation 3.9. A path has its largest net demand ``levels`` at some period s, where
    ``margins`` is c_s - p_s and ``underage`` is c_s - p_t.

    >>> balance(np.array([30.0, 10.0, 20.0]), np.full(3, 50.0), np.full(3, 25.0))
    20.0
    """
    needed = underage.sum() * (1 - 1e-12)
    if needed <= 0:
        return 0.0
    order = np.argsort(levels)
    return float(levels[order[np.searchsorted(np.cumsum(margins[order]), needed)]])


def _fleet(owners: Ints, holders: Ints, pipeline: Ints, *, hazard: Floats) -> kit.Fleet:
    return kit.Fleet(owners, holders, holders.sum(axis=0, dtype=holders.dtype), pipeline, hazard)


def _thin(counts: Ints, share: float) -> Ints:
    kept = np.floor(np.cumsum(counts) * share + 0.5)
    return np.diff(kept, prepend=0).astype(counts.dtype).reshape(counts.shape)


@kernel
def _find_peaks(paths: Floats, period: int, look_ahead: int, levels: Floats, peaks: Ints) -> None:
    for path in range(len(paths)):
        levels[path], peaks[path] = kit.peak_net_demand(paths[path], period, look_ahead)


@kernel
def _expect(
    model: Model,
    fleet: kit.Fleet,
    now: Now,
    hazards: Floats,
    room: tuple[kit.Renewal, kit.Forecast],
    means: Floats,
) -> None:
    renewal, forecast = room
    for row in range(len(hazards)):
        believed = kit.Fleet(
            fleet.owners, fleet.holders, fleet.holding, fleet.pipeline, hazards[row]
        )
        kit.forecast_claims(model, believed, now.period, now.unsold, renewal, forecast)
        kit.forecast_arrivals(model, believed, now.period, forecast)
        for period in range(now.period + 1, now.last + 1):
            means[row, period] = forecast.net_demand[period]
