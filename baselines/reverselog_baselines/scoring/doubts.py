"""What only playing a policy of the user's own can show about its score.

These checks play unscored episodes. They come after the scored ones where they can, so that a
policy with a memory scores as it would without them.
"""

import logging
import pickle
import random
import sys

import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.fitting import Known, either_version
from reverselog_baselines.scoring.episodes import outcomes
from reverselog_baselines.scoring.settling import UNSCORED, plays, settle
from reverselog_env import Scenario

UNREPEATABLE = (
    "It draws from a global random generator, so its episodes do not repeat and its result cannot "
    "be verified. Give it a reset(seed) that seeds its draws."
)
_log = logging.getLogger("reverselog")


class Doubts:
    """Made before policies play, and asked about each afterwards."""

    def __init__(self) -> None:
        self._before = _global_generators()

    def about(self, policy: Policy, scenario: Scenario, newest: bool = False) -> tuple[str, ...]:
        """Return a sentence for each. ``newest`` is as for ``settle``."""
        found: tuple[str, ...] = ()
        if policy.runs_users_code() and self._before != _global_generators():
            placed, once = settle(
                policy, scenario, lambda p: outcomes(p, scenario, UNSCORED), newest
            )
            found += (UNREPEATABLE,) * bool(once != outcomes(placed, scenario, UNSCORED))
        if policy.foreign and policy.version is None:
            setups = Known.stated_by(policy).setups(policy.action_mode, scenario, newest)
            used = setups[0].version
            # Most policies fail at once in the other version, so that one is tried first.
            for other in (each for each in setups if each.version != used):
                if all(plays(policy, s, scenario) for s in (other, other._replace(version=used))):
                    return (*found, either_version(used))
        return found

    def say(self, name: str, policy: Policy, scenario: Scenario) -> tuple[str, ...]:
        """Warn of them, and return them after what was assumed from the start."""
        if found := self.about(policy, scenario):
            _log.warning("Warning: policy %r: %s", name, " ".join(found))
        return policy.assumed + found


def _global_generators() -> bytes:
    torch = sys.modules.get("torch")
    state = np.random.get_state()  # noqa: NPY002
    return pickle.dumps((random.getstate(), state, torch and torch.get_rng_state().numpy()))
