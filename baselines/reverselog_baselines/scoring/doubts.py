"""What only playing a policy of the user's own can show about its score.

These checks play unscored episodes. They come after the scored ones where they can, so that a
policy with a memory scores as it would without them.
"""

import pickle
import random
import sys
from typing import Any

import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.fitting import Known, either_version
from reverselog_baselines.policies.foreign.plain import Alias, Function, original
from reverselog_baselines.policies.resetting import takes_env
from reverselog_baselines.scoring.episodes import outcomes
from reverselog_baselines.scoring.settling import UNSCORED, plays
from reverselog_env import Scenario
from reverselog_env.support.errors import log

UNREPEATABLE = (
    "It draws from a global random generator, so its episodes do not repeat and its result cannot "
    "be verified. Give it a reset(seed) that seeds its draws."
)


class Doubts:
    """Made before policies play, and asked about each afterwards.

    ``played`` is the policy as ``settle`` placed it, and ``newest`` is as for that function.
    """

    def __init__(self) -> None:
        self._before = _global_generators()

    def about(
        self, policy: Policy, played: Policy, scenario: Scenario, newest: bool = False
    ) -> tuple[str, ...]:
        """Return a sentence for each doubt."""
        found: tuple[str, ...] = ()
        if policy.runs_users_code() and self._before != _global_generators():
            once, again = (outcomes(played, scenario, UNSCORED) for _ in range(2))
            found += (UNREPEATABLE,) * bool(once != again)
        if policy.foreign and policy.version is None:
            setups = Known.stated_by(policy).setups(policy.action_mode, scenario, newest)
            others = [each for each in setups if each.version != setups[0].version]
            if others and played.version == setups[0].version:
                probe = _WithoutReset(policy)
                if _is_shown_the_env(policy) or any(plays(probe, s, scenario) for s in others):
                    found += (either_version(setups[0].version),)
        return found

    def say(self, name: str, policy: Policy, played: Policy, scenario: Scenario) -> tuple[str, ...]:
        """Warn of them, and return them after what was assumed from the start."""
        if found := self.about(policy, played, scenario):
            log.warning("Warning: policy %r: %s", name, " ".join(found))
        return policy.assumed + found


class _WithoutReset(Alias):
    """A policy may count its resets as its episodes, so a probe leaves them out."""

    def start_scored(self, env: Any, seed: int) -> None:
        pass


def _is_shown_the_env(policy: Any) -> bool:
    """Such a policy can suit itself to either version."""
    policy = original(policy)
    reset = getattr(policy._own if isinstance(policy, Function) else policy, "reset", None)
    return (
        reset is not None
        and getattr(reset, "__func__", None) is not Policy.reset
        and takes_env(reset)
    )


def _global_generators() -> bytes:
    torch = sys.modules.get("torch")
    state = np.random.get_state()  # noqa: NPY002
    return pickle.dumps((random.getstate(), state, torch and torch.get_rng_state().numpy()))
