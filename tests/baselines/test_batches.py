import numpy as np
import pytest

from reverselog_baselines import Scoreboard, evaluate, make_policy
from reverselog_baselines.policies.constant import Constant
from reverselog_baselines.scoring import batches, evaluation
from reverselog_baselines.scoring.episodes import outcomes
from reverselog_env import InputError, ReverseLogEnv, Scenario


@pytest.mark.parametrize("name", ["default", "new-product"])
@pytest.mark.parametrize("policy", ["ppo", "generalist", Constant("some", np.linspace(-1, 1, 6))])
def test_batched_and_single_scoring_agree(name, policy, monkeypatch):
    scenario = Scenario.load(name)
    player = make_policy(policy, scenario)
    single = outcomes(player, scenario, range(3, 10))
    monkeypatch.setattr(batches, "_MOST_EPISODES", 3)
    monkeypatch.setattr(evaluation, "outcomes", None)
    board = evaluate([player], scenario, episodes=7, seed=3, reference=None)
    assert board.outcomes[player.name].tolist() == single.tolist()


def test_an_agent_rounds_alike_in_a_batch_and_alone():
    agent, rng = make_policy("ppo", "default"), np.random.default_rng(0)
    observations = rng.random((99, len(ReverseLogEnv.observation_names)), np.float32)
    assert agent(observations).tolist() == [agent(each).tolist() for each in observations]


def test_without_a_reference_nothing_else_is_played(tmp_path):
    board = evaluate(lambda seen: np.zeros(6), "tiny", episodes=3, reference=None)
    assert list(board.outcomes) == ["<lambda>"]
    assert (board.rows()[0]["difference"], board.rows()[0]["difference_ci"]) == (None, [None] * 2)
    assert "cb+oof" not in str(board)
    with pytest.raises(InputError, match="No reference"):
        board.difference("<lambda>")
    board.save(tmp_path / "board.json")
    assert Scoreboard.load(tmp_path / "board.json").to_dict() == board.to_dict()


def test_another_reference_takes_the_place_of_the_usual_one():
    board = evaluate("ppo", "tiny", episodes=9, reference="zero")
    usual = evaluate(["ppo", "zero"], "tiny", episodes=9)
    assert list(board.outcomes) == ["ppo", "zero"]
    assert board.rows()[0]["difference"] == usual.difference("ppo", "zero")[0]
    assert "vs zero" in str(board)
