"""The floor, against a linear program with a variable for each repair, and the exact optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from generated import harder_scenarios, scenarios
from reverselog import ReverseLogEnv, Scenario, SuiteResult, evaluate, run_suite
from reverselog.suite.tracks import TRACKS, load_track
from reverselog_baselines.scoring.floors import least_regrets


def charged_optimum(scenario, tape):
    periods, lead, events = len(tape.price), scenario.order_lead_time, tape.events
    claims = np.bincount(events["period"][events["claim"]], minlength=periods)
    cost, rush, salvage = (
        path.over(scenario.horizon)[:periods]
        for path in (scenario.cost, scenario.shortage_cost or scenario.cost, scenario.salvage_price)
    )
    last = min(periods - 1 - lead, periods if scenario.last_order is None else scenario.last_order)
    quota, so_far = scenario.resale_quota, np.tri(periods)
    limits = [(0, None if period <= last else 0) for period in range(periods)]
    limits += [(0, count) for count in claims] + [(0, quota)] * periods
    limits += [(0, 0 if quota is None else None)] * periods
    flows = [-np.tri(periods, k=-lead), -so_far, so_far, so_far]
    holding, short = (getattr(scenario.charges, count, 0) for count in ("inventory", "short"))
    money = [*cost, *rush + short, *-tape.price, *-salvage]
    held = scenario.initial_stock - np.cumsum(tape.net_demand)
    for event in events[events["claim"]]:
        got = event["sold"] - scenario.oem_head_start
        got = got if event["previous"] < 0 else events[event["previous"]]["period"]
        if event["period"] > got + scenario.oem_warranty:
            back = (event["lead_time"] > 0) * (
                np.arange(periods) >= event["period"] + event["lead_time"]
            )
            held = held - back
            flows.append(-1.0 * back[:, None])
            mode = scenario.out_of_warranty
            limits.append({"repair": (1, 1), "scrap": (0, 0), "choose": (0, 1)}[mode])
            money.append(scenario.fee / (max(1 - scenario.loss, 1e-3) if mode == "choose" else 1))
    money = money - holding * np.hstack(flows).sum(axis=0)  # stock is `held` less the flows
    return -linprog(money, np.hstack(flows), held, bounds=limits).fun - holding * held.sum()


@settings(max_examples=60)
@given(scenarios() | harder_scenarios(), st.sampled_from(["repair", "scrap", "choose"]))
def test_the_floor_is_the_bound_less_the_charged_program(scenario, out_of_warranty):
    scenario = Scenario.load(scenario, out_of_warranty=out_of_warranty)
    env = ReverseLogEnv(scenario, version=1)
    env.reset(seed=3)
    best = charged_optimum(scenario, env.tape())
    bound = [env.step(np.zeros(7))[4] for _ in range(scenario.periods)][-1]["bound"]
    assert least_regrets(scenario, range(3, 4))[0] == pytest.approx(bound - best, abs=1e-5)


def test_the_floor_is_what_the_exact_optimum_cannot_avoid():
    """With no OEM warranty every claim costs the fee, so the best decisions stay the same."""
    played = evaluate("optimal", "tiny", episodes=300, reference=None).outcomes["optimal"]
    assert not least_regrets(Scenario.load("tiny"), range(300)).any()
    floors = least_regrets(Scenario.load("tiny", oem_warranty=0, fee=25), range(300))
    assert floors.tolist() == (25 * played["claims"]).tolist()
    assert floors.any()


@pytest.mark.parametrize("name", TRACKS)
def test_the_published_floors_are_those_of_their_tapes(name):
    track = load_track(name)
    for task, floors in track.published_floors().items():
        assert least_regrets(track.scenario(task), range(1)) == pytest.approx(floors[:1], abs=1e-5)
    assert all(0 <= row["floor"] < 1 for row in SuiteResult.load(track.reference_file).tasks)


def test_fresh_tapes_have_floors_of_their_own(tmp_path):
    result = run_suite("zero", tasks="phone", seed=1, episodes=3, out=tmp_path / "result.json")
    (row,) = SuiteResult.load(tmp_path / "result.json").tasks
    floor = least_regrets(Scenario.load("phone"), result.seeds).mean()
    assert row["floor"] == pytest.approx(floor / row["reference_regret"])
    assert f"{row['floor']:.3f}" in (tmp_path / "result.html").read_text()
