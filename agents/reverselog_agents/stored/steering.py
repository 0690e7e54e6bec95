"""An agent that steers `base-stock+farsighted`."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from reverselog_agents.stored.agent import CARD, Agent
from reverselog_baselines.policies.base import Baseline
from reverselog_baselines.policies.steering.dials import DIALS, FIRST_DIALS, Dials
from reverselog_baselines.policies.steering.layout import FEATURES, FIRST_FEATURES
from reverselog_baselines.policies.steering.rule import steered
from reverselog_baselines.policies.stocking.timetable import are_constants
from reverselog_baselines.tasks.rigs import constants_in
from reverselog_baselines.tasks.scales import task_blueprint
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.ids import env_id
from reverselog_env.kit import Floats, blueprint_of

_FEATURES = (FEATURES, FIRST_FEATURES)


def steering_of(card: Mapping[str, Any]) -> dict[str, Any]:
    """Return the ``constants`` and ``dials`` of the steering id that a card was trained in."""
    return {"constants": card["constants"], "dials": card.get("dials", FIRST_DIALS)}


class SteeringAgent(Agent):
    """Its network sets the rules' constants in each period.

    It acts in a steering id that is made with its ``steering``. It also acts in the `full` mode,
    where it plays one episode at a time and remembers the earlier periods of that episode.
    """

    other_modes = ("steering", "full")

    def __init__(self, folder: Path, name: str) -> None:
        super().__init__(folder, name)
        self._steering = steering_of(self.card)
        constants, dials = self._steering.values()
        if not are_constants(constants):
            raise InputError(f"{folder / CARD}: constants should give numbers for base-stock's.")
        known = are_constants(dials) and dials.keys() <= DIALS.keys()
        if not (known and self._outputs == tuple(dials) and self._inputs in _FEATURES):
            raise InputError(f"{folder / CARD}: its features or dials are unknown to this release.")
        self.steering, self.batched = self._steering, self.action_mode == "steering"
        arrays = (self._actor.centre, self._actor.scale, *self._actor.weights, *self._actor.biases)
        meaning = self._steering if "dials" in self.card else constants
        content = json.dumps(meaning).encode() + b"".join(a.tobytes() for a in arrays)
        self.weights_id = f"{folder.resolve().name} {hashlib.sha256(content).hexdigest()[:12]}"
        self._playing: tuple[Scenario, Baseline] | None = None

    def check_fit(self, env: Any) -> None:
        inner = env.unwrapped
        if getattr(inner, "action_mode", None) == "steering":
            fits = self._steers_like(inner)
        else:
            fits = isinstance(inner, ReverseLogEnv) and inner.action_mode == "full"
            fits = fits and (inner.view, inner.version) == (self.view, self.version)
        if not fits:
            raise InputError(
                f"Agent {self.name!r} does not fit this env: it needs "
                f"gym.make({env_id(self.view, 1)!r}, action_mode='full'), or a steering id that is "
                "made with **agent.steering."
            )
        self._warn_if_outside(inner)
        if inner.action_mode == "full":
            self._rules_for(inner.scenario)

    def _steers_like(self, env: Any) -> bool:
        constants, dials = env.steering.values()
        if isinstance(constants, str) and (scenario := getattr(env, "scenario", None)):
            constants = constants_in(scenario, constants)
        own, own_dials = self._steering.values()
        return constants == own and list(dials.items()) == list(own_dials.items())

    def reset(self, env: Any, seed: int = 0) -> None:
        self.check_fit(env)
        if env.unwrapped.action_mode == "full":
            self._rules_for(env.unwrapped.scenario).reset(env, seed)

    def for_scenario(self, scenario: Scenario) -> Self:
        agent = super().for_scenario(scenario)
        agent._playing = None
        agent._rules_for(scenario)
        return agent

    def _rules_for(self, scenario: Scenario) -> Baseline:
        if self._playing is None or not self._playing[0].same_model(scenario):
            # Format 2 was trained on the v1 ids' scales.
            blueprint = (task_blueprint if "dials" in self.card else blueprint_of)(scenario)
            dials = Dials(blueprint, *self._steering.values())
            self._playing = (scenario, steered(self.name, scenario, blueprint, dials, self._turn))
        return self._playing[1]

    def _turn(self, features: Floats) -> Floats:
        return self._actor(features[..., : len(self._inputs)])

    def __call__(self, observation: Any) -> Any:
        if np.shape(observation)[-1:] == (len(FEATURES),):
            return self._turn(np.asarray(observation))
        if self._playing is None:
            raise InputError(f"Agent {self.name!r} has to know its env: call its reset(env) first.")
        return self._playing[1](observation)
