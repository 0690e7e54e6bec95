"""Reading the data files that a scenario names, so that the scenario stands alone."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from reverselog_env.scenarios.base import Settings, validate
from reverselog_env.scenarios.loading import FORMAT, PATH_KEYS
from reverselog_env.support.errors import InputError
from reverselog_env.support.files import check_format

# The key that a file's numbers go under. Those of a law are a hazard table.
_SERIES_KEYS = {"sales": "weights", "today.sales": "weights"} | dict.fromkeys(PATH_KEYS, "values")
_LAW_KEYS = ("failure", "replacement_failure", "parts", "of")

_Path = Annotated[str, BeforeValidator(lambda v: os.fspath(v) if isinstance(v, os.PathLike) else v)]
_Name = Annotated[str | None, BeforeValidator(lambda v: str(v) if isinstance(v, int) else v)]
_Codes = Annotated[  # one code stands for a list of one
    tuple[str, ...],
    BeforeValidator(lambda v: tuple(map(str, v if isinstance(v, list | tuple) else [v]))),
]


class _File(Settings):
    file: _Path

    @model_validator(mode="before")
    @classmethod
    def _as_table(cls, path: Any) -> Any:
        return {"file": path} if isinstance(path, str | os.PathLike) else path


class _Table(_File):
    date_order: Literal["day-first", "month-first"] | None = None
    sheet: str | None = None
    encoding: str | None = None

    @classmethod
    def advised(cls, message: str, table: str) -> str:
        """Say which keys of this ``table`` stand for the options of ``forecast`` in a message."""
        flags = dict.fromkeys(re.findall(r"--(?:no-)?([a-z-]+)", message))
        keys = [key for flag in flags if (key := flag.replace("-", "_")) in cls.model_fields]
        keys = [key + ".ROLE" * (key == "columns") for key in keys]
        own_flags = ("columns.ROLE", "product") if table == "records" else ()
        if not (keys := [f"{table}.{key}" for key in keys if key not in own_flags]):
            return message
        return f"{message} Here, give that as --set {'=VALUE or --set '.join(keys)}=VALUE."


class SeriesFile(_Table):
    """A column or a row of numbers in a table."""

    law: Literal["table"] | None = None
    column: str | None = None
    row: str | None = None


class RowsFile(_Table):
    """A table whose columns have roles, and whose rows can be filtered."""

    columns: dict[str, str] | None = None
    where: _Codes = ()


class RecordsFile(RowsFile):
    """A product to replay, and how to read the file that holds it."""

    product: _Name = None
    as_of: datetime.date | None = None
    shipments: _File | None = None
    working: _Codes = ()
    duration_unit: str | None = None
    chart: Literal["calendar", "age"] | None = None
    cumulative: bool | None = None
    skip_unreadable: bool = False
    sales_known: bool = False
    basis: Literal["whole", "launch"] = "whole"


def read_sources(
    settings: Mapping[str, Any], source: str
) -> tuple[dict[str, Any], RecordsFile | None]:
    """Return ``settings`` with numbers in place of files, and the records to replay, if any."""
    settings = dict(settings)
    check_format(settings.pop("format", FORMAT), FORMAT, source)
    records = settings.pop("records", None)
    return (
        {key: read_numbers(value, key, source) for key, value in settings.items()},
        None if records is None else validate(RecordsFile, records, f"{source}: records"),
    )


def read_numbers(value: Any, key: str, source: str) -> Any:
    """Return the value of a ``key``, with the numbers of any file that it names in its place."""
    if key in ("replay", "today") or not isinstance(value, Mapping | list):
        return value
    if isinstance(value, list):
        return [read_numbers(entry, key, source) for entry in value]
    if "file" not in value:
        return {name: read_numbers(entry, f"{key}.{name}", source) for name, entry in value.items()}
    if key not in _SERIES_KEYS and key.rpartition(".")[2] not in _LAW_KEYS:
        raise InputError(
            f"{source}: {key}: takes no 'file'. Only sales, prices and failure laws are read from "
            "files, so write these numbers into the scenario."
        )
    from reverselog_env.records import read_series  # loads pandas

    table = validate(SeriesFile, value, f"{source}: {key}")
    try:
        numbers = read_series(table.file, **table.model_dump(exclude={"file", "law"})).tolist()
    except InputError as error:
        raise InputError(table.advised(f"{source}: {key}: {error}", key)) from None
    return (
        {_SERIES_KEYS[key]: numbers} if key in _SERIES_KEYS else {"law": "table", "hazard": numbers}
    )
