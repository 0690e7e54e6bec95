import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generated import harder_scenarios, play_out, random_decision, scenarios
from plain_simulator import PlainSimulator
from reverselog_env import ReverseLogEnv, Scenario

COLUMNS = (
    "period sales seed_stock arrivals claims returns out_of_warranty bought sold inventory "
    "shipped_new shipped_refurbished uncovered fees cash "
).split()
seeds = st.integers(0, 10**6)


def assert_same_trace(env, decisions):
    plain = PlainSimulator(env.scenario, env.tape())
    columns = COLUMNS + "ordered delivered short salvaged scrapped".split() * env.version
    for entry, decision in zip(env.trace(), decisions, strict=True):
        row = plain.step(**decision)
        assert {key: entry[key] for key in columns} == pytest.approx({k: row[k] for k in columns})
    assert env.shipments()["mismatch"].tolist() == plain.mismatches


def play_random_decisions(scenario, seed, version=0):
    env, rng, decisions = (
        ReverseLogEnv(scenario, "full", version=version),
        np.random.default_rng(seed),
        [],
    )

    def act(observation):
        assert observation in env.observation_space
        decisions.append(random_decision(observation, scenario, rng))
        return decisions[-1]

    play_out(env, act, seed)
    return env, decisions


@settings(max_examples=150)
@given(scenarios(), seeds)
def test_any_feasible_decisions_give_the_plain_simulators_trace(scenario, seed):
    assert_same_trace(*play_random_decisions(scenario, seed))


@settings(max_examples=250)
@given(harder_scenarios(), seeds)
def test_so_they_do_with_the_keys_of_version_1(scenario, seed):
    assert_same_trace(*play_random_decisions(scenario, seed, version=1))


@settings(max_examples=120)
@given(scenarios(), seeds, st.sampled_from(["residual", "direct"]))
def test_box_actions_match_by_slack_as_the_plain_simulator_does(scenario, seed, mode):
    env, rng = ReverseLogEnv(scenario, mode), np.random.default_rng(seed)
    slacks = rng.integers(-4, 5, (scenario.periods, 4))
    stretched = slacks / (0.1 * scenario.max_age)
    actions = iter(
        np.hstack((rng.uniform(-1, 1, (len(slacks), 2)), stretched / (1 + abs(stretched))))
    )
    *_, infos = play_out(env, lambda _: next(actions), seed)
    decisions, stock = [], scenario.initial_stock
    for info, slack in zip(infos, slacks, strict=True):
        shortage = max(info["claims"] - stock - info["seed_stock"] - info["arrivals"], 0)
        stock = info["inventory"]
        decisions.append({"extra": info["bought"] - shortage, "keep": stock, "slack": slack})
    assert_same_trace(env, decisions)


@pytest.mark.parametrize("version", [0, 1])
def test_a_replay_gives_the_plain_simulators_trace(version):
    scenario = Scenario.load(
        "launch" if version else "new-product",
        devices=60,
        regret_share=0,
        extended_share=0,
        sales={"periods": 3},
        replay={
            "periods": 40,
            "period_days": 7,
            "max_age": 52,
            "rows": [[0, 3, 1, 20], [0, 9, 0, 15], [2, 1, 1, 20], [2, 37, 0, 5]],
        },
    )
    env, decisions = play_random_decisions(scenario, 0, version)
    assert_same_trace(env, decisions)
    assert env.trace()["claims"][3] == 40


def test_the_comparison_notices_another_decision():
    env, decisions = play_random_decisions(Scenario.load("tiny"), 0)
    decisions[2]["extra"] += 1
    with pytest.raises(AssertionError):
        assert_same_trace(env, decisions)
