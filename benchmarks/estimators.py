"""The estimators' accuracy: on the thesis's synthetic cases (§2.5.3), and on real records.

python benchmarks/estimators.py [--cases 1000] [--seed 0] [--records FILE]
"""

import argparse

import numpy as np
import pandas as pd

from reverselog_env.forecasting import ESTIMATORS, estimate, hazard_to_cdf, synthetic_experiment
from reverselog_env.records import read_records
from reverselog_lab.forecasts.backtest import backtest, cut_short, medians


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


def real(path: str) -> None:
    records = read_records(path)
    scores = backtest(records, max_age=52)
    table = pd.DataFrame(medians(scores)).pivot(index=["cut", "method"], columns="periods_seen")
    products = len({score.product for score in scores})
    print(f"\nMedians over {products} products; error is relative, in F(52)\n{table.round(4)}")

    rows = []
    for score in (score for score in scores if score.method == "bayes"):
        seen = cut_short(records.cohorts(score.product), score.cut, score.periods_seen, 52)
        fitted = estimate("bayes", seen, records.basis(score.product, 52))
        draws = hazard_to_cdf(fitted.draws(4000, np.random.default_rng(0)))[:, -1]
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
        actual = estimate("km", records.life_table(score.product, 52)).cdf[-1]
        rows.append((score.cut, score.periods_seen, abs(middle / actual - 1), low < actual < high))
    posterior = pd.DataFrame(rows, columns=["cut", "periods_seen", "error", "covered"])
    table = posterior.groupby(["cut", "periods_seen"]).agg({"error": "median", "covered": "sum"})
    print(f"\nbayes: error of the posterior median; products in the 90% interval\n{table.round(3)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--records", help="a file to backtest on, such as the Backblaze drives")
    arguments = parser.parse_args()
    synthetic(arguments.cases, arguments.seed)
    if arguments.records:
        real(arguments.records)
