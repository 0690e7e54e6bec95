import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from generated import harder_scenarios, play_out, scenarios
from reverselog_baselines import InventoryRule, evaluate, make_policy, simulate
from reverselog_baselines.policies.base import Baseline
from reverselog_baselines.policies.farsighted import Farsighted
from reverselog_baselines.policies.stocking import store, tuning
from reverselog_baselines.policies.stocking.rule import BaseStock
from reverselog_baselines.policies.stocking.squad import Squad
from reverselog_baselines.policies.stocking.trading import CONSTANTS
from reverselog_baselines.seeds import tape_keys
from reverselog_env import ReverseLogEnv, Scenario, built_in_scenarios
from reverselog_env.engine.blueprint import blueprint_of

BEST = "base-stock+farsighted"


@settings(max_examples=80)
@given(scenarios() | harder_scenarios(), st.integers(0, 10**6))
def test_the_rule_that_is_tuned_is_the_rule_that_is_scored(scenario, seed):
    scenario = tuning.stand_in(scenario)
    constants = dict(
        zip(CONSTANTS, np.random.default_rng(seed).random(len(CONSTANTS)), strict=True)
    )
    policy = Baseline(BEST, BaseStock(scenario, constants), Farsighted(scenario))
    env = ReverseLogEnv(scenario, "full", "smooth-regret", version=1)
    _, rewards, _ = play_out(env, policy, seed)
    squad = Squad(blueprint_of(scenario), 3)
    for name, value in constants.items():
        squad.constants[name][1:] = value
    assert squad.regrets(tape_keys([seed] * 3))[1:] == pytest.approx(
        -sum(rewards) * env.reward_scale, abs=1e-6
    )


def test_with_no_corrections_the_last_order_is_the_newsvendors():
    # All that fail do so at age 5, and none is repaired: one order meets one demand.
    failure = {"law": "table", "hazard": [0, 0, 0, 0, 0.02, 0]}
    settings = {"failure": failure, "replacement_failure": "never", "sales": {"periods": 1}}
    settings |= {"devices": 20_000, "loss": 1, "seed_stock": 0, "cost": 100, "price": 40}
    scenario = Scenario.load(
        "default", **settings, last_order=0, order_lead_time=2, shortage_cost=500
    )
    policy = Baseline("plain", BaseStock(scenario, {}), Farsighted(scenario))
    best = stats.binom.ppf((500 - 100) / (500 - 40), 20_000, 0.02)
    assert simulate(policy, scenario).trace["ordered"][0] == pytest.approx(best, abs=1)


@pytest.mark.parametrize("name", ["default", "new-product", "last-buy", "thin-market", "launch"])
def test_it_beats_the_plan_that_ignores_chance(name):
    board = evaluate([BEST], name, episodes=20, reference="zero")
    assert board.difference(BEST)[1][1] < 0


def test_it_plays_alike_in_both_versions():
    policy, envs = make_policy(BEST, "surprise"), []
    for version in (0, 1):
        envs.append(ReverseLogEnv("surprise", "full", version=version))
        play_out(envs[-1], policy, 0)
    old, new = (env.trace() for env in envs)
    assert old.tolist() == new[list(old.dtype.names)].tolist()
    assert new["ordered"].any()


def test_every_built_in_scenario_has_stored_constants():
    stored = json.loads(store.SHIPPED["base-stock"].read_text())["scenarios"]
    assert [
        n for n in built_in_scenarios() if store.fingerprint(Scenario.load(n)) not in stored
    ] == []


def test_another_scenario_is_tuned_once_with_progress_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(store, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(store, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(tuning, "_MOST_TAPES", 150)
    monkeypatch.setitem(tuning.SEARCH, "selling_margin", (2.0, 0.4))  # far too many
    scenario = Scenario.load("tiny", loss=0.31)
    constants = store.constants_for(scenario)
    assert constants["selling_margin"] < 1
    assert "8/8" in capsys.readouterr().err
    assert store.constants_for(Scenario.load(scenario, name="renamed")) == constants
    assert capsys.readouterr().err == ""
    (cached,) = tmp_path.glob("base-stock/*.json")
    cached.write_text(cached.read_text()[:-9])
    assert store.constants_for(scenario) == constants


def test_a_users_rule_can_order_and_scrap():
    class Steady(InventoryRule):
        def level(self, counts):
            return 50

        def order(self, counts):
            return 9.6 - counts["on_order"].sum()

        def repair(self, counts):
            return 1

    trace = simulate((Steady, "best-fit"), "launch").trace
    assert trace["ordered"][:42].tolist() == [10, 0, 0, 0] * 10 + [10, 0]
    assert (trace["out_of_warranty"] - trace["scrapped"]).max() == 1


def test_fifo_ships_what_came_in_first():
    policy = make_policy("ce+fifo", "default")

    def shipped(period, stock, claims):
        counts = {"stock": stock, "claims": claims}
        counts = {
            key: np.bincount(ends, minlength=133).astype("i4") for key, ends in counts.items()
        }
        return sorted(policy(counts | {"period": period, "level": 9})["assign"][:, 1].tolist())

    assert shipped(30, [70, 70, 70], [60]) == [70]
    assert shipped(31, [50, 70, 70], [60]) == [70]
    assert shipped(32, [50, 70, 80], [60, 61]) == [50, 70]


def test_more_bins_keep_more_of_the_gain_from_sorting():
    names = ["ce+random", "ce+bins:1", "ce+bins:2", "ce+bins:8", "ce+bins:999", "ce+best-fit"]
    rows = evaluate(names, episodes=6, reference=None).rows()
    random, one, two, eight, every, best = (row["uncovered"] for row in rows)
    assert one == pytest.approx(random, rel=0.05)
    assert one > two > eight > every == pytest.approx(best, rel=0.25)
