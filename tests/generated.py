"""Generated scenarios that use every option, and random feasible decisions."""

import numpy as np
from hypothesis import strategies as st

from reverselog_env import Scenario

shares = st.sampled_from([0.0, 0.1, 0.5, 1.0])
spans = st.floats(1, 15)
tables = st.fixed_dictionaries(
    {
        "law": st.just("table"),
        "hazard": st.lists(shares | st.floats(0, 0.6), min_size=1, max_size=5),
    }
)
simple_laws = st.one_of(
    st.fixed_dictionaries({"law": st.just("exponential"), "mean": spans}),
    tables,
    st.fixed_dictionaries({"law": st.just("uniform"), "high": spans}),
    st.fixed_dictionaries(
        {"law": st.just("lognormal"), "median": spans, "sigma": st.floats(0.2, 2)}
    ),
    st.fixed_dictionaries({"law": st.just("weibull"), "shape": st.floats(0.4, 3), "scale": spans}),
    st.just({"law": "never"}),
)
laws = simple_laws | st.fixed_dictionaries(
    {
        "law": st.just("mixture"),
        "parts": st.tuples(simple_laws, simple_laws),
        "shares": st.just([1, 2]),
    }
)


@st.composite
def scenarios(draw):
    weights = [*draw(st.lists(st.sampled_from([1, 0, 3]), max_size=5)), 1]
    horizon = draw(st.integers(max(len(weights), 2), 30))
    warranty, oem = draw(st.integers(1, 10)), draw(st.integers(0, 12))
    steps = draw(st.lists(st.sampled_from([0, 1, 3]), min_size=horizon, max_size=horizon))
    cost = 100 - np.cumsum(steps)
    settings = {
        "devices": draw(st.sampled_from([60, 1, 15, 300])),
        "horizon": horizon,
        "sales": {"weights": weights},
        "consumer_warranty": warranty,
        "extended_share": draw(shares),
        "extended_warranty": warranty + draw(st.integers(0, 6)),
        "oem_warranty": oem,
        "oem_head_start": draw(st.integers(0, oem)),
        "loss": draw(shares),
        "lead_time": draw(st.sampled_from([2, 1, 4, 40, [1, 3], [2, 3, 35]])),
        "return_time": draw(st.integers(0, 2)),
        "in_house_share": draw(shares),
        "in_house_lead_time": draw(st.integers(1, 3)),
        "regret_share": draw(shares),
        "regret_window": draw(st.integers(1, warranty)),
        "seed_stock": draw(shares),
        "initial_stock": draw(st.sampled_from([0, 7])),
        "out_of_warranty": draw(st.sampled_from(["repair", "scrap"])),
        "fee": draw(st.sampled_from([30, 0])),
        "cost": cost.tolist(),
        "price": np.maximum(cost - draw(st.sampled_from([10, 0, 80])), 0).tolist(),
        "failure": draw(laws),
        "replacement_failure": draw(st.just("same") | laws),
    }
    if draw(st.integers(0, 3)) == 3:
        basis = [{"name": name, "failure": draw(simple_laws)} for name in "ab"]
        estimator = draw(st.sampled_from(["bayes", "km"]))
        settings["learning"] = {"estimator": estimator, "basis": basis}
        if draw(st.booleans()):
            settings["failure"] = {"law": "drawn", "scale": [0.5, 3]}
    return Scenario.load("default", **settings)


