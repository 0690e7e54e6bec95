"""An agent's folder."""

import copy
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from reverselog_agents.stored.actor import Actor
from reverselog_agents.stored.ranges import outside
from reverselog_baselines import Policy
from reverselog_env import InputError, Scenario
from reverselog_env.ids import ENV_IDS, TASK_IDS
from reverselog_env.scenarios.mixes import Mix, as_data
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import log, require_extra
from reverselog_env.support.files import read_stored

FORMAT = 3  # an agent of the `residual` or `direct` mode is still written as format 1
CARD, ACTOR, ARCHIVE = "agent.json", "actor.npz", "model.zip"
UNTRAINED = "Its weights are the untrained ones, since no later checkpoint validated better."
_IDS = ENV_IDS | dict.fromkeys(TASK_IDS, ("joint", 1))


def read_card(folder: Path) -> dict[str, Any]:
    """Return a folder's ``agent.json``."""
    if not (folder / CARD).is_file():
        raise InputError(
            f"{folder}: not a trained agent, which is a folder with {CARD}. To score a "
            "Stable-Baselines3 archive, pass its path to evaluate() with allow_pickle=True."
        )
    return read_stored(folder / CARD, FORMAT)


def _trained_on(card: Mapping[str, Any]) -> str:
    if "scenarios" not in card:
        return str(card["scenario"].get("name", "default"))
    return "wide" if card["scenarios"] == as_data(Mix("wide")) else "a list or another family"


class Agent(Policy):
    """A trained agent: a policy that acts on one observation or, with Box actions, on a batch.

    Attributes:
        card: The folder's ``agent.json``: env id, action mode, observation and action names,
            scenario, the ranges that it trained on, recipe, seed and versions.
        scenario: What it was trained on.
    """

    foreign = False

    def __init__(self, folder: Path, name: str) -> None:
        self.name, self._folder, self.batched = name, folder, type(self) is Agent
        self.card: Mapping[str, Any] = read_card(folder)
        try:
            self.view, self.version = _IDS[self.card["env_id"]]
            self.action_mode = self.card["action_mode"]
            self.scenario = Scenario.from_dict(self.card["scenario"], str(folder / CARD))
            self._inputs, self._outputs = (tuple(self.card[k]) for k in ("observation", "action"))
            ranges = dict(self.card.get("ranges", {})).items()
            self._ranges = {name: (float(low), float(high)) for name, (low, high) in ranges}
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{folder / CARD}: missing or unknown {error}.") from None
        self._actor = Actor.load(folder / ACTOR, len(self._inputs), len(self._outputs))
        digest = hashlib.sha256(b"".join(layer.tobytes() for layer in self._actor.weights))
        self.weights_id = f"{folder.resolve().name} {digest.hexdigest()[:12]}"
        self._warned, self.trained_on = False, _trained_on(self.card)

    def for_scenario(self, scenario: Scenario) -> Self:
        if self.version == 0 and (keys := scenario.needs_version_1()):
            raise InputError(
                f"Agent {self.name!r} was trained in {self.card['env_id']}, so it cannot play "
                f"{scenario.name!r}, whose {', '.join(keys)} need v1. The policy 'agent' can, and "
                "so can one that `reverselog train` makes for this scenario."
            )
        agent = copy.copy(self)
        agent.assumed = (UNTRAINED,) * (self._actor.steps == 0) + outside(self._ranges, scenario)
        return agent

    def reset(self, env: Any, seed: int = 0) -> None:
        self.check_fit(env)

    def check_fit(self, env: Any) -> None:
        inner = env.unwrapped
        for what, needed, found in (
            ("action_mode", self.action_mode, getattr(inner, "action_mode", None)),
            ("action entries", self._outputs, getattr(inner, "action_names", None)),
            ("observation entries", self._inputs, getattr(inner, "observation_names", None)),
        ):
            if needed != found:
                raise InputError(
                    f"Agent {self.name!r} does not fit this env: it needs {what} {needed!r}, and "
                    f"the env has {found!r}. It was trained in gym.make({self.card['env_id']!r}, "
                    f"action_mode={self.action_mode!r})."
                )
        self._warn_if_outside(inner)

    def _warn_if_outside(self, env: Any) -> None:
        """Say so once, for a loop of the user's own. Scoring has said it already."""
        scenario = getattr(env, "scenario", None)
        if not (self._warned or self.assumed or scenario is None):
            for sentence in outside(self._ranges, scenario):
                self._warned = True
                log.warning("Warning: agent %r: %s", self.name, sentence)

    def __call__(self, observation: Floats) -> Floats:
        if np.shape(observation)[-1:] != (len(self._inputs),):
            raise InputError(
                f"Agent {self.name!r} observes {len(self._inputs)} values, from an env made with "
                f"action_mode={self.action_mode!r}."
            )
        return self._actor(observation)

    def unpickle_model(self) -> Any:
        """Return the Stable-Baselines3 model. Unpickling can run code, so trust the folder."""
        require_extra("agents", "stable_baselines3", "Loading the model")
        import stable_baselines3

        if not (self._folder / ARCHIVE).is_file():
            raise InputError(
                f"{self._folder}: has no {ARCHIVE}. Only a Stable-Baselines3 run writes one, "
                "and shipped agents keep only arrays."
            )
        kind = getattr(stable_baselines3, self.card["recipe"]["algo"].upper())
        model = kind.load(self._folder / ARCHIVE, device="cpu")
        model.seed = None  # its envs had seeds of their own
        return model
