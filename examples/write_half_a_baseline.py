"""Write half a baseline, and pair it with a built-in half.

python examples/write_half_a_baseline.py
reverselog benchmark --policies examples.write_half_a_baseline:cautious+oof,ce+oof
"""

from typing import Any

import numpy as np

from reverselog import MatchingRule, evaluate


def cautious(counts: Any) -> float:
    """An inventory half: keep the certainty-equivalent level plus half a standard deviation."""
    return counts["level"] + counts["spread"][0] / 2


class SkipExpired(MatchingRule):
    """A matching half: oldest out first, but devices whose warranty has ended go last."""

    def assign(self, counts: Any, stock: np.ndarray) -> np.ndarray:
        ends = np.arange(len(stock))
        customers, devices = np.repeat(ends, counts["claims"]), np.repeat(ends, stock)
        expired = devices <= counts["period"]
        shipped = np.concatenate((devices[~expired], devices[expired]))[: len(customers)]
        return np.column_stack((customers, np.sort(shipped), np.ones_like(customers)))


if __name__ == "__main__":
    print(evaluate([(cautious, "oof"), ("ce", SkipExpired), "ce+oof", "cb+oof"], episodes=20))
