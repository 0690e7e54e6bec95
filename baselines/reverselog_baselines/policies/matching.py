"""Matching rules that look only at the present (thesis §4.4 and §4.5)."""

import numpy as np

from reverselog_baselines.policies.base import Counts, MatchingRule
from reverselog_env.kit import Ints, choose_devices, kernel


def serve(claims: Ints, stock: Ints, wanted: Ints) -> Ints:
    """Choose the oldest devices that end no earlier than ``wanted``, and pair them in order."""
    rows = np.empty((2 * len(stock), 3), np.int64)
    return rows[: _serve(claims, stock, wanted, np.empty_like(stock), rows)]


def serve_from_one_end(claims: Ints, stock: Ints, youngest: bool) -> Ints:
    """Pair the claims with the youngest or the oldest devices, in order."""
    wanted = np.zeros_like(claims)
    wanted[-1 if youngest else 0] = claims.sum()
    return serve(claims, stock, wanted)


@kernel
def _serve(claims: Ints, stock: Ints, wanted: Ints, chosen: Ints, rows: Ints) -> int:
    choose_devices(stock, wanted, chosen)
    count, device = 0, 0
    for customer in range(len(claims)):
        waiting = claims[customer]
        while waiting > 0 and device < len(chosen):
            units = min(waiting, chosen[device])
            rows[count, 0], rows[count, 1], rows[count, 2] = customer, device, units
            count += units > 0
            waiting -= units
            chosen[device] -= units
            device += chosen[device] == 0
    return count


class Random(MatchingRule):
    """Any device to any claim, as the thesis's partner did (§4.4.1)."""

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        ends, claims = np.arange(len(stock)), counts["claims"]
        customers = np.repeat(ends, claims)
        devices = np.repeat(ends, self.rng.multivariate_hypergeometric(stock, len(customers)))
        return np.column_stack((customers, self.rng.permutation(devices), np.ones_like(customers)))


class YoungestOutFirst(MatchingRule):
    """Youngest in stock to youngest claim (§4.4.2); the claims left over get what is bought."""

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        claims, held = counts["claims"], counts["stock"]
        bought = stock - held
        older = np.cumsum(claims) - claims
        left_over = np.clip(claims.sum() - held.sum() - older, 0, claims).astype(claims.dtype)
        from_stock = serve_from_one_end(claims - left_over, held, youngest=True)
        return np.concatenate((from_stock, serve_from_one_end(left_over, bought, youngest=True)))


class PooledYoungestOutFirst(MatchingRule):
    """`yof` with the bought devices put in stock first, so the youngest claims get them."""

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        return serve_from_one_end(counts["claims"], stock, youngest=True)


class OldestOutFirst(MatchingRule):
    """Oldest device to oldest claim (§4.4.3, Algorithm 2)."""

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        return serve_from_one_end(counts["claims"], stock, youngest=False)


class BestFit(MatchingRule):
    """The oldest device that covers the customer, else the youngest there is."""

    def assign(self, counts: Counts, stock: Ints) -> Ints:
        return serve(counts["claims"], stock, counts["claims"])
