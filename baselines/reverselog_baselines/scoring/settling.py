"""Finding the env of a policy that does not say which it was written for.

It is played in the likeliest one, and in another only if that fails.
"""

from collections.abc import Callable
from typing import TypeVar

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.fitting import Known, Setup, check_age, too_old
from reverselog_baselines.policies.foreign.plain import Alias
from reverselog_baselines.scoring.episodes import PERIODS_PLAYED, outcomes
from reverselog_baselines.seeds import TUNING_SEED
from reverselog_env import Scenario

Result = TypeVar("Result")
UNSCORED = range(TUNING_SEED, TUNING_SEED + 1)


def is_unsettled(policy: Policy) -> bool:
    """Return whether only playing it can tell its env."""
    return policy.foreign and None in (policy.version, policy.observes)


def settle(
    policy: Policy, scenario: Scenario, attempt: Callable[[Policy], Result], newest: bool = False
) -> tuple[Policy, Result]:
    """Return the policy in the first env in which ``attempt`` succeeds, and the result.

    If it fails in all of them, the error is from the one in which it got furthest.
    """
    known = Known.stated_by(policy)
    check_age(policy.name, known.version, scenario)
    if not is_unsettled(policy):
        return policy, attempt(policy)
    errors = []
    for setup in known.setups(policy.action_mode, scenario, newest):
        try:
            return (placed := placed_in(policy, setup)), attempt(placed)
        except Exception as error:
            errors.append(error)
    furthest = max(errors, key=_progress)
    if known.version is None and scenario.needs_version_1() and _progress(furthest) <= 0:
        earlier = known.setups(policy.action_mode, Scenario())[0]
        tiny = Scenario.load("tiny")
        if plays(policy, earlier, tiny) and not plays(policy, earlier._replace(version=1), tiny):
            raise too_old(policy.name, scenario) from furthest
    raise furthest


def plays(policy: Policy, setup: Setup, scenario: Scenario) -> bool:
    """Return whether it gets through an unscored episode in that env."""
    try:
        outcomes(placed_in(policy, setup), scenario, UNSCORED)
    except Exception:
        return False
    return True


def placed_in(policy: Policy, setup: Setup) -> Policy:
    """Return ``policy`` as it is played in ``setup``, leaving the original as it is."""
    return Alias(policy, **setup._asdict())


def _progress(error: Exception) -> int:
    return getattr(error, PERIODS_PLAYED, -1)
