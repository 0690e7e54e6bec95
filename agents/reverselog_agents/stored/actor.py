"""A trained policy network as plain arrays."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reverselog_env import InputError
from reverselog_env.support.arrays import Floats
from reverselog_env.support.files import atomic_path

_ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}
# An entry that hardly varies in training must not blow up in another scenario.
_LEAST_SCALE = 0.2


def standardising(sample: Floats) -> tuple[Floats, Floats]:
    """Return the centre and the scale for observations like those in ``sample``."""
    sample = sample.astype(np.float64)
    return sample.mean(axis=0), np.maximum(sample.std(axis=0), _LEAST_SCALE)


@dataclass(frozen=True, eq=False)
class Actor:
    """Standardise the observation, apply the layers, and bring the result into [-1, 1].

    ``regret`` is the validation score for which these weights were kept, and ``steps`` is how long
    they had trained. They are stored with the weights so that the two cannot disagree.
    """

    centre: Floats
    scale: Floats
    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]
    activation: str
    squash: bool  # by tanh, rather than by clipping
    regret: float = float("inf")
    steps: int = 0

    def __call__(self, observations: Floats) -> Floats:
        """Return the deterministic action for an observation, or for each row of a batch."""
        # A product of its own for each row rounds the same in a batch of any size.
        values = self.unbounded(np.asarray(observations)[..., None, :])[..., 0, :]
        return np.tanh(values) if self.squash else values.clip(-1, 1)

    def unbounded(self, observations: Floats) -> Floats:
        """Return the last layer's values."""
        values: Floats = (observations - self.centre) / self.scale
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = _ACTIVATIONS[self.activation](values @ weight + bias)
        return values @ self.weights[-1] + self.biases[-1]

    def save(self, path: Path) -> None:
        """Write an ``.npz`` file atomically."""
        arrays = {key: value for key, value in vars(self).items() if not isinstance(value, tuple)}
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= {f"weight_{layer}": weight, f"bias_{layer}": bias}
        with atomic_path(path) as scratch:
            np.savez_compressed(scratch, **arrays)

    @classmethod
    def load(cls, path: Path, inputs: int, outputs: int) -> "Actor":
        """Read what ``save`` wrote, and check that it maps ``inputs`` values to ``outputs``."""
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                layers = range(sum(name.startswith("weight_") for name in arrays))
                actor = cls(
                    arrays["centre"],
                    arrays["scale"],
                    tuple(arrays[f"weight_{layer}"] for layer in layers),
                    tuple(arrays[f"bias_{layer}"] for layer in layers),
                    *(arrays[name].item() for name in ("activation", "squash", "regret", "steps")),
                )
            action = actor(np.zeros(inputs, np.float32))
        except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: not a whole actor ({error}).") from None
        if action.shape != (outputs,) or not np.isfinite(action).all():
            raise InputError(f"{path}: its weights do not give {outputs} finite action entries.")
        return actor
