"""Policy gradients with several episodes on each tape.

No decision changes a tape, so the episodes on one differ only by their actions. Each reward is
taken less its group's mean, which removes the tape's luck, and the critic has to learn only what
sets an episode apart from its group. The update is PPO's clipped one.
"""

import copy
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from reverselog_agents.stored.actor import Actor, standardising
from reverselog_agents.training.arenas import ENVS_PER_SCENARIO, Arena, Arenas, Validation
from reverselog_agents.training.judge import Judge
from reverselog_agents.training.recipes import Pairing
from reverselog_env import InputError
from reverselog_env.kit import Floats, blueprint_of
from reverselog_env.scenarios.mixes import Mix

_OUTPUT_IN_NOISES = 6.0  # the actor's last layer is scaled to the exploration that it learns from
_MOST_LOG_RATIO = 3.0
_LEAST_REGRET = 0.2  # in new devices: where hardly anything is at stake, noise is not magnified


class Rollout(NamedTuple):
    """Whole episodes of one scenario. Each array is by period, tape and member of the group."""

    observations: Floats
    means: Floats
    noise: Floats  # in standard deviations; 0 for an entry that changes nothing
    rewards: Floats
    slopes: Floats  # in each action entry, of any money that the rewards leave out


def _network(sizes: Sequence[int], activation: str) -> Any:
    """Return a network whose output is 0 at first."""
    layers: list[Any] = []
    kind = {"relu": torch.nn.ReLU, "tanh": torch.nn.Tanh}[activation]
    for inputs, outputs in itertools.pairwise(sizes):
        layers += [torch.nn.Linear(inputs, outputs), kind()]
        torch.nn.init.orthogonal_(layers[-2].weight)
        torch.nn.init.zeros_(layers[-2].bias)
    torch.nn.init.zeros_(layers[-2].weight)
    return torch.nn.Sequential(*layers[:-1])


