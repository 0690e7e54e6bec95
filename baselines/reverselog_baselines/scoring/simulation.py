"""One episode in detail."""

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from reverselog_baselines.policies.base import Policy, Wrap
from reverselog_baselines.policies.registry import make_policy
from reverselog_baselines.scoring.doubts import Doubts
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_baselines.scoring.naming import say_assumed, scenario_name
from reverselog_baselines.scoring.settling import settle
from reverselog_baselines.seeds import check_seed
from reverselog_env import ReverseLogEnv, Scenario
from reverselog_env.envs.settings import ScenarioLike
from reverselog_env.support.arrays import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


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
        clairvoyant: Whether the policy read the future.
        assumed: A sentence for each guess about how the policy should be played.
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
    clairvoyant: bool = False
    assumed: tuple[str, ...] = ()

    @functools.cached_property
    def title(self) -> str:
        """What was played, in a few words."""
        policy = self.policy + " (clairvoyant)" * self.clairvoyant
        return f"{policy} on {scenario_name(self.scenario)}"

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
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    allow_pickle: bool = False,
) -> Simulation:
    """Play one episode: the first that ``evaluate`` plays with the same arguments.

    >>> run = simulate("clairvoyant+oof", "tiny")
    >>> run.regret, len(run.trace), run.clairvoyant
    (0.0, 11, True)
    """
    check_seed(seed)
    scenario = Scenario.load(scenario)
    player = make_policy(
        policy, scenario, action_mode=action_mode, wrap=wrap, allow_pickle=allow_pickle
    )
    say_assumed([(player.name, player)])
    doubts = Doubts()
    played, run = settle(player, scenario, lambda placed: _watched(placed, scenario, seed))
    return replace(run, assumed=doubts.say(player.name, player, played, scenario))


def _watched(player: Policy, scenario: Scenario, seed: int) -> Simulation:
    env, seen = env_for(player, scenario), {}

    def watch() -> None:
        counts = env.counts()
        seen[int(counts["period"])] = [counts[name] for name in ("forecast", "stock", "claims")]

    profit, bound, regret, clairvoyant = play(player, env, seed, watch)
    forecasts, stock, claims = map(np.array, zip(*seen.values(), strict=True))
    forecasts = forecasts[..., scenario.start :]
    return Simulation(
        *(player.name, scenario, seed, profit, bound, regret, forecasts, stock, claims, env),
        clairvoyant=clairvoyant,
    )
