"""Models trained elsewhere, against Stable-Baselines3's own loop and against plain loops."""

import copy
import json
from collections import OrderedDict

import gymnasium as gym
import numpy as np
import pytest
import torch
import yaml
from gymnasium.wrappers import DiscretizeAction, NormalizeObservation, RescaleAction
from sb3_contrib import RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from reverselog_agents import SB3VecEnv
from reverselog_baselines import make_policy, simulate, sweep
from reverselog_env import InputError
from small_models import EPISODES, board_of, envs_of, profits, their_profits, trained


def assumed(policy, **options):
    return board_of(policy, **options).rows()[0]["assumed"]


@pytest.fixture(scope="module")
def normalised():
    envs = VecNormalize(envs_of())
    model = trained(envs)
    return model, envs, their_profits(model, envs)


def test_a_model_under_vec_normalize_brings_its_statistics(normalised):
    model, envs, expected = normalised
    envs.training, count = True, envs.obs_rms.count
    assert profits(model) == expected != their_profits(model, envs_of())
    assert simulate(model, "tiny").profit == expected[0]
    assert (envs.obs_rms.count, envs.training, assumed(model)) == (count, True, "")

    def by_hand(env):
        return gym.wrappers.TransformObservation(env, envs.normalize_obs, None)

    assert profits(model, wrap=by_hand) == expected, "it must not be normalised twice"


def test_a_loaded_model_asks_for_its_statistics(normalised, tmp_path):
    model, envs, expected = normalised
    model.save(tmp_path / "model"), envs.save(tmp_path / "statistics.pkl")
    for env in (None, envs_of()):
        with pytest.raises(InputError, match=r"under VecNormalize.*wrap="):
            profits(PPO.load(tmp_path / "model", env))
    with pytest.raises(InputError, match="without statistics"):
        profits(PPO.load(tmp_path / "model", VecNormalize(envs_of())))

    def wrap(env):
        return VecNormalize.load(tmp_path / "statistics.pkl", DummyVecEnv([lambda: env]))

    assert profits(PPO.load(tmp_path / "model"), wrap=wrap) == expected
    assert profits(model, wrap=wrap) == expected


@pytest.mark.parametrize("algorithm", [A2C, SAC])
@pytest.mark.parametrize("norm_obs", [None, False, True])
def test_an_archive_shows_whether_its_observations_were_normalised(tmp_path, algorithm, norm_obs):
    envs = envs_of() if norm_obs is None else VecNormalize(envs_of(), norm_obs=norm_obs)
    model = trained(envs, algorithm, policy_kwargs={"net_arch": [8]}, use_sde=True)
    model.save(tmp_path / "model")
    if norm_obs:
        with pytest.raises(InputError, match="under VecNormalize"):
            profits(tmp_path / "model.zip", allow_pickle=True)
        envs.save(tmp_path / "vec_normalize.pkl")
    assert profits(tmp_path / "model.zip", allow_pickle=True) == their_profits(model, envs)


def test_a_recurrent_model_keeps_its_state_within_an_episode_only(tmp_path):
    model = trained(envs_of(), RecurrentPPO, "MlpLstmPolicy", policy_kwargs={"lstm_hidden_size": 8})
    expected = their_profits(model, envs_of())
    assert expected != profits(lambda seen: model.predict(seen, deterministic=True)[0])
    assert profits(model) == expected

    class Forwarding:
        def predict(self, observation, **arguments):
            return model.predict(observation, **arguments)

    assert profits(Forwarding()) == expected
    model.save(tmp_path / "model")
    assert profits(str(tmp_path / "model"), allow_pickle=True) == expected


def test_the_action_mode_and_view_come_from_the_training_env(tmp_path):
    options = {"action_mode": "direct", "view": "inventory"}
    model = trained(envs_of(**options))
    expected = their_profits(model, envs_of(**options))
    assert profits(model) == expected
    with pytest.raises(InputError, match="trained with action_mode='direct'"):
        profits(model, action_mode="residual")
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model")
    assert profits(loaded, action_mode="direct") == expected

    model = trained(SB3VecEnv(1, "tiny", action_mode="direct"))
    model.save(tmp_path / "model")
    assert make_policy(PPO.load(tmp_path / "model"), "tiny").action_mode == "direct"


def test_a_model_that_cannot_tell_its_mode_says_what_is_assumed(caplog):
    model = trained(envs_of())
    model.env, model.action_space = None, gym.spaces.Box(-1, 1, (6,))
    board = board_of(model)
    (in_frame,) = (text for text in board.to_frame().attrs["assumed"].values() if text)
    for text in (str(board), board.rows()[0]["assumed"], in_frame, caplog.text):
        assert "'residual' is assumed" in text
    assert "residual" not in assumed(model, action_mode="residual")
    assert "no wrappers and no normalisation" in assumed(model.policy)
    model.set_env(envs_of())
    assert "assumed to be as in training" in assumed(model)