class PairedTraining:
    """An actor and a critic, which learn from the tapes from ``first_seed`` on."""

    def __init__(self, mix: Mix, arenas: Arenas, validation: Validation, first_seed: int) -> None:
        recipe, sample = arenas.recipe, validation.observations()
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
        self._only = mix.only and arenas(mix.only, recipe.envs, recipe.reward)
        self._centre, self._scale = (each.astype(np.float32) for each in standardising(sample))
        sizes, self._output = (sample.shape[1], *recipe.layers), _OUTPUT_IN_NOISES * recipe.noise
        self._actor = _network((*sizes, validation.actions), recipe.activation)
        self._critic = _network((*sizes, 1), recipe.activation)
        self._average = copy.deepcopy(self._actor).requires_grad_(False)
        self._all = torch.nn.ModuleList((self._actor, self._critic, self._average))
        learned = (*self._actor.parameters(), *self._critic.parameters())
        self._optimiser = torch.optim.Adam(learned, fused=True)
        self._unit = 0.0  # the first rollouts' spread of rewards within a group

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a checkpoint."""
        self._all.load_state_dict(state["weights"])
        self._optimiser.load_state_dict(state["optimiser"])
        self._unit = state["unit"]

    def learn(self, steps: int, judge: Judge) -> None:
        """Go on from ``steps`` to the recipe's."""
        recipe, own = self._recipe, self._own
        while True:
            if judge.is_due(steps) or steps >= recipe.steps:
                judge.validate(steps, self._as_arrays(self._average), self._state())
            if steps >= recipe.steps:
                return
            passed = steps / recipe.steps
            noise = recipe.noise * own.noise_kept**passed
            rollouts = [self._roll_out(arena, noise) for arena in self._next_arenas()]
            self._update(rollouts, noise, float(np.interp(passed, (0, 1), recipe.learning_rates())))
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
        explorer, observations, means = self._as_arrays(self._actor), [], []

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

    def _state(self) -> dict[str, Any]:
        """Return what ``restore`` needs, as tensors and numbers only."""
        optimiser = self._optimiser.state_dict()
        return {"weights": self._all.state_dict(), "optimiser": optimiser, "unit": self._unit}

    def _as_arrays(self, network: Any) -> Actor:
        layers = list(network)[::2]
        weights = [layer.weight.detach().numpy().T.copy() for layer in layers]
        biases = [layer.bias.detach().numpy().copy() for layer in layers]
        weights[-1] *= self._output
        biases[-1] *= self._output
        arrays = (self._centre, self._scale, tuple(weights), tuple(biases))
        return Actor(*arrays, self._recipe.activation, squash=False)

    def _update(self, rollouts: Sequence[Rollout], noise: float, learning_rate: float) -> None:
        """Learn from rollouts that explored with a standard deviation of ``noise``."""
        if not self._unit:
            effects = (abs(_apart(r.rewards)) + noise * abs(r.slopes).sum(-1) for r in rollouts)
            self._unit = float(np.sqrt(np.mean([np.square(each).mean() for each in effects])))
        own, self._optimiser.param_groups[0]["lr"] = self._own, learning_rate
        inputs, means, noises, advantages, targets, slopes = map(
            torch.cat, zip(*map(self._prepare, rollouts), strict=True)
        )
        for _ in range(own.epochs):
            for rows in torch.randperm(len(inputs)).chunk(own.batches):
                seen, advantage, explored = inputs[rows], advantages[rows], noises[rows]
                mean = self._output * self._actor(seen)
                moved = (mean - means[rows]) / noise * (explored != 0)
                ratio = (moved * (explored - moved / 2)).sum(-1).clamp(max=_MOST_LOG_RATIO).exp()
                clipped = ratio.clamp(1 - own.clip_range, 1 + own.clip_range)
                loss = -torch.min(ratio * advantage, clipped * advantage).mean()
                loss -= (slopes[rows] * mean.clamp(-1, 1)).sum(-1).mean()
                loss += own.restraint * mean.square().sum(-1).mean() / noise
                loss += (_apart(self._critic(seen)[..., 0]) - targets[rows]).square().mean()
                self._optimiser.zero_grad()
                loss.backward()
                self._optimiser.step()
        # The weights wander about their optimum, and their average lies closer to it.
        steps = sum(each.rewards.size for each in rollouts)
        share = steps / max(own.averaging * self._recipe.steps, steps)
        for kept, latest in zip(self._average.parameters(), self._actor.parameters(), strict=True):
            kept.lerp_(latest.detach(), share)

    def _prepare(self, rollout: Rollout) -> list[Any]:
        """Return inputs, means, noise, advantages and the critic's targets, by group."""
        seen = rollout.observations.astype(np.float32)
        inputs = torch.from_numpy((seen - self._centre) / self._scale)
        with torch.no_grad():
            values = _apart(self._critic(inputs)[..., 0].numpy())
        advantages = _apart(rollout.rewards) / (self._unit or 1.0) - values
        advantages[:-1] += values[1:]
        for period in range(len(advantages) - 2, -1, -1):
            advantages[period] += self._own.gae_lambda * advantages[period + 1]
        targets, slopes = advantages + values, rollout.slopes / (self._unit or 1.0)
        columns = (inputs, rollout.means, rollout.noise, advantages, targets, slopes)
        return [torch.as_tensor(each, dtype=torch.float32).flatten(0, 1) for each in columns]


def _weights(rewards: Floats, arena: Arena) -> Floats:
    """Return each tape's weight, so that every scenario counts by the share of its regret saved.

    A tape's own regret is left out of that, or costly tapes would count for too little.
    """
    regrets = -rewards.sum(axis=0).mean(axis=1)
    others = abs(regrets.sum() - regrets) / (len(regrets) - 1)
    return 1 / (others + _LEAST_REGRET * blueprint_of(arena.scenario).model.rules.money)


def _apart(values: Any) -> Any:
    """Return each value less its group's mean."""
    return values - values.mean(-1)[..., None]
