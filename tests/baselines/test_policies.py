import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generated import harder_scenarios, play_out, scenarios
from reverselog_baselines import evaluate, make_policy, simulate
from reverselog_baselines.policies import cost_balancing
from reverselog_baselines.policies.registry import INVENTORY_RULES, MATCHING_RULES
from reverselog_env import InputError, Scenario


@settings(max_examples=150)
@given(
    scenarios() | harder_scenarios(),
    st.sampled_from([name for name in INVENTORY_RULES if name not in ("base-stock", "watchful")]),
    st.sampled_from(list(MATCHING_RULES)),
)
def test_every_pair_plays_any_scenario_in_a_plain_loop(scenario, inventory, matching):
    policy = make_policy(f"{inventory}+{matching}", scenario)
    env = gym.make("ReverseLog-v1", scenario=scenario, action_mode="full")
    env.reset(seed=0)
    policy.reset(env)

    *_, infos = play_out(env, policy, 0)
    fees = sum(info["fees"] for info in infos)
    assert infos[-1]["regret"] >= fees - 1e-6
    assert not any(info["ordered"] for info in infos)
    thesis = scenario.out_of_warranty == "repair" and not scenario.needs_version_1()
    if inventory == "clairvoyant" and thesis:
        assert infos[-1]["regret"] == pytest.approx(fees)


@pytest.mark.parametrize(
    ("env_id", "action", "baseline"),
    [
        ("ReverseLog-v0", [0] * 6, "ce+best-fit"),
        ("ReverseLog-v0", [0, 0, 1, 1, 1, 1], "ce+oof"),
        ("ReverseLog-v0", [0, 0, -1, -1, -1, -1], "ce+yof-pooled"),
        ("ReverseLogInventory-v0", [0, 0], "ce+oof"),
        ("ReverseLogMatching-v0", [0] * 4, "ce+best-fit"),
    ],
)
def test_box_actions_span_the_simple_baselines(env_id, action, baseline):
    env = gym.make(env_id)
    play_out(env, lambda _: np.float32(action), 5)
    assert env.unwrapped.trace().tolist() == simulate(baseline, seed=5).env.trace().tolist()


@pytest.mark.parametrize(
    ("env_id", "same"), [("ReverseLogInventory-v0", "cb+oof"), ("ReverseLogMatching-v0", "ce+yof")]
)
def test_a_view_uses_its_half_of_a_baseline(env_id, same):
    env, policy = gym.make(env_id, action_mode="full"), make_policy("cb+yof", "default")
    env.reset(seed=2)
    policy.reset(env, seed=2)
    assert play_out(env, policy, 2)[2][-1]["profit"] == simulate(same, seed=2).profit


def matched(rule, stock, claims):
    """Return the (customer end, device end) pairs that a rule makes in period 30."""
    counts = {name: np.bincount(ends, minlength=133).astype(np.int32) for name, ends in
              (("stock", stock), ("claims", claims))}  # fmt: skip
    rows = make_policy(f"ce+{rule}", "default")(counts | {"period": 30, "level": 9})["assign"]
    return sorted((customer, device) for customer, device, count in rows for _ in range(count))


def test_matching_rules_on_worked_cases():
    plenty = ([50, 56, 62, 70], [55, 60])
    assert matched("oof", *plenty) == [(55, 50), (60, 56)]
    assert matched("yof", *plenty) == [(55, 62), (60, 70)]
    assert matched("best-fit", *plenty) == [(55, 56), (60, 62)]
    shortage = ([56], [55, 60])  # one is bought, and its warranty ends in period 82
    assert matched("yof", *shortage) == [(55, 82), (60, 56)]
    assert matched("yof-pooled", *shortage) == [(55, 56), (60, 82)]


@given(st.integers(0, 10**6))
def test_the_balance_minimises_the_sampled_newsvendor_cost(seed):
    rng = np.random.default_rng(seed)
    levels, underage, overage = rng.integers(0, 20, (3, 30)).astype(float)

    def cost(keep):
        return underage @ np.maximum(levels - keep, 0) + overage @ np.maximum(keep - levels, 0)

    best = cost_balancing.balance(levels, underage + overage, underage)
    assert cost(best) == min(cost(keep) for keep in range(21))


@pytest.mark.parametrize("name", ["default", "new-product"])
def test_cb_skips_sampling_only_where_it_would_sell_nothing(name, monkeypatch):
    scenario = Scenario.load(name, devices=2000, loss=0.5)
    rule, env = (
        cost_balancing.BayesCostBalancing(scenario),
        gym.make("ReverseLog-v0", scenario=scenario, action_mode="full"),
    )
    observations, *_ = play_out(env, make_policy("ce+oof", scenario), 0)
    far = [seen for seen in observations[1:-1] if seen["level"] > 6 * seen["spread"][0]]
    monkeypatch.setattr(cost_balancing, "_SAFE_SPREADS", np.inf)
    assert far
    assert all(rule.level(seen) >= seen["level"] - 6 * seen["spread"][0] for seen in far)


def test_the_baselines_rank_as_the_thesis_finds():
    names = ["cb+oof", "ce+oof", "ce+yof", "ce+random"]
    board = evaluate(names, episodes=30)
    for better, worse in zip(names, names[1:], strict=False):  # noqa: RUF007
        assert board.difference(better, worse)[1][1] < 0


def test_farsighted_leaves_less_uncovered_than_best_fit():
    scenario = Scenario.load("thesis-matching", devices=2000)
    far, near = (
        np.array(
            [simulate(name, scenario, seed=seed).trace["uncovered"].sum() for seed in range(5)]
        )
        for name in ("ce+farsighted", "ce+best-fit")
    )
    assert (far < near).all()


def test_tuned_beats_the_zero_action_on_other_seeds():
    assert evaluate(["tuned", "zero"], "tiny", episodes=100).difference("tuned", "zero")[1][1] < 0


def test_policy_names():
    assert make_policy("cb:7+oof", "default")._inventory._paths == 7
    for name, message in (
        ("cb+off", r"Did you mean 'cb\+oof'"),
        ("cb:0+oof", "sample paths"),
        ("no_such_module:act", "cannot be imported"),
        ("math:sqr", "Did you mean 'sqrt'"),
        ("runs/absent", "not a trained agent"),
    ):
        with pytest.raises(InputError, match=message):
            make_policy(name, "default")
    with pytest.raises(InputError, match="action_mode='full'"):
        make_policy("ce+oof", "default")(np.zeros(44))


def test_a_baseline_refuses_another_scenario():
    policy = make_policy("cb+oof", "default")
    with pytest.raises(InputError, match="another scenario"):
        simulate(policy, Scenario.load("default", loss=0.4))
    with pytest.raises(InputError, match="another scenario"):
        play_out(gym.make("ReverseLog-v0", scenario="tiny", action_mode="full"), policy, 0)
