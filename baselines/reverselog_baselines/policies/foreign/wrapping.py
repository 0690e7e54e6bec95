"""Putting a user's wrappers around an env, with their running statistics frozen."""

import copy
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from reverselog_baselines.policies.base import Wrap
from reverselog_env import InputError


def wrapped(env: gym.Env[Any, Any], wrap: Wrap | None) -> gym.Env[Any, Any]:
    """Return the env that a policy with this ``wrap`` acts in."""
    if wrap is None:
        return env
    outer = wrap(env)
    if hasattr(outer, "step_wait"):
        from reverselog_baselines.policies.foreign.stages import as_single_env

        outer = as_single_env(outer)
    nested = (outer, *(layer.env for layer in layers(outer)))
    if not isinstance(outer, gym.Env) or not any(each is env for each in nested):
        raise InputError(
            f"wrap must return wrappers around the env that it is given, not {outer!r:.80}."
        )
    for layer in layers(outer):
        _freeze(layer)
    return outer


def layers(env: Any) -> Iterator[Any]:
    """Yield an env's wrappers, from the outside in."""
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def normalisers(env: Any) -> list[Any]:
    """Return the wrappers that standardise observations by running statistics."""
    return [each for each in layers(env) if isinstance(each, gym.wrappers.NormalizeObservation)]


def _freeze(layer: Any) -> None:
    """Stop the statistics, so that no episode's score depends on those played before it."""
    if hasattr(type(layer), "update_running_mean") or "update_running_mean" in vars(layer):
        layer.update_running_mean = False
    # A home-made wrapper has no such switch, and may share its statistics with a training run.
    for name, value in list(vars(layer).items()):
        if all(hasattr(value, entry) for entry in ("mean", "var", "update", "__dict__")):
            frozen = copy.copy(value)
            frozen.update = frozen.update_from_moments = _ignore
            setattr(layer, name, frozen)


def _ignore(*samples: Any, **more: Any) -> None:
    pass
