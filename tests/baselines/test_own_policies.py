import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.wrappers.utils import RunningMeanStd

from reverselog_baselines import InventoryRule, MatchingRule, Policy, evaluate, simulate, sweep
from reverselog_baselines.policies.resetting import call_reset
from reverselog_baselines.seeds import policy_seed
from reverselog_env import InputError, ReverseLogEnv, Scenario

MINE = """
import gymnasium as gym
import numpy as np
from reverselog_baselines import InventoryRule, MatchingRule

def level(counts):
    return counts["level"] + 0.3

class Level(InventoryRule):
    def level(self, counts):
        return counts["level"]

class Oldest(MatchingRule):
    def assign(self, counts, stock):
        ends = np.arange(len(stock))
        pairs = zip(np.repeat(ends, counts["claims"]), np.repeat(ends, stock))
        return [(customer, device, 1) for customer, device in pairs]

def middle(observation):
    return np.full(6, 2)

def five_bins(env):
    space = gym.spaces.MultiDiscrete([5] * 6)
    return gym.wrappers.TransformAction(env, lambda bins: bins / 2 - 1, space)
"""
SMALL = Scenario.load("default", devices=300)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("mine")
    del sys.modules["mine"]


def profits(policy, scenario="tiny", **options):
    board = evaluate({"it": policy}, scenario, episodes=3, reference=None, **options)
    return board.outcomes["it"]["profit"].tolist()


def follow(observation):
    return np.tanh(observation[11:17])


@pytest.mark.parametrize(
    ("reset", "expected"),
    [
        (lambda: (), ()),
        (lambda seed=None: (seed,), (7,)),
        (lambda *, seed=None, options=None: (seed, options), (7, None)),
        (lambda seed, env: (seed, env), (7, "env")),
        (lambda env, /, random_seed=0: (env, random_seed), ("env", 7)),
        (lambda world: (world,), ("env",)),
        (lambda world, number=0, more=1: (world, number, more), ("env", 7, 1)),
        (lambda *given: given, ("env",)),
        (lambda **given: tuple(given), ()),
    ],
)
def test_reset_gets_what_its_signature_asks_for(reset, expected):
    results = []

    def spy(*arguments, **keywords):
        results.append(reset(*arguments, **keywords))

    spy.__wrapped__ = reset
    call_reset(spy, "env", 7)
    assert results == [expected]


@pytest.mark.parametrize("base", [object, Policy])
def test_a_scored_policys_reset_gets_a_seed(base):
    seeds = []

    class Seeded(base):
        def reset(self, seed=None):
            seeds.append(seed)

        def __call__(self, observation):
            return np.zeros(6)

    profits(Seeded())
    assert seeds == [policy_seed(seed) for seed in range(3)]
    assert len({*seeds, 0, 1, 2}) == 6


def test_half_a_baseline_pairs_with_a_built_in_half(mine):
    class NoScenario(mine.Level):
        def __init__(self, margin=0):
            self.margin = margin

    ce, cb = (profits(name, SMALL) for name in ("ce+oof", "cb:20+oof"))
    halves = (mine.level, mine.Level, mine.Level(SMALL), NoScenario, NoScenario(), "ce")
    for policy in ("mine:level+oof", "mine:Level+mine:Oldest", *((h, "oof") for h in halves)):
        assert profits(policy, SMALL) == ce
    for policy in ("cb:20+mine:Oldest", ("cb:20", mine.Oldest(SMALL).assign)):
        assert profits(policy, SMALL) == cb != ce
    assert evaluate((mine.level, "oof"), "tiny", episodes=1).names[0] == "level+oof"
    assert evaluate(("zero", "cb:5+oof"), "tiny", episodes=1).names == ("zero", "cb:5+oof")


def test_a_wrong_half_is_refused(mine):
    for policy, message in (
        ("mine:Level", "half a baseline"),
        ("mine:Oldest+oof", "no inventory rule"),
        ("ce+mine:Level", "no matching rule"),
        ("mine:level+off", "Did you mean 'oof'"),
        ("cc+mine:Oldest", "Unknown inventory rule"),
        ((InventoryRule, "oof"), r"needs a method level\(counts\)"),
        (("ce", MatchingRule), "needs a method assign"),
        ((lambda counts: None, "oof"), "level is one number, not None"),
        (("ce", mine.Oldest(SMALL)), "another scenario"),
    ):
        with pytest.raises(InputError, match=message):
            profits(policy)