@st.composite
def harder_scenarios(draw):
    """Scenarios with any of the keys of version 1."""
    base, rng = draw(scenarios()), np.random.default_rng(draw(st.integers(0, 10**6)))
    horizon, sales = base.horizon, len(base.sales.shares())

    def path(low, high):
        return rng.uniform(low, high, horizon).round().tolist()

    def shock(latest):
        start = sorted(rng.integers(0, latest, 2).tolist())
        return {
            "chance": rng.choice([0.6, 1.0]),
            "periods": int(rng.integers(1, 5)),
            "start": start,
        }

    options = {
        "order_lead_time": int(rng.choice([1, 2, 3, 40], p=[0.4, 0.3, 0.25, 0.05])),
        "last_order": int(rng.integers(0, horizon // 2 + 1)),
        "shortage_cost": [150, path(100, 220), path(20, 120)][rng.integers(3)],
        "resale_quota": int(rng.integers(0, 5)),
        "price_noise": {"spread": 0.3, "persistence": 0.6, "drop": 0.3, "successor": [1, 6]},
        "out_of_warranty": "choose",
        "bad_batch": shock(sales) | {"factor": 3},
        "repair_outage": shock(min(horizon, 10)),
    }
    settings = {key: value for key, value in options.items() if rng.random() < 0.55}
    if rng.random() < 0.5:
        settings |= {
            "cost": path(70, 110),
            "price": path(30, 120 if "resale_quota" in settings else 70),
        }
        settings["salvage_price"] = path(0, 30)
    if rng.random() < 0.5:
        rates = {"inventory": 1.5, "scrapped": 6, "short": 25, "uncovered": 0.1, "sold_expired": 10}
        settings["charges"] = {count: rate for count, rate in rates.items() if rng.random() < 0.7}
    return Scenario.load(base, **settings)


def random_decision(observation, scenario, rng):
    """Return a feasible `full` action that uses every key."""
    stock, claims = observation["stock"].copy(), observation["claims"]
    extra = int(rng.integers(3)) * int(rng.random() < 0.3)
    period, more = observation["period"], {}
    if "on_order" in observation:
        more = {
            "order": int(rng.integers(9)) * int(rng.random() < 0.5),
            "repair": int(rng.integers(4)),
        }
    at_once = scenario.order_lead_time == 0 and period <= (
        period if scenario.last_order is None else scenario.last_order
    )
    order = more.get("order", 0) * at_once
    shortage = max(claims.sum() - stock.sum() - order, 0)
    stock[period + scenario.oem_warranty] += shortage + order + extra * at_once
    ends = np.arange(len(stock))
    customers, devices = rng.permutation(ends.repeat(claims)), rng.permutation(ends.repeat(stock))
    assign = [(c, d, 1) for c, d in zip(customers.tolist(), devices.tolist(), strict=False)]
    sell = [(end, 1) for end in devices[len(customers) :].tolist() if rng.random() < 0.1]
    return {"extra": extra, "keep": int(rng.integers(40)), "assign": assign, "sell": sell} | more


def play_out(env, act, seed):
    """Return an episode's observations, rewards and infos."""
    observations, rewards, infos, done = [env.reset(seed=seed)[0]], [], [], False
    while not done:
        observation, reward, done, truncated, info = env.step(act(observations[-1]))
        assert not truncated
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return observations, rewards, infos


EVERYTHING = {
    "devices": 2000,
    "horizon": 40,
    "sales": {"periods": 8, "shape": "bell", "end": 0.3},
    "consumer_warranty": 12,
    "extended_share": 0.3,
    "extended_warranty": 20,
    "regret_share": 0.2,
    "regret_window": 3,
    "lead_time": {"periods": [2, 5], "shares": [2, 1]},
    "in_house_share": 0.25,
    "cost": 100,
    "failure": {"law": "weibull", "shape": 2.0, "scale": 9},
    "replacement_failure": {"law": "table", "hazard": [0.3, 0.02, 0.05, 0.15]},
}
FLOWS = ("claims", "returns", "arrivals", "seed_stock")


def assert_means_agree(errors, rounding=0.0):
    """Errors by episode and period have mean zero, to four and a half standard errors."""
    allowed = 4.5 * errors.std(axis=0) / np.sqrt(len(errors)) + rounding + 0.01
    assert (abs(errors.mean(axis=0)) <= allowed).all()


def change_the_future(batch, period, rng):
    """Rewrite all that the tape says of later periods, and the true law."""
    tape, cohorts = batch.episodes.tape, batch.model.cohorts
    schedule, events = tape.schedule[0], tape.events[0]
    known = schedule["stop"][period]
    sent = np.repeat(
        np.arange(period + 1), (schedule["stop"] - schedule["first_claim"])[: period + 1]
    )
    lead = events["lead"][:known]
    undecided = ((lead == 0) | (sent + lead > period)) & (
        sent + batch.model.rules.max_lead > period
    )
    lead[(sent + lead > period) & ~undecided] = 0  # held back by an outage
    schedule["price"][period + 1 :] /= 2
    for column in ("successor", "outage"):
        schedule[column][period + 1 :] ^= True
    schedule["bad_batch"] ^= True
    lead[undecided] = np.where(lead[undecided] == 0, batch.model.rules.max_lead, 0)
    events["next_claim"][:known] = rng.integers(0, len(schedule), known)
    for column in ("first_claim", "first_return", "stop"):
        schedule[column][period + 1 :] = known
    for column in ("seed_stock", "net_demand"):
        schedule[column][period + 1 :] += 5
    schedule["level"] += 5
    tape.cohort_sizes[0, cohorts["sold"] > period] += 3
    tape.replacement_cdf[0] /= 2