class Menu(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(3)

    def action(self, action):
        return np.array([0, (action - 1) / 2])


@pytest.mark.parametrize(
    ("algorithm", "view", "wrap"),
    [
        (PPO, "joint", lambda env: DiscretizeAction(env, 5, multidiscrete=True)),
        (DQN, "inventory", Menu),
        (PPO, "joint", lambda env: RescaleAction(env, np.float32(0), np.float32(1))),
    ],
)
def test_other_actions_need_their_wrapper(tmp_path, algorithm, view, wrap):
    model = trained(envs_of(wrap, view=view), algorithm)
    model.save(tmp_path / "model")
    expected = their_profits(model, envs_of(wrap, view=view))
    for each in (model, algorithm.load(tmp_path / "model")):
        with pytest.raises(InputError, match="wrap="):
            profits(each)
        assert profits(each, wrap=wrap) == expected


def test_gymnasiums_normalisation_is_taken_from_training_or_asked_for(tmp_path):
    envs = envs_of(NormalizeObservation)
    model = trained(envs)
    envs.envs[0].update_running_mean = False
    with pytest.raises(InputError, match="inside NormalizeObservation"):
        profits(model)
    assert profits(model, wrap=NormalizeObservation) == their_profits(model, envs)
    model.save(tmp_path / "model")
    for wrap, message in ((None, "observes Box"), (NormalizeObservation, "obs_rms")):
        with pytest.raises(InputError, match=message):
            profits(PPO.load(tmp_path / "model"), wrap=wrap)


def test_a_zoo_folder_is_opened_only_with_the_flag(tmp_path, run):
    options = {"action_mode": "direct", "view": "inventory"}
    envs = VecFrameStack(VecNormalize(envs_of(Menu, **options)), 2)
    model, settings = trained(envs), tmp_path / "run/ReverseLogInventory-v0"
    envs.venv.training = False
    expected = their_profits(model, envs)
    assert profits(model, wrap=Menu) == expected
    settings.mkdir(parents=True)
    model.save(f"{settings}.zip"), envs.venv.save(settings / "vecnormalize.pkl")
    config = {"normalize": True, "frame_stack": 2, "env_wrapper": [f"{__name__}.Menu"]}
    arguments = {"env": settings.name, "env_kwargs": {"action_mode": "direct"}}
    for name, table in (("config.yml", config), ("args.yml", arguments)):
        (settings / name).write_text(yaml.dump(OrderedDict(table)))

    line = f"benchmark tiny --episodes {EPISODES} --json --policies {settings.parent}"
    assert "--allow-pickle" in run(line, status=2).err
    result = json.loads(run(line, "--allow-pickle").out)
    assert result["outcomes"][str(settings.parent)]["profit"] == expected
    assert result["policies"][0]["assumed"] == ""

    (settings / "vecnormalize.pkl").unlink()
    with pytest.raises(InputError, match=r"vecnormalize\.pkl: is missing"):
        profits(settings.parent, allow_pickle=True)


def test_a_sweep_plays_an_archive_again_once_it_changes(tmp_path):
    path, tables = tmp_path / "model.zip", []
    options = {"grid": {}, "episodes": EPISODES, "out": tmp_path / "out", "allow_pickle": True}
    model = trained(envs_of())
    for _ in range(2):
        model.policy.action_net.weight.data *= -1
        model.save(path)
        tables.append(sweep([str(path)], "tiny", **options))
        assert tables[-1]["profit"][0] == np.mean(their_profits(model, envs_of()))
    assert tables[0]["profit"][0] != tables[1]["profit"][0]
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="not a whole Stable-Baselines3 archive"):
        profits(path, allow_pickle=True)


class OneAtATime(torch.nn.Module):
    def forward(self, observation):
        return observation[:6] - observation.mean()


@pytest.mark.parametrize(
    ("make", "batched"),
    [
        (lambda nn: nn.Sequential(nn.Linear(44, 9), nn.Dropout(), nn.Linear(9, 6)), True),
        (lambda nn: nn.Sequential(nn.Linear(44, 2), nn.BatchNorm1d(2)).double(), True),
        (lambda nn: OneAtATime(), False),
    ],
)
def test_a_torch_module_is_played_in_evaluation_mode(make, batched):
    torch.manual_seed(0)
    module = make(torch.nn)
    twin = copy.deepcopy(module).double().eval()

    def by_hand(seen):
        given = torch.tensor(seen).double()
        return (twin(given[None])[0] if batched else twin(given)).detach().numpy()

    by_hand.view = "joint" if len(by_hand(np.zeros(44))) == 6 else "inventory"
    assert profits(module) == profits(by_hand)
    assert make_policy(module, "tiny").batched == batched
    assert all(each.training for each in module.modules())
    assert "'residual' is assumed" in assumed(module)


def test_a_module_of_action_values_takes_the_best():
    torch.manual_seed(0)
    module = torch.nn.Linear(44, 3)
    by_hand = profits(lambda seen: int(module(torch.tensor(seen)).argmax()), wrap=Menu)
    assert profits(module, wrap=Menu) == by_hand


def test_a_module_that_is_no_policy_is_refused():
    class Both(torch.nn.Linear):
        def forward(self, observation):
            return super().forward(observation), observation.sum()

    for module, message in (
        (Both(44, 6), "returns a tuple"),
        (torch.nn.GRUCell(44, 6), r"recurrent.*reset\(\)"),
        (torch.nn.Linear(88, 6), r"shape \(44,\).*wrap="),
    ):
        with pytest.raises(InputError, match=message):
            profits(module)
