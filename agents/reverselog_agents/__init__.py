"""Training agents, and loading trained ones. Playing one does not need the ``agents`` extra."""

from typing import TYPE_CHECKING, Any

from reverselog_agents.stored.agent import Agent
from reverselog_agents.stored.loading import load_agent
from reverselog_agents.training.entry import train
from reverselog_env.support.errors import require_extra

if TYPE_CHECKING:
    from reverselog_agents.training.vec_env import SB3VecEnv

__all__ = ["Agent", "SB3VecEnv", "load_agent", "train"]


def __getattr__(name: str) -> Any:
    """Import the Stable-Baselines3 adapter, and with it torch, only when it is asked for."""
    if name != "SB3VecEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("agents", "stable_baselines3", name)
    from reverselog_agents.training.vec_env import SB3VecEnv

    return SB3VecEnv
