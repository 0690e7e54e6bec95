"""Playing episodes one at a time, with their futures sealed."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import gymnasium as gym
import numpy as np

from reverselog_baselines.policies.base import Policy
from reverselog_baselines.policies.foreign.wrapping import wrapped
from reverselog_baselines.scoring.outcomes import MONEY, OUTCOME, TOTALS
from reverselog_baselines.tasks.envs import single_env
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.envs.single import sealed
from reverselog_env.kit import Array, blueprint_of

PERIODS_PLAYED = "periods_played"  # an attribute of the errors that scoring raises


class Ending(NamedTuple):
    """How an episode came out."""

    profit: float
    bound: float
    regret: float
    clairvoyant: bool


def env_for(policy: Policy, scenario: Scenario) -> ReverseLogEnv:
    """Return the env that ``policy`` acts in, before any wrappers."""
    # The other rewards know the future, and a wrapper could show them to the policy.
    options = policy.env_options(scenario) | {"reward": "profit"}
    env = single_env(
        policy.shown or scenario, policy.action_mode, observation=policy.observes, **options
    )
    if policy.shown is not None:
        # Only a reset reads the world. Forks draw from what is believed.
        env._batch.blueprint = env._batch.blueprint._replace(world=blueprint_of(scenario).world)
    return env


def outcomes(policy: Policy, scenario: Scenario, seeds: range) -> Array:
    """Return an ``OUTCOME`` record per seed."""
    match, rows = _Match(policy, env_for(policy, scenario), None), []
    for seed in seeds:
        *money, clairvoyant = match.play(seed)
        trace = match.env.trace()
        rows.append((*money, *(trace[name].sum() for name in TOTALS), clairvoyant))
    return np.array(rows, OUTCOME)


def play(
    policy: Policy, env: ReverseLogEnv, seed: int, watch: Callable[[], None] | None = None
) -> Ending:
    """Play the episode of ``seed``. ``watch`` is called after the reset and after each period."""
    return _Match(policy, env, watch).play(seed)


def reraise(error: Exception, policy: Policy, episode: str, period: int) -> NoReturn:
    """Raise ``error``, saying where in scoring it arose."""
    place = f"Policy {policy.name!r}, {episode}, period {period}"
    if isinstance(error, InputError):
        error = InputError(f"{place}: {error}")
        vars(error)[PERIODS_PLAYED] = period
        raise error from None
    vars(error)[PERIODS_PLAYED] = period
    error.add_note(f"{place}, with action_mode={policy.action_mode!r}.")
    raise error


class _Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Lies beneath a policy's wrappers, which may change rewards and infos or skip periods."""

    def __init__(self, env: ReverseLogEnv, watch: Callable[[], None] | None) -> None:
        super().__init__(env)
        self._watch = watch
        self._due: int | None = None
        self.final_money: tuple[float, ...] | None = None

    def expect_episode(self, seed: int) -> None:
        self._due, self.final_money = seed, None

    def __getattr__(self, name: str) -> Any:
        """Let a wrapper that was written for the bare env find its attributes."""
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        return getattr(self.env, name)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_watch": None}  # a planner's copies are not watched

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        if self._due is not None:  # a wrapper may have dropped or replaced the episode's seed
            seed, self._due = self._due, None
        result, self.final_money = self.env.reset(seed=seed, options=options), None
        if self._watch is not None:
            self._watch()
        return result

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        if result[2]:
            self.final_money = tuple(result[4][name] for name in MONEY)
        if self._watch is not None:
            self._watch()
        return result


class _Match:
    """A policy and its env, for any number of episodes."""

    def __init__(
        self, policy: Policy, env: ReverseLogEnv, watch: Callable[[], None] | None
    ) -> None:
        self.env, self._policy, self._recorder = env, policy, _Recorder(env, watch)
        self._outer = wrapped(self._recorder, policy.wrap)
        self._period = 0

    def play(self, seed: int) -> Ending:
        self._period = 0
        with sealed(self.env, seed) as seal:
            try:
                profit, bound, regret = self._play(seed)
            except Exception as error:
                reraise(error, self._policy, f"seed {seed}", self._period)
        return Ending(profit, bound, regret, seal.tape_read)

    def _play(self, seed: int) -> tuple[float, ...]:
        policy = self._policy
        self._recorder.expect_episode(seed)
        observation, _ = self._outer.reset(seed=seed)
        self._ask(policy.start_scored, self._outer if policy.wrap else self.env, seed)
        while True:
            action = self._ask(policy, observation)
            observation, _, terminated, truncated, _ = self._outer.step(action)
            if (money := self._recorder.final_money) is not None:
                return money
            if terminated or truncated:
                raise InputError(
                    "A wrapper ended the episode early, and only a whole one has a score."
                )

    def _ask(self, call: Callable[..., Any], *arguments: Any) -> Any:
        """Call the policy, which must leave the env in the period that it found it in."""
        self._period = len(self.env.trace())
        try:
            return call(*arguments)
        finally:
            if len(self.env.trace()) != self._period:
                raise InputError(
                    "It stepped the env that it is scored in. To try actions, step "
                    "env.unwrapped.fork(seed) or env.unwrapped.futures(count, seed)."
                )
