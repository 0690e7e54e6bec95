"""The nearest Box action, against what the env does with Box actions."""

import copy

import numpy as np
import pytest

from reverselog_baselines import evaluate, make_policy, nearest_action
from reverselog_baselines.imitation.boxed import boxed
from reverselog_env import InputError, ReverseLogEnv, Scenario

SMALL = {"devices": 600}
CASES = [
    (0, Scenario.load("default", **SMALL)),
    (1, Scenario.load("default", **SMALL, out_of_warranty="choose", fee=30, shortage_cost=150)),
    (1, Scenario.load("launch", devices=4000, resale_quota=2, oem_warranty=30)),
    (1, Scenario.load("thin-market", devices=4000, resale_quota=3, last_order=30)),
]


def what_it_did(env, action):
    """Return the exact decision that a Box action amounts to, from the trace of a copy."""
    twin, claims = copy.deepcopy(env), env.counts()["claims"].sum()
    short = max(claims - env.counts()["stock"].sum(), 0)
    info = twin.step(action)[4]
    sent = twin.shipments()[twin.shipments()["period"] == info["period"]]
    decision = {
        "keep": info["inventory"],
        "assign": [(row["customer_end"], row["device_end"], 1) for row in sent],
    }
    if not env.version:
        return decision | {"extra": info["bought"] - short}, info
    repaired = info["out_of_warranty"] - info["scrapped"]
    return decision | {"order": info["ordered"], "repair": repaired}, info


@pytest.mark.parametrize("mode", ["residual", "direct"])
@pytest.mark.parametrize(("version", "scenario"), CASES)
def test_what_a_box_action_can_do_is_found_again(version, scenario, mode):
    env, rng = ReverseLogEnv(scenario, mode, version=version), np.random.default_rng(0)
    env.reset(seed=1)
    other_devices = 0
    for _ in range(scenario.periods):
        action = rng.normal(0, 0.35, env.action_space.shape) * (rng.random() < 0.8)
        decision, expected = what_it_did(env, action)
        nearest = nearest_action(env, decision)
        assert nearest in env.action_space
        info = env.step(nearest)[4]
        for key in {"bought", "sold", "inventory", "cash", "scrapped"} & info.keys():
            assert info[key] == expected[key], (key, info["period"])
        sent = env.shipments()[env.shipments()["period"] == info["period"]]
        other_devices += sent["device_end"].tolist() != [row[1] for row in decision["assign"]]
    assert other_devices <= 0.05 * scenario.periods, "the search over slacks is a local one"


@pytest.mark.parametrize("name", ["ce+oof", "cb:20+best-fit", "clairvoyant+best-fit"])
@pytest.mark.parametrize("mode", ["residual", "direct"])
def test_a_baseline_that_a_box_can_express_loses_nothing(name, mode):
    scenario = CASES[0][1]
    policies = {"exact": name, "box": boxed(make_policy(name, scenario), mode)}
    exact, box = evaluate(policies, scenario, episodes=2, reference=None).outcomes.values()
    assert box.tolist() == exact.tolist()


def test_of_equally_good_actions_it_takes_the_one_nearest_zero():
    env = ReverseLogEnv(CASES[2][1], version=1)
    env.reset(seed=0)
    for _ in range(60):
        nearest = nearest_action(env, what_it_did(env, np.zeros(7))[0])
        assert not nearest.any()
        env.step(nearest)


def test_each_view_gets_its_own_entries_and_bad_input_is_refused():
    for view, decision, entries in (("inventory", {"keep": 1}, 3), ("matching", {}, 4)):
        (env := ReverseLogEnv("tiny", "full", view=view, version=1)).reset(seed=0)
        assert nearest_action(env, decision).shape == (entries,)
    for arguments, message in (
        ((env, {"keep": 1}), "Unknown action key 'keep'"),
        ((env, {"assign": [[8, 0, 5]]}), "Infeasible"),
        ((env, np.zeros(4)), "is a dict"),
        ((env, {}, "full"), "Box modes"),
        ((None, {}), "needs a single ReverseLog env"),
    ):
        with pytest.raises(InputError, match=message):
            nearest_action(*arguments)
