"""Random prices, bad batches and outages, on tapes and in forks."""

import numpy as np
import pytest

from generated import assert_means_agree, play_out
from reverselog_env import ReverseLogEnv, Scenario

SMALL = {"devices": 1500, "horizon": 30, "sales": {"periods": 8}, "consumer_warranty": 20}
BATCH = {"chance": 0.5, "factor": 3, "periods": 2, "start": [1, 5]}
OUTAGE = {"chance": 0.6, "periods": 4, "start": [4, 9]}
NOISE = {"spread": 0.05, "persistence": 0.8, "drop": 0.2, "successor": [5, 14]}
MIXED_REPAIRS = {"lead_time": [2, 3], "in_house_share": 0.3, "in_house_lead_time": 2}


def tapes(count, base="default", **settings):
    env = ReverseLogEnv(Scenario.load(base, **settings), version=1)
    return [env.reset(seed=seed) and env.tape() for seed in range(count)]


def test_the_price_strays_as_its_law_says():
    prices = np.array([tape.price for tape in tapes(1500, **SMALL, price=40, price_noise=NOISE)])
    gaps = np.log(prices / 40)
    launched = np.clip((np.arange(30) - 4) / 10, 0, 1)
    assert_means_agree(100 * (gaps - launched * np.log(0.8)))
    assert gaps[:, 25].std() == pytest.approx(0.05, rel=0.06)
    assert np.corrcoef(gaps[:, 25], gaps[:, 26])[0, 1] == pytest.approx(0.8, abs=0.03)


def test_a_random_price_stays_between_the_salvage_price_and_the_cost():
    wild = {"price": 45, "price_noise": 0.9, "resale_quota": 3, "salvage_price": 30}
    prices = np.array([tape.price for tape in tapes(300, **SMALL, **wild)])
    assert prices.min() == 30
    assert prices.max(axis=0) == pytest.approx(np.linspace(100, 50, 30))


def test_new_kinds_of_chance_leave_the_rest_of_a_seeds_tape_alone():
    (plain,), (noisy,) = tapes(1, **SMALL), tapes(1, **SMALL, price_noise=NOISE)
    np.testing.assert_equal(plain.events, noisy.events)


@pytest.mark.parametrize("replayed", [False, True])
def test_a_bad_batch_multiplies_the_hazard_of_its_sales_alone(replayed):
    settings = SMALL | {"devices": 800_000, "failure": {"law": "table", "hazard": [0.05]}}
    if replayed:
        fates = ((1, 1, 5000), (20, 0, 95_000))
        rows = [[sold, *fate] for sold in range(8) for fate in fates]
        settings["replay"] = {"periods": 30, "period_days": 7, "max_age": 20, "rows": rows}
    batch = BATCH | {"chance": 1, "start": 3}
    (tape,) = tapes(1, "new-product", **settings, regret_share=0, bad_batch=batch)
    first = tape.events[(tape.events["previous"] < 0) & tape.events["claim"]]
    failed = np.bincount(first["sold"][first["period"] == first["sold"] + 1]) / tape.sales[:8]
    assert np.flatnonzero(tape.bad_batch).tolist() == [3, 4]
    assert failed == pytest.approx(np.where(tape.bad_batch[:8], 0.15, 0.05), abs=0.005)


def test_in_an_outage_the_maker_returns_nothing_and_then_catches_up():
    def arrivals(**settings):
        scenario = Scenario.load("default", **SMALL | {"devices": 30_000}, **settings)
        env = ReverseLogEnv(scenario, version=1)
        play_out(env, lambda _: np.zeros(7), 0)
        return env.trace()["arrivals"]

    outage = OUTAGE | {"chance": 1, "start": 10}
    usual, held = arrivals(), arrivals(repair_outage=outage)
    assert held.tolist() == [*usual[:10], 0, 0, 0, 0, usual[10:15].sum(), *usual[15:]]
    usual, held = arrivals(**MIXED_REPAIRS), arrivals(**MIXED_REPAIRS, repair_outage=outage)
    assert held[10:14].sum() == pytest.approx(0.3 * usual[10:14].sum(), rel=0.1)
    assert held.sum() == usual.sum()


@pytest.mark.parametrize("period", [2, 7, 12])
@pytest.mark.parametrize("hidden", [False, True])
def test_forks_believe_in_shocks_and_prices_as_often_as_they_are_true(period, hidden):
    """By Bayes' rule, a fork and the truth have one joint law with the past."""
    settings = SMALL | MIXED_REPAIRS | {"price_noise": NOISE, "price": 40}
    settings |= {"bad_batch": BATCH, "repair_outage": OUTAGE}
    env = ReverseLogEnv(
        Scenario.load("new-product" if hidden else "default", **settings), version=1
    )
    real, forked = [], []
    for seed in range(350):
        env.reset(seed=seed)
        for _ in range(period):
            env.step(np.zeros(7))
        for found, tape in ((real, env.tape()), (forked, env.fork(seed).tape())):
            later = tape.net_demand[period + 1 :].cumsum()
            found.append([*tape.bad_batch[:8], *tape.outage[:14], *tape.price[15:17], *later[:9:2]])
    real, forked = np.array(real, float), np.array(forked, float)
    assert_means_agree(real - forked, rounding=0.15 * real.std(axis=0) * hidden)
    assert forked[:, -7:].std(axis=0) == pytest.approx(real[:, -7:].std(axis=0), rel=0.25)
    if period == 12:  # by then, the claims and the arrivals have all but told
        assert (real[:, :8] == forked[:, :8]).mean() > 0.9
        assert (real[:, 8:22] == forked[:, 8:22]).mean() > 0.97
