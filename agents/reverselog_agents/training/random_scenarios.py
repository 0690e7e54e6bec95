"""The scenarios that a generalist is trained across."""

import math
from typing import Any

import numpy as np

from reverselog_env import Scenario


def random_scenario(rng: np.random.Generator) -> Scenario:
    """Draw a weekly scenario: its size, loss, lead time, prices, failure law and sales curve.

    In one of three the failure law is hidden, and is learned from a basis of scaled copies.
    """

    def spread(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    sales_periods, lead_time = int(rng.integers(8, 53)), int(rng.integers(1, 7))
    final_cost = 100.0 if rng.random() < 0.25 else rng.uniform(40, 100)
    first_price = rng.uniform(50, 100)
    settings: dict[str, Any] = {
        "name": "random",
        "devices": round(spread(500, 20_000)),
        "horizon": sales_periods + int(rng.integers(60, 111)),
        "loss": rng.uniform(0.05, 0.4),
        "lead_time": lead_time
        if rng.random() < 0.75
        else [lead_time, lead_time + 1, lead_time + 2],
        "seed_stock": rng.uniform(0, 0.08),
        "regret_share": rng.uniform(0, 0.08) * (rng.random() < 0.3),
        "fee": spread(50, 150),
        "cost": {"start": 100.0, "end": final_cost},
        "price": {"start": first_price, "end": rng.uniform(5, 0.6 * min(first_price, final_cost))},
        "sales": {
            "shape": str(rng.choice(["linear", "geometric", "bell"])),
            "periods": sales_periods,
            "end": spread(0.1, 1.0) if rng.random() < 0.8 else spread(1, 3),
        },
    }
    life = spread(25, 500)
    laws: list[dict[str, Any]] = [
        {"law": "exponential", "mean": life},
        {"law": "weibull", "shape": spread(0.6, 2), "scale": min(life, 200)},
        {"law": "lognormal", "median": 0.7 * life, "sigma": rng.uniform(0.8, 1.8)},
        {"law": "uniform", "high": 2 * life + 10},
        {
            "law": "table",
            "hazard": [spike / life for spike in (spread(2, 6), spread(1.2, 2), 0.85)],
        },
    ]
    settings["failure"] = laws[rng.integers(len(laws))]
    if rng.random() < 1 / 3:
        hazard = Scenario.load("default", failure=settings["failure"]).failure.hazards(52)  # type: ignore[union-attr]
        tables = (np.minimum(hazard * spread(0.6, 1.6), 1).tolist() for _ in range(6))
        basis = [
            {"name": str(index), "failure": {"law": "table", "hazard": table}}
            for index, table in enumerate(tables)
        ]
        settings |= {"learning": {"basis": basis}, "failure": {"law": "drawn", "scale": [0.6, 2]}}
    return Scenario.from_dict(settings)
