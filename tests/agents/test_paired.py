import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generated import harder_scenarios, play_out, scenarios
from reverselog_agents import load_agent, train
from reverselog_agents.training.credit import marginal_worths
from reverselog_baselines import evaluate
from reverselog_baselines.policies.steering.dials import DIALS, FIRST_DIALS, WIDE_DIALS
from reverselog_baselines.policies.steering.layout import FEATURES
from reverselog_baselines.policies.steering.rule import steered
from reverselog_baselines.tasks.envs import TaskEnv
from reverselog_baselines.tasks.rigs import dials_for
from reverselog_baselines.tasks.scales import task_blueprint
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.engine.blueprint import blueprint_of

QUICK = {"envs": 16, "validations": 2, "validation_episodes": 16}


def steering_at_random(seed):
    weights = np.random.default_rng(seed).normal(0, 0.01, (len(FEATURES), len(DIALS)))
    return lambda features: (features[..., None] * weights).sum(axis=-2)


def assert_trained_as_scored(scenario, seed):
    steer, steering = steering_at_random(seed), {"dials": WIDE_DIALS}
    steering["constants"] = {"batch_sight": 0.5, "outage_sight": 0.5, "thrift@0": 0, "thrift@9": 1}
    trained_in, actions = TaskEnv(scenario, "steering", **steering), []

    def remember(features):
        assert trained_in.observation_space.contains(features)
        actions.append((features, steer(features)))
        return actions[-1][1]

    trained = sum(play_out(trained_in, remember, seed)[1]) * trained_in.reward_scale
    taken = iter(actions)

    def repeat(features):
        seen, action = next(taken)
        assert features.clip(-10, 10) == pytest.approx(seen, rel=1e-5, abs=1e-6)
        return action

    dials = dials_for(scenario, steering)
    policy = steered("steered", scenario, task_blueprint(scenario), dials, repeat)
    env = ReverseLogEnv(scenario, "full", "smooth-regret", version=1)
    _, rewards, _ = play_out(env, policy, seed)
    assert trained == pytest.approx(sum(rewards) * env.reward_scale, abs=1e-6)


@settings(max_examples=60)
@given(scenarios() | harder_scenarios(), st.integers(0, 10**6))
def test_the_policy_that_is_trained_is_the_policy_that_is_scored(scenario, seed):
    assert_trained_as_scored(scenario, seed)


def test_so_it_is_with_an_estimator_written_in_python():
    assert_trained_as_scored(Scenario.load("last-buy", **{"learning.estimator": "km"}), 0)


def test_a_devices_worth_is_what_the_env_pays_for_one_more():
    scenario = Scenario.load("bad-batch", fee=0, last_order=40, resale_quota=30, salvage_price=5)
    rules, env = blueprint_of(scenario).model.rules, ReverseLogEnv(scenario, "full")

    def profit(one_more_in):
        def act(counts):
            spare = max(counts["stock"].sum() - counts["claims"].sum(), 0)
            period, coming = counts["period"], counts["on_order"].sum()
            order = max(120 - 2 * period - spare - coming, 0) * (period <= 40)
            keep = max(200 - 2 * period - coming, spare - 30, 0)
            return {"extra": order + (period == one_more_in), "keep": keep}

        return play_out(env, act, 3)[2][-1]["profit"]

    usual, journal = profit(None), env.trace().copy()
    assert all(journal[column].any() for column in ("short", "sold", "ordered"))
    gains = marginal_worths(journal[:, None], rules)[:41, -1, 0] - journal["cost"][:41]
    assert np.ptp(gains) > 50
    assert [profit(period) - usual for period in range(41)] == pytest.approx(gains, abs=1e-6)


def test_a_short_paired_run_learns(tmp_path):
    settings = {"validations": 1, "validation_episodes": 64}
    agent = train("tiny", out=tmp_path, algo="paired", steps=60_000, settings=settings)
    learned, start, best = evaluate([agent, "zero", "optimal"], "tiny", episodes=400).to_frame()[
        "regret"
    ]
    assert start - learned > 0.7 * (start - best)
    assert agent.card["format"] == 1


