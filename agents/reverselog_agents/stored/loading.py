"""Finding an agent by its folder or its name."""

import os
from pathlib import Path
from typing import Any

import gymnasium as gym

from reverselog_agents.stored.agent import CARD, Agent, read_card
from reverselog_agents.stored.steering import SteeringAgent
from reverselog_baselines import Policy
from reverselog_baselines.policies.foreign.plain import Options
from reverselog_env import InputError, Scenario
from reverselog_env.support.errors import require_extra, unknown_name

SHIPPED = Path(__file__).parents[1] / "shipped"
GENERALIST, _PPO = "generalist", "ppo-"
STEERED = ("watchful-", "steered-")  # the agents that start from each heuristic, the better first


def open_agent(folder: Path, name: str) -> Agent:
    """Return the agent in ``folder``, of whichever kind."""
    return (SteeringAgent if "constants" in read_card(folder) else Agent)(folder, name)


def load_agent(
    source: str | os.PathLike[str],
    env: "gym.Env[Any, Any] | gym.vector.VectorEnv[Any, Any, Any] | None" = None,
) -> Agent:
    """Return the agent in a folder, or a shipped one by name, checked against ``env`` if given.

    ``"agent"`` is the best shipped agent for ``env``'s scenario, or for ``default`` without one.
    Each is also known by its own name, such as ``"watchful-last-buy"`` or ``"steered-generalist"``.
    ``"ppo"`` is the best among the PPO agents of version 0, such as ``"ppo-default"``.

    A scenario's name alone stands for its PPO agent if it has one, and else for its steered one.

    >>> load_agent("steered-default").card["recipe"]["algo"]
    'paired'
    """
    name, folder = os.fspath(source), Path(source)
    if source in ("agent", "ppo") and not (folder / CARD).exists():
        scenario = getattr(getattr(env, "unwrapped", None), "scenario", Scenario())
        name = _shipped_for(scenario, steered=source == "agent")
    shipped = _short_names() | shipped_agents()
    if isinstance(source, str) and name in shipped and not (folder / CARD).exists():
        folder = shipped[name]
    elif len(folder.parts) == 1 and not folder.exists():
        raise unknown_name("agent", name, ["agent", "ppo", *shipped_agents()])
    agent = open_agent(folder, name)
    if env is not None:
        agent.check_fit(env)
    return agent


def shipped_agents() -> dict[str, Path]:
    """Return the folders of the agents that come with the package, by their full names."""
    folders = sorted(card.parent for card in SHIPPED.glob(f"*/{CARD}"))
    return {_PPO * (not each.name.startswith(STEERED)) + each.name: each for each in folders}


def _short_names() -> dict[str, Path]:
    """The PPO agents had these first, so they keep them."""
    return {
        name.removeprefix(kind): folder
        for kind in (*STEERED, _PPO)
        for name, folder in shipped_agents().items()
        if name.startswith(kind)
    }


def folder_policy(path: Path, scenario: Scenario, options: Options) -> Policy:
    """The agent trained into a folder, or a Stable-Baselines3 archive if pickles are allowed."""
    if not path.exists() and Path(f"{path}.zip").is_file():  # as `model.save` names it
        path = Path(f"{path}.zip")
    if not path.exists() and len(path.parts) == 1:
        return load_agent(path.name).for_scenario(scenario)
    if (path / CARD).exists() or not (path.is_file() or any(path.glob("*.zip"))):
        return load_agent(path).for_scenario(scenario)
    if not options.allow_pickle:
        raise InputError(
            f"{path}: not a trained agent, which is a folder with {CARD}. A Stable-Baselines3 "
            "archive is a pickle, which can run any code when it is opened. If you trust it, pass "
            "allow_pickle=True (--allow-pickle)."
        )
    require_extra("agents", "stable_baselines3", "Opening an archive")
    from reverselog_agents.stored.archives import archive_policy

    return archive_policy(path, scenario, options)


def best_policy(scenario: Scenario) -> Policy:
    """The best shipped agent: the specialist for exactly this scenario, or else a general one."""
    return open_agent(SHIPPED / _shipped_for(scenario, True), "agent").for_scenario(scenario)


def ppo_policy(scenario: Scenario) -> Policy:
    """As `agent`, but among the PPO agents, which have Box actions and play version 0."""
    return open_agent(SHIPPED / _shipped_for(scenario, False), "ppo").for_scenario(scenario)


def generalist_policy(scenario: Scenario) -> Policy:
    """A PPO agent for the family `weekly`, which can be ruinous. Use `agent`."""
    return open_agent(SHIPPED / GENERALIST, GENERALIST).for_scenario(scenario)


def _shipped_for(scenario: Scenario, steered: bool) -> str:
    kinds = STEERED if steered else (_PPO,)
    folders = [
        each for kind in kinds for name, each in shipped_agents().items() if name.startswith(kind)
    ]
    for folder in (each for each in folders if not each.name.endswith(GENERALIST)):
        if Scenario.from_dict(read_card(folder)["scenario"]).same_model(scenario):
            return folder.name
    return next(each.name for each in folders if each.name.endswith(GENERALIST))
