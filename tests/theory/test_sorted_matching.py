"""The baselines' sorted matching against SciPy's solver: Propositions 12, 13 and 17 to 19."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from reverselog_baselines.policies.matching import serve_from_one_end
from reverselog_baselines.theory import (
    expected_fee,
    oof_multi_period_ratio,
    oof_single_period_ratio,
    oof_worst_case,
    optimal_assignment,
    uncovered_time,
)

ENDS = 12
OLDEST, YOUNGEST = 0, ENDS - 1
COST_RATIO = 3
# From n = 40, by steps of Delta d = 1.
FALLING_AGAIN = [*range(40, 0, -1), *[2, 1] * 50]


def steep(customer, device):
    """Convex, from c_min = 1 to c_max = COST_RATIO."""
    return 1 + (COST_RATIO - 1) * (uncovered_time(customer, device) / YOUNGEST) ** 2


def fee(customer, device):
    return expected_fee(customer, device, np.linspace(0.3, 0.01, ENDS), 100)


def sorted_match(customers, devices, wanted_end, cost):
    """Return the cost of the matching that `yof` or `oof` plays, and the devices left."""
    claims, stock = (np.bincount(ends, minlength=ENDS) for ends in (customers, devices))
    rows = serve_from_one_end(claims, stock, youngest=wanted_end == YOUNGEST)
    assert np.bincount(rows[:, 0], rows[:, 2], ENDS).tolist() == claims.tolist()
    np.subtract.at(stock, rows[:, 1], rows[:, 2])
    return cost(rows[:, 0], rows[:, 1]) @ rows[:, 2], np.repeat(np.arange(ENDS), stock)


def cheapest(customers, devices, cost):
    costs = cost(np.array(customers)[:, None], np.array(devices))
    return costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("cost", [uncovered_time, steep, fee])
@pytest.mark.parametrize(("wanted_end", "most_spare"), [(YOUNGEST, 0), (YOUNGEST, 9), (OLDEST, 0)])
def test_sorted_matching_is_the_cheapest_in_one_period(cost, wanted_end, most_spare):
    rng = np.random.default_rng(0)
    for claims in rng.integers(1, 25, 200):
        customers = rng.integers(ENDS, size=claims)
        devices = rng.integers(ENDS, size=claims + rng.integers(most_spare + 1))
        paid, _ = sorted_match(customers, devices, wanted_end, cost)
        assert paid == pytest.approx(cheapest(customers, devices, cost))


@pytest.mark.parametrize(("claims", "spare"), [(1, 0), (3, 1), (3, 2), (2, 3)])
def test_the_single_period_ratio_is_the_worst_of_all_cases_and_its_instance_reaches_it(
    claims, spare
):
    def ratio(customers, devices):
        paid, _ = sorted_match(customers, devices, OLDEST, steep)
        return paid / cheapest(customers, devices, steep)

    ends = (OLDEST, 3, 8, YOUNGEST)
    cases = itertools.product(
        itertools.combinations_with_replacement(ends, claims),
        itertools.combinations_with_replacement(ends, claims + spare),
    )
    bound = oof_single_period_ratio(claims, spare, COST_RATIO)
    assert max(ratio(*case) for case in cases) == pytest.approx(bound)
    customer_ages, device_ages = oof_worst_case(claims, spare, oldest_age=ENDS)
    assert ratio(ENDS - customer_ages, ENDS - device_ages) == pytest.approx(bound)


def multi_period_ratio(customers, arrivals, sell_spares=False):
    """Return OOF's cost over the clairvoyant's, given warranty ends by period."""
    paid, stock, sales = 0.0, [], []
    for period, (claims, arrived) in enumerate(zip(customers, arrivals, strict=True)):
        cost, stock = sorted_match(claims, [*stock, *arrived], OLDEST, steep)
        paid += cost
        if sell_spares:
            sales, stock = sales + [period] * len(stock), []
    claims, devices = (
        [(period, end) for period, ends in enumerate(side) for end in ends]
        for side in (customers, arrivals)
    )
    return paid / optimal_assignment(claims, devices, sales, steep).cost


def test_without_sales_the_multi_period_ratio_holds_with_half_its_last_term():
    rng, closest = np.random.default_rng(0), 0.0
    for _ in range(400):
        periods, lead_time, change = rng.integers(1, 5), int(rng.integers(1, 3)), rng.integers(2)
        claims = 8 + np.cumsum([0, *rng.integers(-change, change + 1, periods - 1)])
        stock_ratio = rng.choice([0, 0.25, 0.5])
        stock, customers, arrivals = int(stock_ratio * claims[0]), [], []
        for period, count in enumerate(claims):
            room = int(stock_ratio * claims[period + 1]) if period + 1 < periods else np.inf
            carried = min(stock + lead_time * change, room)
            entering = count + carried - stock * (period > 0)
            customers.append(rng.choice([YOUNGEST, 6, OLDEST], count, p=[0.9, 0.05, 0.05]))
            arrivals.append(rng.choice([YOUNGEST, 6, OLDEST], entering, p=[0.75, 0.05, 0.2]))
            stock = carried
        halved = oof_multi_period_ratio(8, change / 2, stock_ratio, lead_time, COST_RATIO)
        closest = max(closest, multi_period_ratio(customers, arrivals) / halved)
    assert closest == pytest.approx(1)


def test_the_multi_period_example_reaches_1_7_not_2():
    claims, spare = 100, 20 + 3 * 5
    ratio = multi_period_ratio([[YOUNGEST] * claims], [[YOUNGEST] * claims + [OLDEST] * spare])
    assert ratio == pytest.approx(1.7)


def test_the_multi_period_proof_misses_claims_that_fall_more_than_once():
    def falls_per_claim(claims):
        return np.maximum(-np.diff(claims), 0).sum() / sum(claims)

    # The proof takes a steady fall for the worst case, and bounds it by 2 Delta d / n.
    assert falls_per_claim(range(40, -1, -1)) <= 2 / 40
    assert falls_per_claim(FALLING_AGAIN) == pytest.approx(0.092, abs=5e-4)


def test_without_sales_the_multi_period_ratio_holds_however_often_claims_fall():
    # Last period's claims come back, so every fall leaves a spare, and it is old.
    customers = [[YOUNGEST] * count for count in FALLING_AGAIN[:8] + [34, 33] * 20]
    counts = list(map(len, customers))
    arrivals = [
        [YOUNGEST] * min(before, count) + [OLDEST] * (before > count)
        for before, count in itertools.pairwise([counts[0], *counts])
    ]
    carried = np.cumsum([len(arrived) for arrived in arrivals]) - np.cumsum(counts)
    stock_ratio = (carried[:-1] / counts[1:]).max()
    bound = oof_multi_period_ratio(40, 1, stock_ratio, 1, COST_RATIO)
    assert 1 < multi_period_ratio(customers, arrivals) <= bound < COST_RATIO


def test_the_multi_period_ratio_does_not_extend_to_sales():
    claims = FALLING_AGAIN
    customers = [[YOUNGEST] * count for count in claims]
    # Last period's claims come back. Where they outnumber this period's, the spare one is old.
    arrivals = [
        [YOUNGEST] * count + [OLDEST] * (before > count)
        for before, count in itertools.pairwise([claims[0], *claims])
    ]
    assert multi_period_ratio(customers, arrivals, sell_spares=True) == pytest.approx(
        1.18, abs=5e-3
    )
    assert oof_multi_period_ratio(40, 1, 0, 1, COST_RATIO) == pytest.approx(1.1)