def test_slopes_alone_find_the_newsvendors_order(tmp_path, monkeypatch):
    from scipy import stats

    failure = {"law": "table", "hazard": [0, 0, 0, 0, 0.1, 0]}
    scenario = Scenario.load(
        "tiny", devices=4000, failure=failure, replacement_failure="never", sales={"periods": 1},
        loss=1, seed_stock=0, initial_stock=0, cost=100, price=40, last_order=0, order_lead_time=2,
        shortage_cost=500,
    )  # fmt: skip
    far_too_few = {"last_caution": -1.5}
    monkeypatch.setattr("reverselog_agents.training.trainer.constants_for", lambda *_: far_too_few)
    settings = {"envs": 64, "validations": 1, "validation_episodes": 256, "restraint": 0}
    agent = train(scenario, out=tmp_path, algo="steered-orders", steps=90_000, settings=settings)
    env = ReverseLogEnv(scenario, "full")
    counts, _ = env.reset(seed=0)
    agent.reset(env)
    best = stats.binom.ppf((500 - 100) / (500 - 40), 4000, 0.1)
    assert best > 420
    assert agent(counts)["extra"] == pytest.approx(best, abs=4)


@pytest.mark.parametrize(
    "scenario", ["tiny", {"base": "tiny", "ranges": {"order_lead_time": {"between": [0, 2]}}}]
)
def test_a_steering_run_repeats_and_resumes(tmp_path, scenario):
    options = {"algo": "steered", "steps": 1000, "settings": QUICK}
    first, again = (train(scenario, out=tmp_path / name, **options) for name in ("a", "b"))
    assert first.weights_id.split()[1] == again.weights_id.split()[1]
    before = pd.read_csv(tmp_path / "a/curve.csv")
    agent = train(out=tmp_path / "a", steps=2000, resume=True)
    after = pd.read_csv(tmp_path / "a/curve.csv")
    pd.testing.assert_frame_equal(after[: len(before)], before)
    assert after["steps"].iloc[-1] >= 2000
    assert (agent.card["format"], agent.card["constants"]) == (3, first.card["constants"])
    assert evaluate(str(tmp_path / "a"), "tiny", episodes=2, reference=None).rows()[0]["regret"] > 0


def test_a_bad_paired_recipe_is_refused_before_anything_is_written(tmp_path):
    for algo, changes, message in (
        ("paired", {"epoch": 3}, "Did you mean 'epochs'"),
        ("paired", {"envs": 6}, "multiple of group"),
        ("paired", {"gae_lambda": 2}, "gae_lambda"),
        ("paired", {"group": 1}, "nothing to learn from"),
        ("steered-orders", {}, "nothing to learn from"),
        ("steered", {"version": 0}, "needs version = 1"),
        ("steered", {"shadow": True}, "needs shadow = False"),
        ("ppo", {"constants": "watchful"}, "needs constants = 'base-stock'"),
    ):
        with pytest.raises(InputError, match=message):
            train(
                "tiny",
                out=tmp_path / "run",
                algo=algo,
                settings=changes | {"validation_episodes": 2},
            )
        assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"constants": {"buffer": "1"}}, "constants should give numbers"),
        ({"constants": {"bufer": 1}}, "constants should give numbers"),
        ({"action": list(FIRST_DIALS)[::-1]}, "features or dials are unknown"),
        ({"ranges": {"loss": [1]}}, "missing or unknown"),
        ({"format": 4}, "newer ReverseLog"),
    ],
)
def test_a_damaged_card_is_refused(tmp_path, change, message):
    folder = shutil.copytree(load_agent("agent")._folder, tmp_path / "copy")
    card = json.loads((folder / "agent.json").read_text())
    (folder / "agent.json").write_text(json.dumps(card | change))
    with pytest.raises(InputError, match=message):
        load_agent(folder)
