"""No scored policy reaches the future unmarked, and every output says what was scored."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from reverselog_baselines import InventoryRule, Scoreboard, evaluate, make_policy, simulate, sweep
from reverselog_env import InputError, ReverseLogEnv, Scenario

EPISODES = 40


class Planner:
    """Rolls out one twin of the episode, and keeps what its claims and arrivals will need."""

    action_mode = "full"

    def __init__(self, twin):
        self.twin, self.foreseen = twin, []

    def reset(self, env, seed):
        twin = self.twin(env, seed)
        self.levels, over = twin.tape().level, False
        while not over:
            over = twin.step({})[2]
        self.foreseen.append(twin.trace()["claims"].tolist())

    def __call__(self, counts):
        return {"keep": self.levels[counts["period"]]}


def seeded(env, seed):
    twin = ReverseLogEnv(env.scenario, "full")
    twin.reset(seed=seed)
    return twin


TWINS = {
    "copy": lambda env, seed: copy.deepcopy(env),
    "pickle": lambda env, seed: pickle.loads(pickle.dumps(env)),
    "handed seed": seeded,
    "env's seed": lambda env, seed: seeded(env, env.np_random_seed),
}


def unscored_regret(policy, scenario, seed):
    env, over = ReverseLogEnv(scenario, "full"), False
    counts, _ = env.reset(seed=seed)
    policy.reset(env, seed)
    while not over:
        counts, _, over, _, info = env.step(policy(counts))
    return info["regret"]


@pytest.mark.parametrize("way", TWINS)
def test_a_planner_cannot_beat_the_optimum(way):
    assert unscored_regret(Planner(TWINS[way]), "tiny", 0) == 0, "outside scoring it foresees all"
    policies = {"planner": Planner(TWINS[way]), "optimal": "optimal"}
    board = evaluate(policies, "tiny", episodes=EPISODES, reference="optimal")
    assert board.rows()[0]["difference"] > 0
    assert not board.rows()[0]["clairvoyant"]


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("replay") / "records.csv"
    sold = pd.Timestamp("2020-01-06") + pd.to_timedelta(rng.integers(0, 200, 800), "D")
    failed = sold + pd.to_timedelta(rng.exponential(300, 800).astype(int), "D")
    failed = failed.where(failed < "2022-01-01")
    pd.DataFrame({"product": ["A", "B"] * 400, "sold": sold, "failed": failed}).to_csv(path)
    return Scenario.load(records=path, product="A", replacement_failure="never")


@pytest.mark.parametrize("way", TWINS)
def test_a_planner_cannot_foresee_a_replays_failures(way, replay):
    real = simulate("ce+oof", replay).trace["claims"].tolist()
    outside, scored = Planner(TWINS[way]), Planner(TWINS[way])
    unscored_regret(outside, replay, 0)
    assert outside.foreseen == [real]
    evaluate([scored], replay, episodes=2, reference=None)
    assert len(scored.foreseen) == 2
    assert real not in scored.foreseen


def test_a_users_half_draws_from_another_seed_and_a_built_in_half_as_before():
    entropies = []

    class Spy(InventoryRule):
        def level(self, counts):
            entropies.append(self.rng.bit_generator.seed_seq.entropy[-1])
            return counts["level"]

    scenario = Scenario.load("default", devices=300)
    expected = unscored_regret(make_policy("ce+random", scenario), scenario, 5)
    assert simulate((Spy, "random"), scenario, seed=5).regret == expected
    assert entropies
    assert 5 not in entropies


@pytest.mark.parametrize(
    ("meddle", "message"),
    [
        (lambda env: env.step(np.zeros(6)), "stepped the env"),
        (lambda env: [env.step(np.zeros(6)) for _ in range(99)], "stepped the env"),
        (lambda env: env.reset(seed=0), "reset"),
    ],
)
@pytest.mark.parametrize("at_once", [True, False])
def test_a_policy_that_moves_the_real_env_is_refused(meddle, message, at_once):
    class Meddler:
        def reset(self, env):
            self.env = env
            if at_once:
                meddle(env)

        def __call__(self, observation):
            meddle(self.env)
            return np.zeros(6)

    with pytest.raises(InputError, match=f"seed 0, period 0: .*{message}"):
        evaluate([Meddler()], "tiny", episodes=1)


class Peeker:
    """Reads the tape in the second episode only."""

    episodes = 0

    def reset(self, env):
        self.episodes += 1
        if self.episodes == 2:
            env.tape()

    def __call__(self, observation):
        return np.zeros(6)


def test_reading_the_tape_marks_the_row(tmp_path):
    board = evaluate([Peeker(), "clairvoyant+oof", "zero"], "tiny", episodes=3)
    assert board.outcomes["Peeker"]["clairvoyant"].tolist() == [False, True, False]
    board.save(tmp_path / "board.json")
    for each in (board, Scoreboard.load(tmp_path / "board.json")):
        assert each.to_frame()["clairvoyant"].tolist() == [True, True, False]
        assert [line.split()[-1] for line in str(each).splitlines()[1:4]] == ["yes", "yes", "no"]
    assert "clairvoyant" not in str(evaluate("zero", "tiny", episodes=1))
    for per_episode in (False, True, False):
        options = {"grid": {}, "episodes": 1, "out": tmp_path / "out", "per_episode": per_episode}
        table = sweep(["clairvoyant+oof", "zero"], "tiny", **options)
        assert table["clairvoyant"].tolist() == [True, False]


def test_every_command_shows_clairvoyance_and_changed_keys(run, tmp_path):
    line = "tiny --set loss=0.1 --episodes 2 --policies clairvoyant+oof"
    printed = run(f"benchmark {line} --report report.html").out
    for text in (printed, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "tiny (loss=0.1)" in text
        assert "clairvoyant+oof: It is clairvoyant" in text
    stored = json.loads(run(f"benchmark {line} --json").out)
    assert (stored["scenario_name"], stored["scenario"]["name"]) == ("tiny (loss=0.1)",) * 2
    assert stored["policies"][0]["clairvoyant"] is True
    assert "yes" in run(f"sweep {line} --grid lead_time=1 --out s").out.split()

    (tmp_path / "own.toml").write_text('base = "tiny"')
    line = "simulate own.toml --set loss=0.1 --policy clairvoyant+oof"
    assert "clairvoyant+oof (clairvoyant) on own (loss=0.1)" in run(line).out
    episode = json.loads(run(f"{line} --json").out)
    assert (episode["scenario"], episode["clairvoyant"]) == ("own (loss=0.1)", True)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({}, "tiny"),
        ({"loss": 0.3, "description": "the same"}, "tiny"),
        ({"loss": 0.1, "name": "mine"}, "mine"),
        ({"devices": 30, "failure.mean": 4}, "tiny (devices=30, failure.mean=4)"),
        ({"cost": {"values": [100] * 12}}, "tiny (another cost.values)"),
    ],
)
def test_a_scoreboard_names_what_was_changed(changes, name):
    scenario = Scenario.load("tiny", **changes)
    board = evaluate("zero", scenario, episodes=1, reference=None)
    assert (board.scenario_name, board.scenario) == (name, scenario)
