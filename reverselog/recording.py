"""A policy's episodes as a Minari data set."""

import copy
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from reverselog.suite.entrants import Playing, tried
from reverselog_baselines import Policy
from reverselog_baselines.imitation.boxed import beneath, boxed
from reverselog_baselines.policies.base import Wrap
from reverselog_baselines.scoring.episodes import play
from reverselog_baselines.scoring.evaluation import Progress, scoring_seeds
from reverselog_baselines.scoring.naming import say_assumed, scenario_name
from reverselog_baselines.seeds import training_seed
from reverselog_env import InputError, Scenario
from reverselog_env.envs.box import checked_actions
from reverselog_env.envs.settings import ACTION_MODES, ScenarioLike
from reverselog_env.ids import env_id
from reverselog_env.support.errors import require_extra, unknown_name
from reverselog_env.support.files import check_writable
from reverselog_env.support.versions import installed_versions

if TYPE_CHECKING:
    from minari import MinariDataset

FORMAT = 1
_NOISE_STREAM = 0x6E6F697365
_MOST_SEED = 2**26  # a data set keeps each episode's seed in 64 bits


def record(
    policy: Any,
    scenario: ScenarioLike = "default",
    *,
    out: str | os.PathLike[str],
    episodes: int = 100,
    seed: int = 0,
    noise: float = 0.0,
    actions: str | None = None,
    reward: str = "profit",
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    allow_pickle: bool = False,
    progress: Progress | None = None,
) -> "MinariDataset":
    """Write a policy's episodes as a Minari data set in the new folder ``out``, and return it.

    It holds the env's own observations, actions and rewards, beneath any wrappers.

    Args:
        policy: Anything that ``make_policy`` takes.
        scenario: A built-in name, a path or a ``Scenario``.
        out: The data set's folder.
        episodes: How many.
        seed: Picks a range of training seeds, none of which is ever scored.
        noise: The standard deviation of normal noise that is added to each entry of a Box action.
        actions: The action mode of the data. A Box policy keeps its own. A policy that decides
            exactly, as the baselines do, takes its nearest ``"residual"`` actions unless this says
            ``"direct"`` or ``"full"``.
        reward: The env's ``reward``.
        action_mode, wrap, allow_pickle, progress: As for ``evaluate``.
    """
    for module in ("minari", "h5py"):
        require_extra("offline", module, "Recording")
    import minari
    from minari.dataset.minari_storage import MinariStorage

    first = training_seed(scoring_seeds(seed, episodes).start)
    if seed > _MOST_SEED:
        raise InputError(f"seed must be at most {_MOST_SEED:,}, not {seed:,}.")
    if not (isinstance(noise, Real) and 0 <= float(noise) < np.inf):
        raise InputError(f"noise must be a number from 0, not {noise!r}.")
    scenario = Scenario.load(scenario)
    with _new_folder(folder := Path(out)) as scratch:
        made = Playing(action_mode, wrap, allow_pickle).make(policy, scenario)
        player = _acting_in(tried(made, scenario)[0], actions, noise)
        say_assumed([(player.name, player)])
        env: Any = gym.make(
            env_id(player.view, player.version_for(scenario)),
            scenario=scenario,
            action_mode=player.action_mode,
            observation=player.observes,
            reward=reward,
        )
        storage = MinariStorage.new(
            scratch / "data", env.observation_space, env.action_space, env.spec
        )
        regrets, clairvoyant = [], False
        for index in range(episodes):
            episode = _Episode(first + index, noise)
            ending = play(beneath(player, episode.around), env.unwrapped, first + index)
            storage.update_episodes([episode.buffer(with_infos=player.version != 0)])
            regrets.append(ending.regret)
            clairvoyant |= ending.clairvoyant
            if progress is not None:
                progress(index + 1, episodes)
        storage.update_metadata(
            {
                "dataset_id": _dataset_id(folder),
                "minari_version": minari.__version__,
                "algorithm_name": player.name,
                "description": f"{player.name} on {scenario_name(scenario)}, with noise {noise:g}.",
                "requirements": ["reverselog"],
                "reverselog": {
                    "format": FORMAT,
                    "noise": float(noise),
                    "regret": float(np.mean(regrets)),
                    "clairvoyant": clairvoyant,
                    "assumed": " ".join(player.assumed),
                    "versions": installed_versions(),
                },
            }
        )
    return minari.MinariDataset(folder / "data")


def _acting_in(policy: Policy, actions: str | None, noise: float) -> Policy:
    if actions not in (None, *ACTION_MODES):
        raise unknown_name("kind of actions", actions, ACTION_MODES)
    if policy.action_mode != "full":
        if actions not in (None, policy.action_mode):
            raise InputError(
                f"Policy {policy.name!r} acts in {policy.action_mode!r}, so it cannot be recorded "
                f"in {actions!r}."
            )
        return policy
    if actions != "full":
        return boxed(policy, actions or "residual")
    if noise:
        raise InputError("noise needs Box actions, since a noisy exact decision is not feasible.")
    if policy.version == 0:
        raise InputError("Minari cannot store the exact decisions of a v0 env. Record Box actions.")
    return policy


class _Episode:
    """What passes between the env and a policy's wrappers, with the noise added on the way."""

    def __init__(self, seed: int, noise: float) -> None:
        self.seed, self.noise = seed, noise
        self.rng = np.random.default_rng([_NOISE_STREAM, seed])
        self.start: tuple[Any, ...] = ()
        self.steps: list[tuple[Any, ...]] = []

    def around(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        return _Listener(env, self)

    def buffer(self, with_infos: bool) -> Any:
        from minari.data_collector import EpisodeBuffer

        actions, observations, rewards, ended, cut, infos = zip(*self.steps, strict=True)
        return EpisodeBuffer(
            seed=self.seed,
            observations=_stacked([self.start[0], *observations]),
            actions=_stacked(actions),
            rewards=list(rewards),
            terminations=list(ended),
            truncations=list(cut),
            infos=_stacked([self.start[1], *infos]) if with_infos else {},
        )


class _Listener(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], episode: _Episode) -> None:
        super().__init__(env)
        self._episode = episode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        result = self.env.reset(seed=seed, options=options)
        self._episode.start = copy.deepcopy(result)  # a wrapper above may change it in place
        return result

    def step(self, action: Any) -> Any:
        episode, names = self._episode, self.get_wrapper_attr("action_names")
        space: Any = self.action_space
        if isinstance(space, gym.spaces.Box):
            action = checked_actions(action, space.shape, names).clip(-1, 1)
            action += episode.rng.normal(0, episode.noise, space.shape)
            action = action.clip(-1, 1).astype(np.float32)
        else:
            action = space.padded(action)
        result = self.env.step(action)
        episode.steps.append((action, *copy.deepcopy(result)))
        return result


def _stacked(values: Any) -> Any:
    if isinstance(values[0], dict):
        return {key: np.array([each[key] for each in values]) for key in values[0]}
    return np.array(values)


def _dataset_id(folder: Path) -> str:
    """Return the id under which Minari finds the folder, if the folder's name can be one."""
    name = re.sub(r"[^\w-]+", "-", folder.resolve().name)
    return name if re.search(r".-v\d+$", name) else f"{name}-v0"


@contextmanager
def _new_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, which becomes ``folder`` once it is whole."""
    check_writable(folder, folder=True)
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty, and a data set needs a folder of its own.")
    folder = folder.resolve()
    (scratch := folder.with_name(f".partial-{uuid.uuid4().hex}")).mkdir(parents=True)
    try:
        yield scratch
        if folder.exists():
            folder.rmdir()
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
