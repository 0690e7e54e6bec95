"""An agent's folder."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_agents.stored.actor import Actor
from reverselog_baselines import Policy
from reverselog_baselines.policies.foreign.plain import Options
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.envs.settings import ENV_IDS, env_id
from reverselog_env.support.arrays import Floats
from reverselog_env.support.errors import require_extra, unknown_name
from reverselog_env.support.files import check_format, read_json

FORMAT = 1
CARD, ACTOR, ARCHIVE = "agent.json", "actor.npz", "model.zip"
SHIPPED = Path(__file__).parents[1] / "shipped"
GENERALIST = "generalist"


class Agent(Policy):
    """A trained agent: a policy that acts on one observation, or on a batch of them.

    Attributes:
        card: The folder's ``agent.json``: env id, action mode, observation and action names,
            scenario, recipe, seed and versions.
        scenario: What it was trained on.
    """

    foreign = False

    def __init__(self, folder: Path, name: str) -> None:
        if not (folder / CARD).is_file():
            raise InputError(
                f"{folder}: not a trained agent, which is a folder with {CARD}. To score a "
                "Stable-Baselines3 archive, pass its path to evaluate() with allow_pickle=True."
            )
        self.name, self._folder, self.batched = name, folder, type(self) is Agent
        self.card: Mapping[str, Any] = read_json(folder / CARD)
        check_format(self.card.get("format"), FORMAT, folder / CARD)
        try:
            self.view, self.version = ENV_IDS[self.card["env_id"]]
            self.action_mode = self.card["action_mode"]
            self.scenario = Scenario.from_dict(self.card["scenario"], str(folder / CARD))
            self._inputs, self._outputs = (tuple(self.card[k]) for k in ("observation", "action"))
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder / CARD}: missing or unknown {error}.") from None
        self._actor = Actor.load(folder / ACTOR, len(self._inputs), len(self._outputs))
        digest = hashlib.sha256(b"".join(layer.tobytes() for layer in self._actor.weights))
        self.weights_id = f"{folder.resolve().name} {digest.hexdigest()[:12]}"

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
        from reverselog_agents.training.models import ALGORITHMS

        if not (self._folder / ARCHIVE).is_file():
            raise InputError(f"{self._folder}: has no {ARCHIVE}; shipped agents keep only arrays.")
        return ALGORITHMS[self.card["recipe"]["algo"]].load(self._folder / ARCHIVE, device="cpu")


def load_agent(
    source: str | os.PathLike[str],
    env: "gym.Env[Any, Any] | gym.vector.VectorEnv[Any, Any, Any] | None" = None,
) -> Agent:
    """Return the agent in a folder, or a shipped one by name, checked against ``env`` if given.

    ``"ppo"`` is the shipped agent for ``env``'s scenario, or for ``default`` without one.

    >>> load_agent("default").card["recipe"]["algo"]
    'ppo'
    """
    name, folder = os.fspath(source), Path(source)
    if source == "ppo" and not (folder / CARD).exists():
        name = _shipped_for(getattr(getattr(env, "unwrapped", None), "scenario", Scenario()))
    if isinstance(source, str) and name in shipped_agents() and not (folder / CARD).exists():
        folder = SHIPPED / name
    elif len(folder.parts) == 1 and not folder.exists():
        raise unknown_name("agent", name, shipped_agents())
    agent = Agent(folder, name)
    if env is not None:
        agent.check_fit(env)
    return agent


def shipped_agents() -> list[str]:
    """Return the names of the agents that come with the package."""
    return sorted(card.parent.name for card in SHIPPED.glob(f"*/{CARD}"))


def folder_policy(path: Path, scenario: Scenario, options: Options) -> Policy:
    """The agent trained into a folder, or a Stable-Baselines3 archive if pickles are allowed."""
    if not path.exists() and Path(f"{path}.zip").is_file():  # as `model.save` names it
        path = Path(f"{path}.zip")
    if (path / CARD).exists() or not (path.is_file() or any(path.glob("*.zip"))):
        return _able(load_agent(path), scenario)
    if not options.allow_pickle:
        raise InputError(
            f"{path}: not a trained agent, which is a folder with {CARD}. A Stable-Baselines3 "
            "archive is a pickle, which can run any code when it is opened. If you trust it, pass "
            "allow_pickle=True (--allow-pickle)."
        )
    require_extra("agents", "stable_baselines3", "Opening an archive")
    from reverselog_agents.stored.archives import archive_policy

    return archive_policy(path, scenario, options)


def generalist_policy(scenario: Scenario) -> Policy:
    """The shipped agent that was trained across random scenarios."""
    return _able(Agent(SHIPPED / GENERALIST, GENERALIST), scenario)


def ppo_policy(scenario: Scenario) -> Policy:
    """The shipped specialist for exactly this scenario if there is one, else the generalist."""
    return _able(Agent(SHIPPED / _shipped_for(scenario), "ppo"), scenario)


def _able(agent: Agent, scenario: Scenario) -> Agent:
    if agent.version == 0 and (keys := scenario.needs_version_1()):
        raise InputError(
            f"Agent {agent.name!r} was trained in {agent.card['env_id']}, so it cannot play "
            f"{scenario.name!r}, whose {', '.join(keys)} need v1. `reverselog train` makes an "
            "agent that can."
        )
    return agent


def _shipped_for(scenario: Scenario) -> str:
    for name in shipped_agents():
        if name != GENERALIST and Agent(SHIPPED / name, name).scenario.same_model(scenario):
            return name
    return GENERALIST


def describe(env: ReverseLogEnv) -> dict[str, Any]:
    """Return the part of a card that says which env an agent acts in."""
    return {
        "format": FORMAT,
        "env_id": env_id(env.view, env.version),
        "action_mode": env.action_mode,
        "action": list(env.action_names),
        "observation": list(env.observation_names),
        "scenario": env.scenario.to_dict(),
    }
