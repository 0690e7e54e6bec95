"""Building Stable-Baselines3 models, and copying their actors out as arrays."""

import inspect
import math
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv

from reverselog_agents.stored.actor import Actor, standardising
from reverselog_agents.training.recipes import Recipe
from reverselog_env import InputError, Scenario
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import unknown_name

ALGORITHMS: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "sac": SAC, "td3": TD3}
_ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}
_SET_HERE = {"policy", "env", "seed", "device", "policy_kwargs", "tensorboard_log", "action_noise"}
_RANGES = {
    **dict.fromkeys(("gamma", "gae_lambda", "tau"), (0, 1)),
    **dict.fromkeys(("learning_starts", "verbose"), (0, math.inf)),
    **dict.fromkeys(("gradient_steps", "sde_sample_freq"), (-1, math.inf)),
}


class Standardise(BaseFeaturesExtractor):
    """A fixed shift and scale inside the model, so that it takes the env's own observations."""

    def __init__(self, space: spaces.Box, centre: list[float], scale: list[float]) -> None:
        super().__init__(space, len(centre))
        self.register_buffer("centre", torch.tensor(centre, dtype=torch.float32))
        self.register_buffer("scale", torch.tensor(scale, dtype=torch.float32))

    def forward(self, observations: Any) -> Any:
        """Return standardised observations."""
        return (observations - self.centre) / self.scale


def build_model(recipe: Recipe, env: VecEnv, sample: Floats, seed: int) -> Any:
    """Return an untrained model that standardises by the observations in ``sample``."""
    algorithm = ALGORITHMS[recipe.algo]
    _check_hyperparameters(recipe)
    centre, scale = standardising(sample)
    policy: dict[str, Any] = {
        "net_arch": list(recipe.layers),
        "activation_fn": _ACTIVATIONS[recipe.activation],
        "features_extractor_class": Standardise,
        "features_extractor_kwargs": {"centre": centre.tolist(), "scale": scale.tolist()},
    }
    options = dict(recipe.hyperparameters)
    if recipe.algo in ("ppo", "a2c"):
        policy["log_std_init"] = math.log(recipe.noise)
    elif recipe.algo == "td3":
        zeros = np.zeros(env.action_space.shape or ())
        options["action_noise"] = NormalActionNoise(zeros, zeros + recipe.noise)
    options["learning_rate"] = LinearSchedule(*recipe.learning_rates(), end_fraction=1.0)
    try:
        return algorithm("MlpPolicy", env, policy_kwargs=policy, seed=seed, device="cpu", **options)
    except (AssertionError, TypeError, ValueError, MemoryError) as error:
        raise InputError(f"{recipe.algo} refuses {recipe.hyperparameters}: {error}") from None


def _check_hyperparameters(recipe: Recipe) -> None:
    """Refuse an unknown key, or a number that would fail only once training is under way."""
    parameters = inspect.signature(ALGORITHMS[recipe.algo]).parameters
    allowed = sorted(name for name in parameters.keys() - _SET_HERE if name[0] != "_")
    for key, value in recipe.hyperparameters.items():
        if key not in allowed:
            known = (*Recipe.model_fields, *allowed, *Scenario.model_fields)
            raise unknown_name(f"{recipe.algo} recipe or scenario key", key, known)
        kind = type(parameters[key].default)
        if kind in (int, float):
            low, high = _RANGES.get(key, (1 if kind is int else 0, math.inf))
            if not (isinstance(value, int | kind) and low <= value <= high and value != math.inf):
                what = "an integer" if kind is int else "a number"
                raise InputError(f"{key} must be {what} from {low} to {high}, not {value!r}.")


def export_actor(model: Any, recipe: Recipe) -> Actor:
    """Return the model's deterministic policy as arrays."""
    policy = model.policy
    squash = hasattr(policy, "actor")
    if squash:
        front = policy.actor.features_extractor
        modules = (getattr(policy.actor, "latent_pi", torch.nn.Identity()), policy.actor.mu)
    else:
        front = policy.pi_features_extractor
        modules = (policy.mlp_extractor.policy_net, policy.action_net)
    layers = [m for module in modules for m in module.modules() if isinstance(m, torch.nn.Linear)]

    def array(tensor: Any) -> Floats:
        return tensor.detach().numpy().copy()

    inputs = layers[0].in_features
    return Actor(
        array(getattr(front, "centre", torch.zeros(inputs))),
        array(getattr(front, "scale", torch.ones(inputs))),
        tuple(array(layer.weight.T) for layer in layers),
        tuple(array(layer.bias) for layer in layers),
        recipe.activation,
        squash,
    )
