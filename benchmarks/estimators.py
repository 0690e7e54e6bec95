"""The estimators' accuracy: on the thesis's cases (§2.5.3), simulated records and real ones.

python benchmarks/estimators.py synthetic [--cases 1000] [--seed 0]
python benchmarks/estimators.py simulated [--cases 200] [--seed 0]
python benchmarks/estimators.py --records FILE
"""

import argparse
import itertools

import numpy as np
import pandas as pd

from reverselog.forecasts.backtest import backtest, medians
from reverselog.forecasts.report import build_report
from reverselog.forecasts.rolling import rolling_backtest, totals
from reverselog_env.forecasting import ESTIMATORS, synthetic_experiment
from reverselog_env.records import read_records

TODAY, WARRANTY_DAYS = np.datetime64("2025-01-01"), 364
METHODS = ("bayes", "weibull", "km")
LARGE_FLEET = 5000


def synthetic(cases: int, seed: int) -> None:
    trials = pd.DataFrame(synthetic_experiment(list(ESTIMATORS), (5, 10, 20), cases, seed))
    by_method = trials.groupby(["method", "periods_seen"])
    table = by_method["ks"].median().unstack()
    table.loc["bayes / better of em, regression"] = (
        table.loc["bayes"] / table.loc[["em", "regression"]].min()
    )
    table.loc["bayes, 90% coverage"] = by_method["coverage"].mean().loc["bayes"]
    table.loc["regression, products used"] = by_method["products_used"].mean().loc["regression"]
    print(f"Median KS distance over {cases} cases, seed {seed}\n{table.round(3)}")


def simulate(
    rng: np.random.Generator, units: int, late: bool, drift: float
) -> tuple[pd.DataFrame, int]:
    """Return records of four products with Weibull lives, and the newest one's claims to come.

    The newest has been on sale for 14 months. With ``late``, the records begin 7 months ago, and
    lack the units that had failed by then. Each month's units have a lognormal factor on their
    rates, with a spread of ``drift``, which carries over from month to month.
    """
    parts = []
    for name, launch in (("A", -1000), ("B", -800), ("C", -600), ("New", -425)):
        sold = launch + rng.integers(0, 426, units)
        walk = itertools.accumulate(
            rng.normal(0, drift, 15), lambda was, new: 0.8 * was + 0.6 * new
        )
        level = rng.lognormal(np.log(0.1), 0.3) * np.exp(list(walk))[(sold - launch) // 30]
        life = WARRANTY_DAYS * (rng.exponential(1, units) / level) ** (1 / rng.uniform(0.7, 1.4))
        claim = np.where(life < WARRANTY_DAYS, sold + np.floor(life), np.inf)
        entered = np.maximum(sold, -212) if late else sold
        days = {"sold": sold, "entered": entered, "failed": np.where(claim <= 0, claim, np.nan)}
        dates = {role: TODAY + day.astype("timedelta64[D]") for role, day in days.items()}
        parts.append(pd.DataFrame({"product": name, **dates})[claim >= entered])
    return pd.concat(parts, ignore_index=True), int(((claim > 0) & (claim < np.inf)).sum())


def total_errors(cases: int, seed: int) -> None:
    rows = []
    for late, case in itertools.product((False, True), range(cases)):
        # Even with a million units, chance alone moves the claims by about 1%.
        frame, actual = simulate(np.random.default_rng([seed, case]), 1_000_000, late, 0.0)
        frame = frame.value_counts(dropna=False).reset_index(name="units")
        for days in (1, 7, 30, 91):
            records = read_records(frame, period_days=days, as_of=str(TODAY))
            for method in METHODS:
                claims = build_report(records, "New", method, None).claims
                rows.append((late, method, days, abs(claims.total / actual - 1)))
    errors = pd.DataFrame(rows, columns=["late", "method", "period_days", "error"])
    table = errors.groupby(["late", "method", "period_days"])["error"].max().unstack()
    print(f"Largest error in total claims, with a million units a product\n{table.round(4)}")


def coverage(cases: int, seed: int) -> None:
    rows = []
    for (late, drift), case in itertools.product(((0, 0.0), (1, 0.0), (0, 0.3)), range(cases)):
        frame, actual = simulate(np.random.default_rng([seed, case]), 20_000, bool(late), drift)
        records = read_records(frame, period_days=91, as_of=str(TODAY))
        for method in METHODS:
            claims = build_report(records, "New", method, None, seed=case).claims
            held = claims.total_low <= actual <= claims.total_high
            rows.append((bool(late), drift, method, claims.total, actual, held))
    results = pd.DataFrame(rows, columns=["late", "drift", "method", "total", "actual", "held"])
    table = results.groupby(["late", "drift", "method"]).mean()
    print(f"\nMeans over {cases} files, with 20,000 units a product\n{table.round(3)}")


def real(path: str) -> None:
    records = read_records(path)
    for at_launch in (False, True):
        scores = backtest(records, max_age=52, at_launch=at_launch)
        table = pd.DataFrame(medians(scores)).pivot(
            index=["cut", "method"], columns="periods_seen", values="error"
        )
        print(
            f"\nMedian error in F(52) over {len({score.product for score in scores})} products, "
            f"basis {'cut at launch' if at_launch else 'whole'}\n"
            f"{table.assign(mean=table.mean(axis=1)).round(3)}"
        )
    claims = rolling_backtest(records, max_age=52)
    for least in (0, LARGE_FLEET):
        table = pd.DataFrame(totals([score for score in claims if score.units >= least]))
        print(f"\nClaims in the next quarter, of {least:,} units or more\n{table.round(3)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=["synthetic", "simulated"])
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--records", help="a file to backtest on, such as the Backblaze drives")
    arguments = parser.parse_args()
    if arguments.study == "simulated":
        total_errors(max((arguments.cases or 200) // 40, 1), arguments.seed)
        coverage(arguments.cases or 200, arguments.seed)
    elif arguments.study or not arguments.records:
        synthetic(arguments.cases or 1000, arguments.seed)
    if arguments.records:
        real(arguments.records)
