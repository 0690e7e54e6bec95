"""Policies for version 1 of the env, on a scenario that version 0 plays too."""

import gymnasium as gym
import numpy as np
import pytest
import torch
import yaml
from gymnasium.wrappers import DiscretizeAction, FlattenObservation
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from reverselog_baselines import Policy, evaluate, simulate
from reverselog_env import InputError, ReverseLogEnv, Scenario
from small_models import board_of, envs_of, profits, their_profits, trained

NEEDS_V1 = Scenario.load("tiny", order_lead_time=1)
SEEN = len(ReverseLogEnv("tiny", version=1).observation_names)


def by_hand(act, wrap=lambda env: env, **options):
    env, found = wrap(ReverseLogEnv("tiny", version=1, **options)), []
    for seed in range(4):
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            observation, _, over, _, info = env.step(act(observation))
        found.append(info["profit"])
    return found


@pytest.mark.parametrize(
    ("options", "wrap", "outer"),
    [
        ({}, None, VecNormalize),
        ({"view": "matching"}, None, None),
        ({"view": "inventory"}, lambda env: DiscretizeAction(env, 3), None),
        ({"observation": "counts"}, None, None),
        ({"observation": "counts"}, None, lambda e: VecNormalize(e, norm_obs_keys=["stock"])),
        ({"observation": "counts"}, FlattenObservation, VecNormalize),
    ],
)
def test_a_model_is_played_in_its_version(tmp_path, options, wrap, outer):
    envs = envs_of(wrap, version=1, **options)
    envs = outer(envs) if outer else envs
    counts = isinstance(envs.observation_space, gym.spaces.Dict)
    model = trained(envs, policy="MultiInputPolicy" if counts else "MlpPolicy")
    expected = their_profits(model, envs)
    assert profits(model, wrap=wrap) == expected
    model.save(tmp_path / "model")
    if outer:
        if wrap:
            board = board_of(PPO.load(tmp_path / "model"), wrap=wrap)
            assert "assumed to apply those statistics" in board.assumed["it"]
        else:
            with pytest.raises(InputError, match="under VecNormalize"):
                profits(PPO.load(tmp_path / "model"))
        envs.save(tmp_path / "vecnormalize.pkl")
    assert profits(tmp_path / "model.zip", wrap=wrap, allow_pickle=True) == expected


@pytest.mark.parametrize("env_id", ["ReverseLog-v1", "Mine-v0"])
def test_a_zoo_folder_is_played_in_its_version(tmp_path, env_id):
    envs = VecFrameStack(VecNormalize(envs_of(version=1)), 2)
    model, settings = trained(envs), tmp_path / env_id
    envs.venv.training = False
    settings.mkdir()
    model.save(f"{settings}.zip"), envs.venv.save(settings / "vecnormalize.pkl")
    (settings / "config.yml").write_text(yaml.dump({"normalize": True, "frame_stack": 2}))
    assert profits(tmp_path, allow_pickle=True) == their_profits(model, envs)


class OnCounts(torch.nn.Linear):
    def forward(self, counts):
        return super().forward(torch.cat([counts.get("level"), counts.get("need")]))


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: torch.nn.Linear(SEEN, 7), {}),
        (lambda: torch.nn.Linear(SEEN, 4), {"view": "matching"}),
        (lambda: OnCounts(2, 3), {"view": "inventory", "observation": "counts"}),
    ],
)
def test_a_module_is_played_in_the_env_that_it_fits(make, options):
    torch.manual_seed(0)
    module = make().double()

    def act(seen):
        if isinstance(seen, dict):
            return module({k: torch.tensor(v).double() for k, v in seen.items()}).detach().numpy()
        return module(torch.tensor(seen).double()).detach().numpy()

    assert profits(module) == by_hand(act, **options)


def test_a_function_is_played_where_it_works():
    def seven(seen):
        return np.tanh(seen[-7:])

    def four(seen):
        return np.tanh(seen[-4:])

    def counting(counts):
        return np.full(7, counts["need"][0] / 10)

    class Subclass(Policy):
        __call__ = staticmethod(seven)

    four.view, four.version = "matching", 1
    assert profits(seven) == profits(Subclass()) == by_hand(seven)
    assert profits(four) == by_hand(four, view="matching")
    assert profits(counting) == by_hand(counting, observation="counts")
    assert simulate(seven, "tiny").env.version == 1
    assert simulate(lambda seen: np.zeros(6), "tiny").env.version == 0


def test_a_functions_own_fault_is_not_hidden_by_the_wrong_version():
    with pytest.raises(ZeroDivisionError):
        profits(lambda seen: np.zeros(7) + 1 / int(seen[0] < 0.5))


def test_a_policy_for_version_0_is_told_that_a_scenario_needs_version_1():
    def stated(seen):
        return np.zeros(6)

    stated.version, model = 0, trained(envs_of())
    for policy in (model, model.policy, torch.nn.Linear(44, 6), stated, lambda seen: np.zeros(6)):
        with pytest.raises(InputError, match=r"for a v0 env.*order_lead_time need v1"):
            evaluate(policy, NEEDS_V1, episodes=1, reference=None)
