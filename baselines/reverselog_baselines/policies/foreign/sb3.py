"""Stable-Baselines3 models, played as they were trained."""

import functools
import itertools
from typing import Any

import gymnasium as gym
import numpy as np

from reverselog_baselines.policies.base import Policy, Wrap
from reverselog_baselines.policies.foreign.fitting import (
    ASK_FOR_WRAP,
    Known,
    Setup,
    check_age,
    fitting,
    same_space,
    shape_of,
    some_observations,
    steering_in,
    too_old,
)
from reverselog_baselines.policies.foreign.networks import digest_of
from reverselog_baselines.policies.foreign.plain import ASSUMED_MODE, Options, Predict
from reverselog_baselines.policies.foreign.stages import Normalise, Stage, Staged, run_stages
from reverselog_baselines.policies.foreign.training import Training
from reverselog_baselines.policies.foreign.wrapping import layers, normalisers
from reverselog_baselines.policies.resetting import call_reset
from reverselog_env import InputError, Scenario

_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_ASK_FOR_STATISTICS = (
    "Pass wrap=lambda env: VecNormalize.load(FILE, DummyVecEnv([lambda: env])), or keep them "
    "beside its archive as vecnormalize.pkl and pass the archive's path."
)


class SB3Model(Policy):
    """A model or its policy, with its normalisation, frame stack, memory and action masks."""

    def __init__(
        self, name: str, model: Any, training: Training, scenario: Scenario, options: Options
    ) -> None:
        self.name, self.wrap, self.training_steps = name, options.wrap, training.steps
        self.trained_on = getattr(model.action_space, "scenarios", None)
        self.training_env_seeds = training.env_seeds
        if self.wrap is not None and training.moments:
            self.wrap = functools.partial(_with_moments, self.wrap, training.moments)
        self.action_mode = self._find_mode(model, training, options.action_mode)
        if self.action_mode == "steering":
            self.steering = steering_in(model.action_space) or training.steering
        self._setup = self._find_setup(model, training, scenario, options.newest)
        self._setup.give_to(self)
        env = self._setup.env(scenario, self.wrap, self.steering)
        self._stages = self._stages_left(training, env, scenario)
        self._check_wrappers(training, env, scenario)
        self._check_spaces(model, env)
        # The policy alone acts as the model does, and goes to a worker without env or buffers.
        standard = _is_standard(model.predict) and not hasattr(model, "reset")
        self._model = getattr(model, "policy", model) if standard else model
        self._predict, self._first, self._masks = Predict(self._model), True, None
        self.batched = (
            standard
            and _is_standard(self._model.predict)
            and not hasattr(self._model, "lstm_actor")
            and all(isinstance(stage, Normalise) for stage in self._stages)
            and type(self._model).__module__.startswith(_LIBRARIES)
        )

    def reset(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        if hasattr(self._model, "reset"):
            call_reset(self._model.reset, env, seed)
        self._predict.forget()
        self._first = True
        masked = "action_masks" in self._predict.takes and env.has_wrapper_attr("action_masks")
        self._masks = env.get_wrapper_attr("action_masks") if masked else None

    def __call__(self, observation: Any) -> Any:
        seen, self._first = run_stages(self._stages, observation, self._first), False
        return self._predict(seen, **{"action_masks": self._masks()} if self._masks else {})

    def weights_digest(self) -> str:
        """Return a hash of its weights."""
        return digest_of(getattr(self._model, "policy", self._model))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_masks": None}  # it belongs to the last episode's env

    def _refuse(self, cause: str) -> InputError:
        return InputError(f"Policy {self.name!r} {cause}")

    def _find_mode(self, model: Any, training: Training, asked: str | None) -> str:
        if hasattr(model, "action_mode"):
            return str(model.action_mode)
        trained = getattr(model.action_space, "action_mode", training.action_mode)
        if trained and asked and trained != asked:
            raise self._refuse(
                f"was trained with action_mode={trained!r}, not {asked!r}. Leave action_mode out."
            )
        if not (trained or asked):
            self.assumed += (ASSUMED_MODE,)
        return trained or asked or "residual"

    def _find_setup(
        self, model: Any, training: Training, scenario: Scenario, newest: bool
    ) -> Setup:
        """Return the env that it was trained in, from its spaces where nothing else tells."""
        known = Known.stated_by(model).or_else(training.env)
        check_age(self.name, known.version, scenario)
        setups = known.setups(self.action_mode, scenario, newest)
        if len(setups) == 1:
            return setups[0]
        observed = [model.observation_space, *(stage.takes for stage in training.stages)]
        spaces = (self.wrap, model.action_space, observed)
        if fits := list(fitting(setups, scenario, *spaces)):
            if len({setup[2:] for setup in fits}) > 1:
                self.assumed += (
                    f"Its spaces fit several envs, and version {fits[0].version}, observing the "
                    f"{fits[0].observes}, is assumed; set its version and observes to settle that.",
                )
            return fits[0]
        if known.version is None and scenario.needs_version_1():
            earlier = known._replace(version=0).setups(self.action_mode, Scenario())
            if any(fitting(earlier, Scenario(), *spaces)):
                raise too_old(self.name, scenario)
        # The nearest one gives the clearest refusal.
        nearest = itertools.chain(
            fitting(setups, scenario, self.wrap, model.action_space),
            fitting(setups, scenario, self.wrap, None, observed),
            setups,
        )
        return next(nearest)

    def _stages_left(self, training: Training, env: Any, scenario: Scenario) -> list[Stage]:
        """Return the training's stages, less those that ``wrap`` applies itself."""
        stages = training.stages
        given = [stage for each in layers(env) if isinstance(each, Staged) for stage in each.stages]
        if any(isinstance(stage, Normalise) and stage.untrained for stage in given or stages):
            raise self._refuse(f"has a VecNormalize without statistics. {_ASK_FOR_STATISTICS}")
        if given and stages and list(map(type, given)) != list(map(type, stages)):
            raise self._refuse(
                "was trained under other VecEnv wrappers than wrap returns. Its own are applied "
                "for it, so leave them out of wrap."
            )
        if given or not stages:
            return []
        if self.wrap is None or not isinstance(stages[0], Normalise):
            return stages
        seen, raw = self._first_observations(env, scenario)
        if shape_of(seen) != shape_of(raw) or _close(seen, raw, 1e-8):
            return stages
        if shape_of(stages[0].space) == shape_of(raw) and _close(seen, stages[0](raw, True), 1e-4):
            return stages[1:]
        if not (training.changing or training.doubtful):
            self.assumed += ("Its own normalisation is applied after wrap, so wrap must add none.",)
        return stages

    def _first_observations(self, env: Any, scenario: Scenario) -> tuple[Any, Any]:
        """Return one observation as it is with ``wrap`` and without."""
        bare = self._setup.env(scenario, None, self.steering)
        return some_observations(env, 1)[0], some_observations(bare, 1)[0]

    def _check_wrappers(self, training: Training, env: Any, scenario: Scenario) -> None:
        if any(layer.obs_rms.count < 1 for layer in normalisers(env)):
            raise self._refuse(
                "has a NormalizeObservation without statistics, and scoring gathers none. In "
                "wrap, set the wrapper's obs_rms to that of the one from training."
            )
        if training.normalised and not self._stages and not self._wrap_scales(env, scenario):
            raise self._refuse(
                f"was trained under VecNormalize, and needs its statistics. {_ASK_FOR_STATISTICS}"
            )
        if training.attached:
            self.assumed += ("The env that it was loaded with is assumed to be as in training.",)
        if self.wrap is not None:
            return
        if training.changing:
            raise self._refuse(f"was trained inside {', '.join(training.changing)}. {ASK_FOR_WRAP}")
        if training.doubtful:
            self.assumed += (
                f"It was trained inside {', '.join(training.doubtful)}, which is assumed to change "
                "neither observations nor actions; otherwise pass wrap= (--wrap).",
            )
        elif not training.known:
            self.assumed += (
                "It has no training env, so it is assumed to need no "
                f"{'other wrappers' if self._stages else 'wrappers and no normalisation'}; "
                "otherwise pass wrap= (--wrap).",
            )

    def _wrap_scales(self, env: Any, scenario: Scenario) -> bool:
        """Return whether ``wrap`` may stand for a lost ``VecNormalize``."""
        if self.wrap is None:
            return False
        if _close(*self._first_observations(env, scenario), 0):
            self.assumed += (
                "It was trained under VecNormalize, and wrap leaves observations as they are, so "
                "only rewards are assumed to have been normalised.",
            )
        elif not any(isinstance(layer, Staged) for layer in layers(env)):
            self.assumed += (
                "It was trained under VecNormalize, and wrap is assumed to apply those statistics.",
            )
        return True

    def _check_spaces(self, model: Any, env: Any) -> None:
        observed = self._stages[-1].space if self._stages else env.observation_space
        first = self._stages[0] if self._stages else None
        pairs = [
            ("acts in", model.action_space, env.action_space, True),
            # Other bounds betray a wrapper. One that is given need not state the same bounds.
            ("observes", model.observation_space, observed, self.wrap is None),
        ]
        if isinstance(first, Normalise):
            pairs.append(("observes", first.space, env.observation_space, self.wrap is None))
        for verb, own, found, bounds in pairs:
            if not same_space(own, found, bounds=bounds):
                raise self._refuse(
                    f"{verb} {own!s:.100}, but the env has {found!s:.100}. {ASK_FOR_WRAP}"
                )


def _close(one: Any, other: Any, tolerance: float) -> bool:
    if shape_of(one) != shape_of(other):
        return False
    if isinstance(one, dict):
        return all(_close(one[key], other[key], tolerance) for key in one)
    return np.allclose(one, other, atol=tolerance)


def _is_standard(predict: Any) -> bool:
    return getattr(predict, "__module__", "").startswith(_LIBRARIES)


def _with_moments(wrap: Wrap, moments: list[Any], env: gym.Env[Any, Any]) -> Any:
    """Apply ``wrap``, and give its new ``NormalizeObservation`` the statistics from training."""
    outer = wrap(env)
    for layer, trained in zip(normalisers(outer), moments, strict=False):
        if layer.obs_rms.count < 1:
            layer.obs_rms = trained
    return outer
