"""Playing episodes."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.registry import make_policy
from reverselog_baselines.seeds import check_seed
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

_MONEY = ("profit", "bound", "regret")
_TOTALS = ("fees", "sales", "claims", "out_of_warranty", "uncovered", "bought", "sold")
OUTCOME = np.dtype([(name, "f8") for name in _MONEY + _TOTALS])


def play(policy: Policy, env: ReverseLogEnv, seed: int) -> Iterator[dict[str, Any]]:
    """Play the episode of ``seed``, yielding each step's info."""
    observation, _ = env.reset(seed=seed)
    policy.reset(env, seed)
    terminated = False
    while not terminated:
        try:
            observation, _, terminated, _, info = env.step(policy(observation))
        except Exception as error:
            place = f"Policy {policy.name!r}, seed {seed}, period {len(env.trace())}"
            if isinstance(error, InputError):
                raise InputError(f"{place}: {error}") from None
            error.add_note(f"{place}, with action_mode={policy.action_mode!r}.")
            raise
        yield info


def env_for(policy: Policy, scenario: Scenario, render_mode: str | None = None) -> ReverseLogEnv:
    """Return the env that ``policy`` acts in."""
    return ReverseLogEnv(scenario, policy.action_mode, render_mode=render_mode, view=policy.view)


def outcomes(policy: Policy, scenario: Scenario, seeds: range) -> Array:
    """Return an ``OUTCOME`` record per seed."""
    env, rows = env_for(policy, scenario), []
    for seed in seeds:
        *_, info = play(policy, env, seed)
        trace = env.trace()
        rows.append((*(info[name] for name in _MONEY), *(trace[name].sum() for name in _TOTALS)))
    return np.array(rows, OUTCOME)


@dataclass(frozen=True)
class Simulation:
    """One episode in detail.

    Attributes:
        policy, scenario, seed: What was played.
        profit, bound, regret: In money.
        forecasts: Expected flows, by the period in which they were forecast, by flow (claims,
            returns, arrivals, seed stock), and by the period that they are for.
        stock, claims: What there was to match, by period and by warranty end.
        env: The finished env.
    """

    policy: str
    scenario: Scenario
    seed: int
    profit: float
    bound: float
    regret: float
    forecasts: Floats
    stock: Ints
    claims: Ints
    env: ReverseLogEnv

    @functools.cached_property
    def trace(self) -> "pd.DataFrame":
        """A row per period. ``level`` is certainty-equivalent, whatever the policy."""
        import pandas as pd

        trace = pd.DataFrame(self.env.trace()).rename(columns={"cash": "profit"})
        claims, _, arrivals, _ = self.forecasts[:-1].sum(axis=2).T
        return trace.assign(forecast_claims=claims, forecast_arrivals=arrivals)

    @functools.cached_property
    def shipments(self) -> "pd.DataFrame":
        """A row per replacement, with the ``mismatch`` between its two warranties."""
        import pandas as pd

        return pd.DataFrame(self.env.shipments())


def simulate(
    policy: Any = "cb+oof",
    scenario: ScenarioLike = "default",
    *,
    seed: int = 0,
    action_mode: str = "residual",
) -> Simulation:
    """Play one episode: the first that ``evaluate`` plays with the same seed.

    >>> run = simulate("clairvoyant+oof", "tiny")
    >>> run.regret, len(run.trace)
    (0.0, 11)
    """
    check_seed(seed)
    scenario = Scenario.load(scenario)
    player = make_policy(policy, scenario, action_mode=action_mode)
    env = env_for(player, scenario)
    env.reset(seed=seed)
    seen = [env.counts()]
    for info in play(player, env, seed):  # noqa: B007
        counts = env.counts()
        seen.append({name: counts[name] for name in ("forecast", "stock", "claims")})
    profit, bound, regret = (info[name] for name in _MONEY)
    history = (np.array([each[name] for each in seen]) for name in ("forecast", "stock", "claims"))
    forecasts, stock, claims = history
    return Simulation(
        player.name, scenario, seed, profit, bound, regret, forecasts, stock, claims, env
    )
