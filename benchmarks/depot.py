"""The figures in docs/results/depot.md, and the example depot.

Usage: python benchmarks/depot.py PART [BACKBLAZE.csv]

The parts are scale, coverage, holding, discount and example. Coverage needs the Backblaze file.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import reverselog
from reverselog import ReverseLogEnv, Scenario
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_baselines.scoring.statistics import mean_interval

TODAY = np.datetime64("2025-06-02")
DEPOT = """
order_lead_time = 4
last_order = 8
shortage_cost = 160
fee = 40
out_of_warranty = "choose"
cost = {{ start = 80, end = 55 }}
price = {{ start = 60, end = 25 }}
[today]
date = 2025-06-02
records = "records.csv"
stock = "stock.csv"
claims = "claims.csv"
repairs = "repairs.csv"
sales = [{0}, {0}, {0}]
"""


def write_depot(folder: Path, customers: int) -> int:
    """Write a row for each customer, spare and repair, and return the number of rows."""
    rng, never = np.random.default_rng(0), np.datetime64("NaT")
    sold = TODAY - rng.integers(1, 280, customers)
    failed = sold + rng.geometric(0.0005, customers)
    sent = failed[failed < TODAY - 7]
    back = sent + rng.integers(14, 36, len(sent))
    lost, waiting = rng.random(len(sent)) < 0.2, (failed >= TODAY - 7) & (failed < TODAY)
    tables = {
        "records": {"sold": sold, "failed": np.where(failed < TODAY, failed, never)},
        "stock": {"warranty_end": TODAY + rng.integers(-30, 360, customers // 20)},
        "claims": {"sold": sold[waiting]},
        "repairs": {
            "sent": sent,
            "back": np.where((back < TODAY) & ~lost, back, never),
            "warranty_end": sold[failed < TODAY - 7] + 363,
        },
    }
    for name, columns in tables.items():
        table = pd.DataFrame(columns)
        table["claim" if name == "claims" else "serial"] = [
            f"{name[:3]}{n:08}" for n in table.index
        ]
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "depot.toml").write_text(DEPOT.format(customers // 100), encoding="utf-8")
    return sum(len(next(iter(columns.values()))) for columns in tables.values())


def scale() -> None:
    """Time the whole command in a new process, tuning included. Run it twice after an update."""
    print("| Customers | Spares | Rows | Seconds | CPU seconds | Peak memory, GB |")
    for customers in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            rows, started = write_depot(Path(folder), customers), time.perf_counter()
            line = f"advise {folder}/depot.toml --picks {folder}/p.csv --report {folder}/r.html"
            command = [sys.executable, "-c", "from reverselog.cli import main; main()"]
            child = subprocess.Popen([*command, *line.split()], stdout=sys.stderr)
            _, status, used = os.wait4(child.pid, 0)
            assert status == 0
            print(
                f"| {customers:,} | {customers // 20:,} | {rows:,} | "
                f"{time.perf_counter() - started:.0f} | {used.ru_utime + used.ru_stime:.0f} | "
                f"{used.ru_maxrss / 1e6:.2f} |"
            )


def coverage(file: str) -> None:
    """Score the next quarter's claims of the drives that were in service at each cut."""
    drives = pd.read_csv(file, parse_dates=["start_date", "end_date"])
    days = (drives.end_date - drives.start_date).dt.days + 1
    enough = (drives.failed * (days <= 364)).groupby(drives.model).sum() >= 10
    enough &= (days >= 364).groupby(drives.model).sum() >= 100
    warranty, results = 208, []  # weeks, which is longer than any drive was followed
    print("| Model | Cut | In service | Failures so far | Expected | 90% band | Came |")
    for model in enough.index[enough]:
        own = drives[drives.model == model]
        launch, end = own.start_date.min(), own.end_date.max() - pd.Timedelta(days=91)
        for share in (1 / 3, 2 / 3, 1):
            cut = (launch + share * (end - launch)).normalize()
            today = {"date": cut.date(), "records": {"file": file, "product": model}}
            # The file has first failures only, and these drives' are what can be counted.
            keys = {"consumer_warranty": warranty, "replacement_failure": "never", "horizon": 14}
            advice = reverselog.advise({**keys, "today": today}, "zero", futures=400, compare=())
            mean, low, high = advice.totals.iloc[0, 1:]
            known = own[own.start_date < cut]
            ahead = (known.end_date - cut).dt.days
            came = int(known.failed[ahead.between(0, 90)].sum())
            results.append((came < low, came > high, mean, came))
            print(
                f"| {model} | {cut.date()} | {(ahead >= -1).sum():,} | "
                f"{known.failed[ahead < 0].sum()} | {mean:.1f} | {low:.0f} to {high:.0f} | "
                f"{came}{' ▼' * int(came < low)}{' ▲' * int(came > high)} |"
            )
    below, above, expected, came = np.sum(results, axis=0)
    print(
        f"Of {len(results)}: {below:g} below, {above:g} above. {expected:.0f} due, {came:g} came."
    )


