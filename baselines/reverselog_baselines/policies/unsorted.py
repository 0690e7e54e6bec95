"""Matching that sorts little or not at all (thesis §4.1.2 and §4.7)."""

import numpy as np

from reverselog_baselines.policies.base import Counts, MatchingRule
from reverselog_baselines.policies.matching import serve
from reverselog_env import ReverseLogEnv, Scenario
from reverselog_env.support.arrays import Ints


class FirstInFirstOut(MatchingRule):
    """The devices that have been in stock longest, to claims in any order (§4.1.2)."""

    _queue: Ints = np.zeros(0, np.int64)  # each device's warranty end; replaced, never changed

    def start(self, env: ReverseLogEnv) -> None:
        self._queue = self._queue[:0]

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        ends = np.arange(len(stock))
        for held in (counts["stock"], stock):  # what is bought today comes in last
            change = held - np.bincount(self._queue, minlength=len(held))
            for end in np.flatnonzero(change < 0):  # sold since
                gone = np.flatnonzero(self._queue == end)[: -change[end]]
                self._queue = np.delete(self._queue, gone)
            arrived = self.rng.permutation(ends.repeat(np.maximum(change, 0)))
            self._queue = np.concatenate((self._queue, arrived))
        customers = self.rng.permutation(ends.repeat(counts["claims"]))
        devices, self._queue = np.split(self._queue, [len(customers)])
        return np.column_stack((customers, devices, np.ones_like(customers)))


class Bins(MatchingRule):
    """Best fit between a few bins of warranty ends, and any device within a bin, as in `bins:4`."""

    counts_what = "bins"

    def __init__(self, scenario: Scenario, bins: int = 4) -> None:
        super().__init__(scenario)
        # The bins keep their dates, so no device is sorted twice. Each has as many customers.
        cohorts = self.model.cohorts
        before = np.cumsum(cohorts["share"]) - cohorts["share"] / 2
        firsts = np.searchsorted(before, np.arange(1, bins) / bins)
        self._edges = np.unique(cohorts["end"][firsts[firsts < len(cohorts)]])

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        ends = np.arange(len(stock))
        bins = np.searchsorted(self._edges, ends, "right")
        claims, held = (
            np.bincount(bins, each).astype(np.int32) for each in (counts["claims"], stock)
        )
        between = serve(claims, held, claims)
        taken = np.bincount(between[:, 1], between[:, 2], len(held)).astype(np.int64)
        chosen = np.concatenate(
            [self.rng.multivariate_hypergeometric(stock[bins == b], n) for b, n in enumerate(taken)]
        )
        customers, devices = (
            self._by_bin(ends.repeat(n), bins) for n in (counts["claims"], chosen)
        )
        return np.column_stack((customers, devices, np.ones_like(customers)))

    def _by_bin(self, ends: Ints, bins: Ints) -> Ints:
        shuffled = self.rng.permutation(ends)
        return shuffled[np.argsort(bins[shuffled], kind="stable")]