def test_halves_and_wrappers_on_the_command_line(mine, run):
    names = "mine:level+oof,ce+mine:Oldest,mine:middle,zero"
    printed = run(f"benchmark tiny --episodes 3 --json --wrap mine:five_bins --policies {names}")
    regrets = [row["regret"] for row in json.loads(printed.out)["policies"]]
    assert regrets == [regrets[-1]] * 4


def test_a_sweep_tells_cells_apart_by_how_they_were_played(mine, tmp_path, caplog):
    options = {"grid": {}, "episodes": 3, "out": tmp_path / "out"}
    clipped = sweep(["mine:middle"], "tiny", **options)["profit"][0]
    assert "as a discretised model's are" in caplog.text
    right = sweep(["mine:middle"], "tiny", wrap="mine:five_bins", **options)["profit"][0]
    assert right == np.mean(profits("zero")) != clipped
    with pytest.raises(InputError, match="none was given"):
        sweep(["zero"], "tiny", wrap="mine:five_bins", **options)


def test_a_predictor_of_whole_numbers_is_asked_for_its_wrapper(mine):
    class Model:
        def predict(self, observation, deterministic):
            return np.full(6, 2), None

    with pytest.raises(InputError, match=r"discretised.*wrap="):
        profits(Model())
    assert profits(Model(), wrap=mine.five_bins) == profits("zero")


@pytest.mark.parametrize("answer", [np.zeros(6), np.zeros((1, 6)), [np.zeros(6)]])
def test_predict_may_leave_out_the_state(answer):
    class Model:
        def predict(self, observation, deterministic):
            return answer

    assert profits(Model()) == profits("zero")


class HomeMade(gym.ObservationWrapper):
    def observation(self, observation):
        self.obs_rms.update(observation[None])
        return (observation - self.obs_rms.mean) / np.sqrt(self.obs_rms.var + 1e-8)


@pytest.mark.parametrize("kind", [wrappers.NormalizeObservation, HomeMade])
def test_running_statistics_stay_frozen(kind):
    moments = RunningMeanStd(shape=(44,))
    moments.update(np.random.default_rng(0).normal(1, 2, (5, 44)))
    mean, scale, count = moments.mean.copy(), np.sqrt(moments.var + 1e-8), moments.count

    def wrap(env):
        env = kind(env)
        env.obs_rms = moments
        return wrappers.NormalizeReward(env)

    assert profits(follow, wrap=wrap) == profits(lambda seen: follow((seen - mean) / scale))
    assert moments.count == count


def test_the_score_is_the_envs_whatever_wrappers_do():
    class Twice(gym.Wrapper):
        def reset(self, **ignored):
            return self.env.reset()

        def step(self, action):
            observation, _, over, *_ = self.env.step(action)
            if not over:
                observation, _, over, *_ = self.env.step(action)
            return observation, 0.0, over, False, {"profit": 1e9}

    env, expected = ReverseLogEnv("tiny"), []
    for seed in range(3):
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            observation, _, over, *_ = Twice(env).step(follow(observation))
        expected.append(env.trace()["cash"].sum())
    assert profits(follow, wrap=Twice) == pytest.approx(expected)
    assert len(simulate(follow, "tiny", wrap=Twice).stock) == 12


def test_wrap_reaches_built_in_policies_only_when_there_is_no_other():
    def shift(env):
        return wrappers.TransformAction(env, lambda action: action + 0.5, None)

    def nothing(observation):
        return np.zeros(6)

    frame = evaluate(nothing, "tiny", episodes=3, wrap=shift).to_frame()["profit"]
    assert frame["nothing"] == np.mean(profits("zero", wrap=shift)) != frame["zero"]


def test_a_bad_wrap_is_refused():
    for wrap, message in (
        (lambda env: ReverseLogEnv("tiny"), "the env that it is given"),
        (lambda env: None, "the env that it is given"),
        (lambda env: wrappers.TimeLimit(env, 3), "period 2: A wrapper ended the episode early"),
        (7, "wrap is a function"),
    ):
        with pytest.raises(InputError, match=message):
            profits(follow, wrap=wrap)
