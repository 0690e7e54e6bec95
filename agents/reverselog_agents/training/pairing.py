"""The loop that feeds the paired learner."""

from typing import Any

import numpy as np
import torch

from reverselog_agents.training.arenas import ENVS_PER_SCENARIO, Arena, Arenas
from reverselog_agents.training.judge import Judge
from reverselog_agents.training.paired import Learner, Rollout
from reverselog_agents.training.recipes import Pairing, Recipe
from reverselog_env import InputError
from reverselog_env.kit import Floats, blueprint_of
from reverselog_env.scenarios.mixes import Mix

_LEAST_REGRET = 0.2  # in new devices: where hardly anything is at stake, noise is not magnified


class PairedTraining:
    """Trains on the tapes from ``first_seed`` on."""

    def __init__(
        self,
        mix: Mix,
        recipe: Recipe,
        arenas: Arenas,
        sample: Floats,
        actions: int,
        first_seed: int,
    ) -> None:
        self._mix, self._recipe, self._own, self._arenas = mix, recipe, Pairing.of(recipe), arenas
        has_slopes = recipe.action_mode == "steering" and all(
            each.order_lead_time for each in mix.examples()
        )
        if self._own.group == 1 and not has_slopes:
            raise InputError(
                "With group = 1 there is nothing to learn from, unless the run steers and every "
                "scenario has an order_lead_time. Set group = 2 or more."
            )
        self._next_seed, self._rng = first_seed, np.random.default_rng([1, first_seed])
        torch.manual_seed(first_seed)
        self._learner = Learner(recipe, sample, actions)
        self._only = mix.only and arenas(mix.only, recipe.envs, recipe.reward)

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a checkpoint."""
        self._learner.restore(state)

    def learn(self, steps: int, judge: Judge) -> None:
        """Go on from ``steps`` to the recipe's."""
        recipe, own = self._recipe, self._own
        while True:
            if judge.is_due(steps) or steps >= recipe.steps:
                judge.validate(steps, self._learner.actor(), self._learner.state())
            if steps >= recipe.steps:
                return
            passed = steps / recipe.steps
            noise = recipe.noise * own.noise_kept**passed
            rollouts = [self._roll_out(arena, noise) for arena in self._next_arenas()]
            self._learner.update(
                rollouts, noise, float(np.interp(passed, (0, 1), recipe.learning_rates()))
            )
            steps += sum(each.rewards.size for each in rollouts)
            judge.advance(steps)

    def _next_arenas(self) -> list[Arena]:
        if self._only:
            return [self._only]
        draws = range(-(-self._recipe.envs // ENVS_PER_SCENARIO))
        scenarios = (self._mix.draw(self._next_seed + draw) for draw in draws)
        return [self._arenas(each, ENVS_PER_SCENARIO, self._recipe.reward) for each in scenarios]

    def _roll_out(self, arena: Arena, size: float) -> Rollout:
        group = self._own.group
        shape = (arena.scenario.periods, arena.count // group, group)
        noise = self._rng.standard_normal((*shape, len(arena.live)), np.float32) * arena.live
        noise[:, :, 1::2] = -noise[:, :, :-1:2]  # so that each pair measures a slope
        explorer, observations, means = self._learner.explorer(), [], []

        def explore(seen: Floats) -> Floats:
            observations.append(seen)
            means.append(explorer.unbounded(seen.astype(np.float32)))
            return means[-1] + size * noise[len(means) - 1].reshape(means[-1].shape)

        seeds = range(self._next_seed, self._next_seed + shape[1])
        self._next_seed = seeds.stop
        played, seen = arena.play(seeds, group, explore), np.array(observations)
        rewards, slopes = arena.credit(played, seen, group)
        weights = np.ones(len(seeds)) if self._only else _weights(played.reshape(shape), arena)
        inputs, centres = (np.reshape(each, (*shape, -1)) for each in (seen, means))
        rewards, slopes = rewards.reshape(shape), slopes.reshape(noise.shape)
        return Rollout(
            inputs, centres, noise, rewards * weights[:, None], slopes * weights[:, None, None]
        )


def _weights(rewards: Floats, arena: Arena) -> Floats:
    """Return each tape's weight, so that every scenario counts by the share of its regret saved.

    A tape's own regret is left out of that, or costly tapes would count for too little.
    """
    regrets = -rewards.sum(axis=0).mean(axis=1)
    others = abs(regrets.sum() - regrets) / (len(regrets) - 1)
    return 1 / (others + _LEAST_REGRET * blueprint_of(arena.scenario).model.rules.money)
