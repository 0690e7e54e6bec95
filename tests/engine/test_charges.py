"""The generated scenarios have charges too, so the LP and the plain simulator check them there."""

import numpy as np
import pytest

from generated import play_out
from reverselog_agents.training.arenas import Arena
from reverselog_agents.training.credit import marginal_worths
from reverselog_baselines import make_policy, simulate
from reverselog_baselines.policies.stocking.rule import BaseStock
from reverselog_baselines.policies.stocking.store import constants_for
from reverselog_baselines.tasks.envs import TaskVectorEnv
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.engine.blueprint import blueprint_of
from reverselog_env.support.accounts import accounts


@pytest.mark.parametrize("name", ["default", "last-buy"])
def test_with_a_holding_cost_base_stock_holds_less_and_earns_more(name):
    def played(scenario):
        policy = (BaseStock(scenario, constants_for(free)), "oof")
        return np.concatenate([simulate(policy, scenario, seed=n).env.trace() for n in range(4)])

    free = Scenario.load(name)
    blind, aware = played(free), played(Scenario.load(free, charges={"inventory": 1}))
    assert aware["inventory"].sum() < 0.9 * blind["inventory"].sum()
    assert aware["cash"].sum() > blind["cash"].sum() - blind["inventory"].sum()


def test_charges_come_out_of_cash_and_add_no_key():
    charges = {"scrapped": 6, "uncovered": 0.1}
    free = Scenario.load("launch", devices=2000)
    envs = [ReverseLogEnv(each, "full") for each in (free, Scenario.load(free, charges=charges))]
    infos = [play_out(env, lambda _: {"repair": 1, "keep": 30}, 0)[2] for env in envs]
    before, after = (env.trace() for env in envs)
    owed = 6 * before["scrapped"] + 0.1 * before["uncovered"]
    assert owed.sum() > 0 and infos[0][0].keys() == infos[1][0].keys()
    assert before["cash"] - after["cash"] == pytest.approx(owed)
    assert accounts(after)["charges"] == pytest.approx(owed, abs=1e-9)


def test_charges_are_checked_merged_and_refused_by_version_0():
    scenario = Scenario.load(Scenario.load("tiny", charges={"short": 2}), charges={"inventory": 1})
    assert (scenario.charges.short, scenario.charges.inventory) == (2, 1)
    for wrong, message in (({"inventory": -1}, "charges.inventory"), ({"shrot": 1}, "'short'")):
        with pytest.raises(InputError, match=message):
            Scenario.load("tiny", charges=wrong)
    with pytest.raises(InputError, match="because of its charges"):
        ReverseLogEnv(scenario, version=0)
    with pytest.raises(InputError, match="cannot allow for its charges"):
        make_policy("optimal", scenario)


def test_steering_is_credited_with_the_charges_that_have_no_slope():
    def credited(**charges):
        scenario = Scenario.load("last-buy", devices=1000, charges=charges)
        arena = Arena(TaskVectorEnv(2, scenario, "steering", constants="general"), 1000)
        seen = []
        rewards = arena.play([0], 2, lambda row: seen.append(row) or np.zeros((2, len(arena.live))))
        return arena.credit(rewards, np.array(seen), 2)[0], arena.batch.episodes.journal.T

    (free, journal), (charged, _) = credited(), credited(uncovered=0.5)
    assert journal["uncovered"].any()
    assert free - charged == pytest.approx(0.5 * journal["uncovered"], abs=1e-6)


def test_a_devices_worth_in_training_is_what_one_more_earns_after_charges():
    def play(order):
        env = ReverseLogEnv(scenario, "full")
        play_out(env, lambda seen: {"order": order * (seen["period"] == 0)}, 0)
        return env.trace()

    charges = {"inventory": 0.7, "short": 25}
    scenario = Scenario.load("last-buy", devices=300, last_order=0, charges=charges)
    for first in (10, 500):  # it meets a shortage, or is sold at the end
        trace = play(first)
        worths = marginal_worths(trace[:, None], blueprint_of(scenario).model.rules, 25)
        earned = play(first + 1)["cash"].sum() - trace["cash"].sum() + trace["cost"][0]
        assert worths[0, -1, 0] == pytest.approx(earned)
