"""Other people's policies. Each gets its right score, or an error that says what to pass."""

import sys
from typing import Any

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.halves import is_rule
from reverselog_baselines.policies.foreign.importing import name_of
from reverselog_baselines.policies.foreign.plain import (
    Alias,
    Function,
    Options,
    Predictor,
    with_wrap,
)
from reverselog_env import InputError, Scenario


def adapt(own: Any, name: str | None, scenario: Scenario, options: Options) -> Policy:
    """Return ``own`` as a policy. Torch is imported only if its owner has imported it."""
    if isinstance(own, Policy):
        own = own.for_scenario(scenario)
        own = with_wrap(own, options.wrap) if own.foreign else own
        return Alias(own, name=name) if name else own
    name = name or name_of(own)
    if is_rule(own):
        raise InputError(
            f"{name} is half a baseline. Pair it with another half, as in (rule, 'oof'), "
            "('cb', rule), 'mine:rule+oof' or 'cb+mine:rule'."
        )
    if _is_a(own, "stable_baselines3.common.base_class", "BaseAlgorithm") or _is_a(
        own, "stable_baselines3.common.policies", "BasePolicy"
    ):
        from reverselog_baselines.policies.foreign.sb3 import SB3Model
        from reverselog_baselines.policies.foreign.training import training_of

        return SB3Model(name, own, training_of(own), scenario, options)
    if hasattr(own, "predict"):
        return Predictor(name, own, scenario, options)
    if _is_a(own, "torch.export", "ExportedProgram"):
        own = own.module()
    if _is_a(own, "torch.nn", "Module"):
        from reverselog_baselines.policies.foreign.networks import Network

        return Network(name, own, scenario, options)
    if not callable(own):
        raise InputError(f"A policy is a name, a callable or a model, not {own!r:.60}.")
    return Function(name, own, scenario, options)


def _is_a(own: Any, module: str, kind: str) -> bool:
    return isinstance(own, getattr(sys.modules.get(module), kind, ()))
