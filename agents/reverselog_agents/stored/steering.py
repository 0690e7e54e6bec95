"""An agent that steers `base-stock+farsighted`."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any, Self

from reverselog_agents.stored.agent import CARD, Agent
from reverselog_baselines.policies.base import Baseline
from reverselog_baselines.policies.steering.dials import DIALS
from reverselog_baselines.policies.steering.layout import FEATURES
from reverselog_baselines.policies.steering.rule import steered
from reverselog_baselines.policies.stocking.trading import CONSTANTS
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.ids import env_id


class SteeringAgent(Agent):
    """Its network sets the rules' constants in each period, and they act through the `full` mode.

    It plays one episode at a time, and remembers the earlier periods of that episode.
    """

    def __init__(self, folder: Path, name: str) -> None:
        super().__init__(folder, name)
        self._constants = self.card["constants"]
        if not (
            isinstance(self._constants, dict)
            and self._constants.keys() <= CONSTANTS.keys()
            and all(
                isinstance(v, int | float) and math.isfinite(v) for v in self._constants.values()
            )
        ):
            raise InputError(f"{folder / CARD}: constants should give numbers for base-stock's.")
        if (self._inputs, self._outputs) != (FEATURES, tuple(DIALS)):
            raise InputError(f"{folder / CARD}: its features or dials are unknown to this release.")
        arrays = (self._actor.centre, self._actor.scale, *self._actor.weights, *self._actor.biases)
        content = json.dumps(self._constants).encode() + b"".join(a.tobytes() for a in arrays)
        self.weights_id = f"{folder.resolve().name} {hashlib.sha256(content).hexdigest()[:12]}"
        self._playing: tuple[Scenario, Baseline] | None = None

    def check_fit(self, env: Any) -> None:
        inner = env.unwrapped
        fits = isinstance(inner, ReverseLogEnv) and inner.action_mode == "full"
        if not (fits and (inner.view, inner.version) == (self.view, self.version)):
            raise InputError(
                f"Agent {self.name!r} does not fit this env: it needs "
                f"gym.make({env_id(self.view, 1)!r}, action_mode='full')."
            )
        self._warn_if_outside(inner)
        self._rules_for(inner.scenario)

    def reset(self, env: Any, seed: int = 0) -> None:
        self.check_fit(env)
        self._rules_for(env.unwrapped.scenario).reset(env, seed)

    def for_scenario(self, scenario: Scenario) -> Self:
        agent = super().for_scenario(scenario)
        agent._playing = None
        agent._rules_for(scenario)
        return agent

    def _rules_for(self, scenario: Scenario) -> Baseline:
        if self._playing is None or not self._playing[0].same_model(scenario):
            self._playing = (scenario, steered(self.name, scenario, self._constants, self._actor))
        return self._playing[1]

    def __call__(self, observation: Any) -> Any:
        if self._playing is None:
            raise InputError(f"Agent {self.name!r} has to know its env: call its reset(env) first.")
        return self._playing[1](observation)
