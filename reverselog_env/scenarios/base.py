"""Validated, immutable tables of settings, with errors that name the key."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from reverselog_env.scenarios.limits import MAX_PERIODS
from reverselog_env.support.errors import InputError, unknown_name

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(ge=1e-9, le=1e12)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Duration = Annotated[int, Field(ge=1, le=MAX_PERIODS)]
Delay = Annotated[int, Field(ge=0, le=MAX_PERIODS)]
Moment = Annotated[int, Field(ge=-MAX_PERIODS, le=MAX_PERIODS)]  # negative only before a `today`

# What the positions of a list stand for, and the number of the first.
_POSITIONS = {"values": ("period", 0), "weights": ("period", 0), "hazard": ("age", 1)}


class Settings(BaseModel):
    """A TOML table. Unknown keys, NaN, and true or false in place of a number are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        fields = cls.model_fields
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if key not in fields:
                raise unknown_name("key", key, fields)
            if isinstance(value, bool) and fields[key].annotation not in (bool, bool | None):
                raise ValueError(f"{key} cannot be {str(value).lower()}.")
        return table


Table = TypeVar("Table", bound=Settings)


def validate(kind: type[Table], table: Mapping[str, Any], source: object) -> Table:
    """Build ``kind`` from ``table``, or raise an error that starts with ``source``."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        problems = [_describe(problem) for problem in error.errors()]
        # A list whose one entry is wrong is also reported as too short.
        problems = [line for line in problems if "after validation" not in line] or problems
        raise InputError(f"{source}: " + "\n".join(problems[:5])) from None


def _describe(problem: Any) -> str:
    place, previous = "", ""
    for step in problem["loc"]:
        if isinstance(step, int):
            unit, first = _POSITIONS.get(previous, ("entry", 1))
            place += f" ({unit} {step + first})"
        else:
            place, previous = f"{place}.{step}" if place else step, step
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "is required."
    elif problem["type"] == "literal_error":
        known = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        cause = str(unknown_name("value", problem["input"], known))
    elif problem["type"] == "model_type":
        cause = f"should be a table, not {problem['input']!r:.60}."
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}."
    return f"{place}: {cause}" if place else cause
