"""Calling a policy's ``reset`` with what its signature asks for."""

import inspect
from collections.abc import Callable
from typing import Any


def call_reset(reset: Callable[..., Any], env: Any, seed: int) -> None:
    """Give ``seed`` and ``env`` to the parameters of those names, or else in the order env, seed.

    >>> call_reset(lambda seed=None, options=None: print(seed, options), "env", 7)
    7 None
    >>> call_reset(lambda world, number: print(world, number), "env", 7)
    env 7
    """
    bound = _bound(reset, env, seed)
    reset(*bound.args, **bound.kwargs)


def takes_env(reset: Callable[..., Any]) -> bool:
    """Return whether ``call_reset`` would hand it the env."""
    bound = _bound(reset, "env", 0)
    return "env" in (*bound.args, *bound.kwargs.values())


def _bound(reset: Callable[..., Any], env: Any, seed: int) -> inspect.BoundArguments:
    signature = inspect.signature(reset)
    given: dict[str, Any] = {}
    for place, (name, parameter) in enumerate(signature.parameters.items()):
        by_place = parameter.kind not in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
        if "seed" in name.split("_"):
            given[name] = seed
        elif name in ("env", "environment"):
            given[name] = env
        elif by_place and (place == 0 or (place == 1 and next(iter(given.values())) is env)):
            value = (env, seed)[place]
            given[name] = (value,) if parameter.kind is parameter.VAR_POSITIONAL else value
    bound = signature.bind_partial()
    bound.arguments.update(given)
    return bound
