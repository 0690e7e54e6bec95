"""A run of RL Baselines3 Zoo, whose folder describes the env that it trained in."""

import contextlib
import functools
import pkgutil
from pathlib import Path
from typing import Any, Self

import yaml
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from reverselog_baselines.policies.base import Wrap
from reverselog_baselines.policies.foreign.fitting import (
    Known,
    check_age,
    fitting,
    shape_of,
    steering_in,
)
from reverselog_baselines.policies.foreign.training import Training, training_in
from reverselog_env import InputError, Scenario
from reverselog_env.ids import ENV_IDS, TASK_IDS


class ZooRun:
    """``ENV_ID/config.yml``, ``args.yml`` and ``vecnormalize.pkl``, beside the archives."""

    def __init__(self, settings: Path) -> None:
        self._settings, self.final_archive = settings, settings.with_name(f"{settings.name}.zip")
        self._config = _read(settings / "config.yml")
        self._arguments = _read(settings / "args.yml") if (settings / "args.yml").exists() else {}

    @classmethod
    def find(cls, folder: Path) -> Self | None:
        """Return the run in ``folder``, if it holds one."""
        found = [path.parent for path in folder.glob("*-v[0-9]*/config.yml")]
        return cls(found[0]) if len(found) == 1 else None

    def statistics(self) -> Path | None:
        """Return the file of its ``VecNormalize``, if it had one."""
        path = self._settings / "vecnormalize.pkl"
        if self._config.get("normalize") and not path.is_file():
            raise InputError(f"{path}: is missing, and the run was trained with normalisation.")
        return path if path.is_file() else None

    def wrap(self) -> Wrap | None:
        """Return what puts its Gymnasium wrappers around an env."""
        wrappers = self._wrappers("env_wrapper")
        return functools.partial(_apply, wrappers) if wrappers else None

    def training(
        self, model: Any, scenario: Scenario, wrap: Wrap | None, statistics: VecNormalize | None
    ) -> Training:
        """Rebuild its ``VecEnv`` in the Zoo's order, and return what that tells."""
        given = (self._config.get("env_kwargs") or {}) | (self._arguments.get("env_kwargs") or {})
        env_id = str(self._arguments.get("env", self._settings.name)).rpartition(":")[2]
        known = Known(given.get("view"), given.get("version"), given.get("observation"))
        known = known.or_else(Known(*ENV_IDS.get(env_id, ())))
        check_age(str(self._settings.parent), known.version, scenario)
        own_mode = getattr(model.action_space, "action_mode", None) or "residual"
        mode = given.get("action_mode", TASK_IDS[env_id][1] if env_id in TASK_IDS else own_mode)
        setups, steering = known.setups(mode, scenario), steering_in(model.action_space)
        if env_id in ENV_IDS or env_id in TASK_IDS:
            return training_in(self._rebuild(setups[0].env(scenario, wrap, steering), statistics))
        # An id of the user's own may have set anything, so the model's spaces decide.
        for setup in fitting(setups, scenario, wrap, model.action_space):
            with contextlib.suppress(InputError):
                envs = self._rebuild(setup.env(scenario, wrap, steering), statistics)
                if shape_of(envs.observation_space) == shape_of(model.observation_space):
                    break
        else:
            envs = self._rebuild(setups[0].env(scenario, wrap, steering), statistics)
        training = training_in(envs)
        training.known, training.env, training.action_mode = False, known, given.get("action_mode")
        return training

    def _rebuild(self, env: Any, statistics: VecNormalize | None) -> Any:
        envs = _apply(self._wrappers("vec_env_wrapper"), DummyVecEnv([lambda: env]))
        if statistics is not None:
            if shape_of(statistics.observation_space) != shape_of(envs.observation_space):
                raise InputError(f"{self._settings}: its normalisation does not fit the env.")
            vars(statistics)["venv"] = None  # it refuses a second env
            statistics.set_venv(envs)
            envs = statistics
        frames = self._config.get("frame_stack")
        return VecFrameStack(envs, frames) if frames else envs

    def _wrappers(self, key: str) -> list[Any]:
        """Each is a class, a dotted name, or a table from a dotted name to its arguments."""
        entries, wrappers = self._config.get(key) or [], []
        for entry in entries if isinstance(entries, list) else [entries]:
            name, arguments = next(iter(entry.items())) if isinstance(entry, dict) else (entry, {})
            try:
                kind = pkgutil.resolve_name(name) if isinstance(name, str) else name
            except (ImportError, AttributeError, ValueError) as error:
                raise InputError(
                    f"{self._settings / 'config.yml'}: {key} {name} cannot be imported ({error})."
                ) from None
            wrappers.append(functools.partial(kind, **arguments or {}))
        return wrappers


def _apply(wrappers: list[Any], env: Any) -> Any:
    for wrapper in wrappers:
        env = wrapper(env)
    return env


def _read(path: Path) -> dict[str, Any]:
    """The Zoo writes Python objects into its YAML, which so takes as much trust as a pickle."""
    try:
        return dict(yaml.unsafe_load(path.read_text(encoding="utf-8")))
    except (yaml.YAMLError, OSError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not an RL Zoo file ({error}).") from None
