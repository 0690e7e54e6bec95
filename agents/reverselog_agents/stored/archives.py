"""Stable-Baselines3 archives. They are pickles, so this is reached only with the user's consent."""

import hashlib
import inspect
import pickle
import re
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import ConstantSchedule
from stable_baselines3.common.vec_env import VecNormalize

from reverselog_agents.stored.agent import ARCHIVE, CARD, Agent
from reverselog_agents.stored.zoo import ZooRun
from reverselog_baselines import Policy
from reverselog_baselines.policies.foreign.fitting import Known
from reverselog_baselines.policies.foreign.plain import Options
from reverselog_baselines.policies.foreign.sb3 import SB3Model
from reverselog_baselines.policies.foreign.stages import Normalise
from reverselog_baselines.policies.foreign.training import (
    Training,
    env_seeds_in,
    shows_normalisation,
)
from reverselog_env import InputError, Scenario

# Acting needs none of these, and they are the likeliest not to unpickle in another Python.
_SKIPPED = dict.fromkeys(("learning_rate", "lr_schedule", "clip_range", "clip_range_vf"))


def archive_policy(path: Path, scenario: Scenario, options: Options) -> Policy:
    """Return the model in an archive, or in a folder with one, as it was trained."""
    run = ZooRun.find(path if path.is_dir() else path.parent)
    archive = _find_archive(path, run)
    model, saved = _load(archive)
    is_ours = archive.name == ARCHIVE and archive.with_name(CARD).exists()  # from `train`
    agent, assumed = Agent(archive.parent, archive.name) if is_ours else None, []
    told = {key: getattr(agent, key) for key in ("action_mode", "view", "version") if agent}
    told |= saved  # its owner may have set these on the model
    for key in told.keys() & {"action_mode", *Known._fields}:
        setattr(model, key, told[key])
    if run is not None:
        statistics = run.statistics()
        options = options._replace(wrap=options.wrap or run.wrap())
        training = run.training(model, scenario, options.wrap, _load_statistics(statistics))
        if statistics is not None and archive != run.final_archive:
            assumed.append(f"The run's last saved normalisation is assumed to fit {archive.name}.")
    else:
        training = Training(normalised=shows_normalisation(saved))
        statistics = _statistics_beside(archive) if training.normalised else None
        if (source := _load_statistics(statistics)) is not None:
            training = Training(stages=[Normalise(source)] if source.norm_obs else [])
            assumed.append(f"It is assumed to have been normalised as {statistics} says.")
    training.steps = saved.get("num_timesteps") or None
    training.env_seeds = env_seeds_in(saved)
    policy = SB3Model(str(path), model, training, scenario, options)
    if agent is not None:  # whose envs had seeds of their own
        policy.trained_on, policy.training_env_seeds = agent.trained_on, ()
    policy.assumed += tuple(assumed)
    digest = hashlib.sha256(b"".join(each.read_bytes() for each in (archive, statistics) if each))
    policy.weights_id = f"{archive.name} {digest.hexdigest()[:12]}"
    return policy


def _find_archive(path: Path, run: ZooRun | None) -> Path:
    if not path.is_dir():
        return path
    found = sorted(path.glob("*.zip"))
    for preferred in (run.final_archive, path / "best_model.zip") if run else ():
        if preferred in found:
            return preferred
    if len(found) > 1:
        names = ", ".join(each.name for each in found[:5])
        raise InputError(f"{path}: holds several archives ({names}). Name one of them.")
    return found[0]


def _load(archive: Path) -> tuple[Any, dict[str, Any]]:
    """Return an archive's policy and attributes. It does not name its algorithm, nor need to."""
    try:
        saved, weights, _ = load_from_zip_file(archive, custom_objects=_SKIPPED, device="cpu")
        if saved is None:
            raise ValueError("it has no data")
        kind = saved["policy_class"]
        if kind.__module__.startswith("sbx."):
            raise InputError(
                f"{archive}: is an sbx archive, which does not name its algorithm. Load it, as in "
                "sbx.PPO.load(path), and pass the model."
            )
        usual = {"lr_schedule": ConstantSchedule(0.0), "use_sde": saved.get("use_sde", False)}
        takes = {
            name for each in kind.__mro__ for name in inspect.signature(each.__init__).parameters
        }
        arguments = {key: usual[key] for key in usual.keys() & takes} | saved["policy_kwargs"]
        with torch.random.fork_rng(devices=[]):  # leave the user's random numbers alone
            model = kind(saved["observation_space"], saved["action_space"], **arguments)
        model.load_state_dict(weights["policy"])
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{archive}: needs a module that cannot be imported ({error}).") from None
    except Exception as error:  # a pickle can raise anything
        raise InputError(f"{archive}: not a whole Stable-Baselines3 archive ({error!r}).") from None
    return model, saved


def _statistics_beside(archive: Path) -> Path | None:
    """Return the ``VecNormalize`` file that is named for this archive, or else the only one."""
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", archive.stem)
    for stem in (checkpoint, f"{archive.stem}_vecnormalize", f"{archive.stem}_vec_normalize"):
        if stem != archive.stem and (path := archive.with_name(f"{stem}.pkl")).is_file():
            return path
    found = [
        path
        for path in archive.parent.glob("*.pkl")
        if re.fullmatch(r"vec[_-]?norm(alize)?(_stats)?", path.stem, re.IGNORECASE)
    ]
    return found[0] if len(found) == 1 else None


def _load_statistics(path: Path | None) -> VecNormalize | None:
    if path is None:
        return None
    try:
        source = pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"{path}: not a whole VecNormalize file ({error!r}).") from None
    if not isinstance(source, VecNormalize):
        raise InputError(f"{path}: holds a {type(source).__name__}, not a VecNormalize.")
    return source
