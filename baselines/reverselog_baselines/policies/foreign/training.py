"""What a Stable-Baselines3 model can tell about how it was trained."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from reverselog_baselines.policies.foreign.fitting import Known
from reverselog_baselines.policies.foreign.stages import Stage, peel
from reverselog_baselines.policies.foreign.wrapping import layers, normalisers

# These change neither observations nor actions, or only in ways that the spaces show.
_HARMLESS = {
    *("Monitor", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "HumanRendering", "FlattenObservation", "RescaleAction"),
    *("ClipAction", "DtypeObservation", "NormalizeReward", "TransformReward", "ClipReward"),
}


@dataclass
class Training:
    """How a model was trained, as far as is known.

    Attributes:
        known: Whether its training env, or a description of it, was at hand.
        attached: Whether that env was given to it only after training.
        action_mode, steering, env: That env's arguments.
        stages: What its ``VecEnv`` wrappers did to observations.
        normalised: Whether the model shows that a ``VecNormalize``, now gone, scaled them.
        changing: The Gymnasium wrappers that changed observations or actions.
        doubtful: The wrappers that may have.
        steps, env_seeds: The env steps that it learned from, and its envs' first seeds.
        moments: The statistics of each ``NormalizeObservation``, from the outside in.
    """

    known: bool = False
    attached: bool = False
    action_mode: str | None = None
    steering: dict[str, Any] | None = None
    env: Known = field(default_factory=Known)
    stages: list[Stage] = field(default_factory=list)
    normalised: bool = False
    changing: list[str] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)
    steps: int | None = None
    env_seeds: tuple[int, ...] = ()
    moments: list[Any] = field(default_factory=list)


def training_of(model: Any) -> Training:
    """Return what a model in memory tells, through its env if it still has one."""
    saved = vars(model)
    envs = saved.get("env") or saved.get("_vec_normalize_env")
    training = Training() if envs is None else training_in(envs)
    training.steps = saved.get("num_timesteps") or None
    # Loading with an env, or setting one, makes a model forget its last observation.
    training.attached = bool(envs and saved.get("num_timesteps") and saved.get("_last_obs") is None)
    training.env_seeds = env_seeds_in(saved) or (() if training.attached else training.env_seeds)
    if saved.get("_vec_normalize_env") is None:
        training.normalised = shows_normalisation(saved)
    return training


def env_seeds_in(saved: Mapping[str, Any]) -> tuple[int, ...]:
    """Return the seeds that a model with these attributes gave its envs, if it has trained."""
    if saved.get("seed") is None or not saved.get("num_timesteps"):
        return ()
    return tuple(range(saved["seed"], saved["seed"] + (saved.get("n_envs") or 1)))


def training_in(envs: Any) -> Training:
    """Return what the ``VecEnv`` that a model was trained in tells."""
    stages, doubtful, core = peel(envs)
    training = Training(stages=stages, doubtful=doubtful)
    if getattr(core, "closed", False):  # its processes are gone
        return training
    training.known = True
    training.action_mode, training.steering, *arguments = (
        core.get_attr(key, 0)[0] if core.has_attr(key) else None
        for key in ("action_mode", "steering", *Known._fields)
    )
    training.env = Known(*arguments)
    if isinstance(core, DummyVecEnv | SubprocVecEnv):
        training.env_seeds = tuple(seed for seed in core.get_attr("np_random_seed") if seed >= 0)
    kinds: list[tuple[str, type]] = []
    if isinstance(core, DummyVecEnv):
        training.moments = [layer.obs_rms for layer in normalisers(core.envs[0])]
        wrappers = (type(layer) for layer in layers(core.envs[0]))
        kinds = [(k.__name__, k) for k in wrappers if not issubclass(k, gym.RewardWrapper)]
    elif isinstance(core, SubprocVecEnv):
        # Its wrappers need not be picklable, so only their names are fetched.
        names = re.findall(r"<(\w+)(?=<)", core.env_method("__str__", indices=0)[0])
        kinds = [(name, getattr(gym.wrappers, name, object)) for name in names]
    for name, kind in kinds:
        if name not in _HARMLESS and not name.startswith(("ReverseLog", "TaskEnv")):
            changes = issubclass(kind, gym.ObservationWrapper | gym.ActionWrapper)
            (training.changing if changes else training.doubtful).append(name)
    return training


def shows_normalisation(saved: Mapping[str, Any]) -> bool:
    """Return whether a model's attributes show that it saw normalised observations.

    It keeps the last observation that it saw and, under ``VecNormalize``, a raw one. Entries that
    describe the scenario never change, so the two share them unless one was scaled. Counts show it
    by their type, since scaling makes them single floats.
    """
    seen, raw = saved.get("_last_obs"), saved.get("_last_original_obs")
    if not isinstance(raw, np.ndarray | dict):
        return False
    if not isinstance(seen, np.ndarray | dict):  # loading with an env forgets it
        return "buffer_size" not in saved  # off-policy models keep a raw one in any case
    if isinstance(raw, dict) and isinstance(seen, dict):
        if any(seen[key].dtype != raw[key].dtype for key in raw):
            return True
        if any(part.dtype != np.float32 for part in raw.values()):
            return False
        seen, raw = (np.concatenate([*each.values()], axis=None) for each in (seen, raw))
    seen, raw = np.asarray(seen), np.asarray(raw)
    # A value that was clipped is a round number, which a raw count may be too.
    return not np.isin(raw[raw != 0], seen[abs(seen) < abs(seen).max()]).any()
