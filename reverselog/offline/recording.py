"""A policy's episodes as a Minari data set."""

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from reverselog.offline.folders import new_folder, placed
from reverselog.offline.listening import Listener, episode_of
from reverselog.suite.entrants import Playing, tried
from reverselog_baselines import Policy
from reverselog_baselines.imitation.boxed import beneath, boxed
from reverselog_baselines.policies.base import Wrap
from reverselog_baselines.policies.foreign.plain import Alias
from reverselog_baselines.scoring.episodes import play
from reverselog_baselines.scoring.evaluation import Progress, scoring_seeds
from reverselog_baselines.scoring.naming import say_assumed, scenario_name
from reverselog_baselines.seeds import tape_keys, training_seed
from reverselog_env import InputError, Scenario
from reverselog_env.envs.settings import ACTION_MODES, ScenariosLike
from reverselog_env.ids import TASK_MODES, TASKS, env_id, read_task_id, task_id
from reverselog_env.scenarios.limits import MAX_PERIODS
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.errors import check_name, check_number
from reverselog_env.support.versions import installed_versions

if TYPE_CHECKING:
    from minari import MinariDataset

FORMAT = 1
_MOST_SEED = 2**26  # a data set keeps each episode's seed in 64 bits


def record(
    policy: Any,
    scenario: ScenariosLike = "default",
    *,
    out: str | os.PathLike[str],
    episodes: int = 100,
    seed: int = 0,
    noise: float = 0.0,
    actions: str | None = None,
    reward: str | None = None,
    dataset_id: str | None = None,
    action_mode: str | None = None,
    wrap: Wrap | str | None = None,
    allow_pickle: bool = False,
    progress: Progress | None = None,
) -> "MinariDataset":
    """Write a policy's episodes as a Minari data set in the new folder ``out``, and return it.

    It holds the env's own observations, actions and rewards, beneath any wrappers.

    Args:
        policy: Anything that ``make_policy`` takes.
        scenario: A task id, or anything that an env takes: a scenario, a list or a family.
        out: The data set's folder.
        episodes: How many.
        seed: Picks a range of training seeds, none of which is ever scored.
        noise: The standard deviation of normal noise that is added to each entry of a Box action.
        actions: The action mode of the data. A Box policy keeps its own. A policy that decides
            exactly, as the baselines do, takes its nearest actions in the task id's mode, or else
            in ``"residual"``, unless this names another mode.
        reward: The env's ``reward``. By default it is the id's own.
        dataset_id: What Minari is to call it. By default that follows from ``out``.
        action_mode, wrap, allow_pickle, progress: As for ``evaluate``.
    """
    folder, name = placed(Path(out), dataset_id)
    playing = Playing(action_mode, wrap, allow_pickle)
    import minari
    from minari.dataset.minari_storage import MinariStorage

    first = training_seed(scoring_seeds(seed, episodes).start)
    if seed > _MOST_SEED:
        raise InputError(f"seed must be at most {_MOST_SEED:,}, not {seed:,}.")
    check_number("noise", noise)
    scenario, actions = read_task_id(scenario, actions)
    mix = Mix(scenario)
    subject = scenario_name(mix.only) if mix.only else mix.name

    @functools.lru_cache(maxsize=32)
    def player_for(drawn: Scenario) -> Policy:
        return _acting_in(tried(playing.make(policy, drawn), drawn)[0], actions, noise, mix)

    with new_folder(folder) as scratch:
        players = (player_for(mix.draw(int(k))) for k in tape_keys(range(first, first + episodes)))
        regrets, clairvoyant, env = [], False, None
        for index, player in enumerate(players):
            if env is None:
                say_assumed([(player.name, player)])
                env = _env_for(player, mix, reward)
                storage = MinariStorage.new(
                    scratch / "data", env.observation_space, env.action_space, env.spec
                )
            heard: list[Any] = []
            listen = functools.partial(Listener, seed=first + index, noise=noise, heard=heard)
            ending = play(beneath(player, listen), env.unwrapped, first + index)
            storage.update_episodes([episode_of(heard, first + index, player.version != 0)])
            regrets.append(ending.regret)
            clairvoyant |= ending.clairvoyant
            if progress is not None:
                progress(index + 1, episodes)
        storage.update_metadata(
            {
                "dataset_id": name,
                "minari_version": minari.__version__,
                "algorithm_name": player.name,
                "description": f"{player.name} on {subject}, with noise {noise:g}.",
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


def _env_for(player: Policy, mix: Mix, reward: str | None) -> Any:
    """Return the env under an id that makes it again, with a step limit that it never reaches."""
    mode, only = player.action_mode, mix.only
    options: dict[str, Any] = {"observation": player.observes} | (
        {"reward": reward} if reward else {}
    )
    if only is None and player.observes == "counts":
        raise InputError("Counts have other shapes in each scenario. Record one, or Box actions.")
    if mode not in TASK_MODES:
        name = env_id(player.view, player.version_for(mix.examples()[0]))
        limit = only.periods + 1 if only else MAX_PERIODS + 1
        return gym.make(name, limit, scenario=only or mix.members, action_mode=mode, **options)
    options |= player.steering or {}
    if only and only.name in TASKS and only == Scenario.load(only.name):
        return gym.make(task_id(only.name, mode), **options)
    return gym.make(task_id(None, mode), scenario=only or mix.members, **options)


def _acting_in(policy: Policy, actions: str | None, noise: float, mix: Mix) -> Policy:
    check_name("kind of actions", actions, (*ACTION_MODES, *TASK_MODES), optional=True)
    if policy.version == 0 and mix.only is None:
        raise InputError(f"Policy {policy.name!r} is for a v0 env. A list or a family needs v1.")
    if actions is not None and actions != policy.action_mode:
        for mode in (mode for mode in ("full", actions) if mode in policy.other_modes):
            observes = "counts" if mode == "full" else "vector"
            policy = Alias(policy, action_mode=mode, observes=observes)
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