def traces(policy: reverselog.Policy, scenario: Scenario, episodes: int) -> np.ndarray:
    env, played = env_for(policy, scenario), []
    for seed in range(episodes):
        play(policy, env, seed)
        played.append(env.trace())
    return np.array(played)


def holding(rate: float = 0.5, episodes: int = 100) -> None:
    """Compare `base-stock` with itself as it plays without the charge."""
    print("| Scenario | Mean stock, without | With | Saved an episode | 95% interval |")
    for name in ("default", "last-buy"):
        scenarios = (Scenario.load(name), Scenario.load(name, charges={"inventory": rate}))
        blind, aware = (
            traces(reverselog.make_policy("base-stock+farsighted", each), each, episodes)
            for each in scenarios
        )
        saved = (aware["cash"] - blind["cash"] + rate * blind["inventory"]).sum(axis=1)
        print(
            f"| `{name}` | {blind['inventory'].mean():.1f} | {aware['inventory'].mean():.1f} | "
            "{:,.0f} | {:,.0f} to {:,.0f} |".format(saved.mean(), *mean_interval(saved))
        )


RANKED = (
    "agent base-stock+farsighted tuned base-stock+bins:4 zero base-stock+yof "
    "cb-bayes+best-fit base-stock+fifo cb+oof ce+random"
)


def discounted(name: str, scenario: Scenario, episodes: int) -> np.ndarray:
    """Return each episode's regret, its loss to the discount, its expired sales and all sales."""
    policy, rows = reverselog.make_policy(name, scenario), []
    env = env_for(policy, scenario)
    # A twin repeats each decision under a charge of 1, so its cash counts the expired spares sold.
    twin = ReverseLogEnv(Scenario.load(scenario, charges={"sold_expired": 1}), "full")
    for seed in range(episodes):
        regret, trace = play(policy, env, seed).regret, env.trace()
        shipped = pd.DataFrame(env.shipments()).groupby("period")
        twin.reset(seed=seed)
        for entry in trace:
            action = {"order": entry["bought"], "keep": entry["inventory"]}
            if env.version:
                action["order"] = 0 if entry["short"] else entry["ordered"]
                action["extra"] = entry["ordered"] - action["order"]
                action["repair"] = entry["out_of_warranty"] - entry["scrapped"]
            if entry["claims"]:
                pairs = shipped.get_group(entry["period"]).assign(count=1)
                action["assign"] = pairs[["customer_end", "device_end", "count"]].to_numpy()
            twin.step(action)
        again = twin.trace()
        expired = trace["cash"] - again["cash"]
        assert np.allclose(expired, expired.round()) and (again["sold"] == trace["sold"]).all()
        income = again["sold"] * again["price"]
        income -= again["salvaged"] * (again["price"] - again["salvage_price"])
        loss = expired @ (income / np.maximum(again["sold"], 1)) / 5
        rows.append((regret, loss, expired.sum(), trace["sold"].sum()))
    return np.array(rows)


def discount(episodes: int = 40) -> None:
    """Take a fifth off what each policy gets for spares whose OEM warranty has ended."""
    for task in ("default", "launch"):
        scenario = Scenario.load(task)
        played = {name: discounted(name, scenario, episodes) for name in RANKED.split()}
        means = pd.DataFrame({name: rows.mean(axis=0) for name, rows in played.items()}).T
        means = means.assign(after=means[0] + means[1]).sort_values(0)
        print(f"| `{task}` | Sold expired | Regret | Rank | With the discount | Rank |")
        for (name, row), rank in zip(means.iterrows(), means.after.rank(), strict=True):
            print(
                f"| `{name}` | {row[2] / row[3]:.0%} | {row[0]:,.0f} | "
                f"{means[0].rank()[name]:.0f} | {row.after:,.0f} | {rank:.0f} |"
            )


def example() -> None:
    """Write examples/depot: a phone in its twentieth week, which is that of the last order."""
    changes = {"order_lead_time": 4, "last_order": 20, "shortage_cost": 160, "loss": 0.3}
    plain = {"extended_share": 0, "regret_share": 0, "seed_stock": 0, "price_noise": "none"}
    scenario = Scenario.load("phone", **changes, **plain)
    policy = reverselog.make_policy("base-stock+farsighted", scenario)
    env = ReverseLogEnv(scenario, "full")
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    for _ in range(20):
        observation, *_ = env.step(policy(observation))
    env.write_depot(Path(__file__).parents[1] / "examples" / "depot", "2025-06-02")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scale, coverage, holding, discount, example)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
