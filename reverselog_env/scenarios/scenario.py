"""The scenario: every setting of the model, validated and immutable."""

import os
import textwrap
from collections.abc import Mapping
from typing import Any, Self

import tomli_w
from pydantic import model_validator

from reverselog_env.scenarios.base import validate
from reverselog_env.scenarios.consistency import check_consistency
from reverselog_env.scenarios.keys import Keys
from reverselog_env.scenarios.loading import FORMAT, apply_overrides, read_settings
from reverselog_env.scenarios.sources import read_sources
from reverselog_env.support.errors import InputError

_WIDTH = 96  # of a comment in a file


class Scenario(Keys):
    """The market, the contracts and the prices that episodes are drawn from.

    Times are in periods and money is per device. Every key has a default, and the defaults are
    the ``default`` scenario.

    >>> Scenario.load("default", devices=20_000).devices
    20000
    """

    @classmethod
    def load(
        cls,
        source: "str | os.PathLike[str] | Mapping[str, Any] | Scenario" = "default",
        /,
        **overrides: Any,
    ) -> "Scenario":
        """Return a built-in scenario, a TOML file, a dict or a scenario, with some keys changed.

        A dotted key such as ``"failure.mean"`` changes one entry of a table. ``records`` and
        ``product`` replay a file of real records.
        """
        if isinstance(source, Scenario):
            if not overrides:
                return source
            settings, label = source.to_dict(), source.name
        else:
            settings, label = read_settings(source, cls().to_dict())
        settings = apply_overrides(settings, overrides, cls().to_dict())
        for key in overrides if "records" in settings else ():
            if key.partition(".")[0] in ("devices", "sales", "regret_share", "extended_share"):
                raise InputError(f"{label}: {key} cannot be set, since the records decide it.")
        return cls.from_dict(settings, label)

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], source: str = "scenario") -> "Scenario":
        """Return the scenario that ``to_dict`` describes. ``source`` starts any error."""
        settings, records = read_sources(settings, source)
        if isinstance(today := settings.get("today"), Mapping) and "lives" not in today:
            from reverselog_env.scenarios.depot.reading import DepotReader  # loads pandas

            settings = DepotReader(settings, source).settings()
        if records is None:
            return validate(cls, settings, source)
        from reverselog_env.scenarios.replay import replay_settings  # loads pandas

        # The records supply the basis, so an estimator may be named without one.
        learning = settings.get("learning")
        named = isinstance(learning, Mapping) and "basis" not in learning
        choice = settings.pop("learning") if named else {}
        checked = validate(cls, settings, source).model_dump(mode="json", exclude_none=True)
        replayed = replay_settings(checked, records, source)
        return validate(cls, replayed | {"learning": replayed["learning"] | choice}, source)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Any:
        """As ``load``. Pydantic's own would not validate, and compiled code trusts a scenario."""
        return self.load(self, **update or {})

    def same_model(self, other: "Scenario") -> bool:
        """Return whether the two differ in nothing but name and description."""
        keys = type(self).model_fields.keys() - {"name", "description"}
        return self is other or all(getattr(self, key) == getattr(other, key) for key in keys)

    def to_dict(self) -> dict[str, Any]:
        """Return every setting as plain data, with the format's version."""
        return {"format": FORMAT, **self.model_dump(mode="json", exclude_none=True)}

    def to_toml(self) -> str:
        """Return a commented file that loads as this scenario."""
        comments = {key: field.description for key, field in type(self).model_fields.items()}
        settings, blocks = self.to_dict(), []
        settings |= {key: None for key in comments if key not in settings}
        # TOML wants the plain keys before the first table.
        for key, value in sorted(settings.items(), key=lambda item: isinstance(item[1], dict)):
            comment = textwrap.wrap(comments.get(key) or "", _WIDTH)
            text = f'# {key} = "none"\n' if value is None else tomli_w.dumps({key: value})
            blocks.append("".join(f"# {line}\n" for line in comment) + text)
        return "\n".join(blocks)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_consistency(self)
        return self


def own_settings(scenario: Scenario) -> dict[str, Any]:
    """Return those that are not defaults. A hash of them outlasts a later release's new keys."""
    defaults = Scenario().to_dict()
    return {key: value for key, value in scenario.to_dict().items() if defaults.get(key) != value}
