"""Telling what kind of file a source is, and opening it."""

import io
import os
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from reverselog_env.records.cells import cell_text, fold
from reverselog_env.records.sheets import FrameSheet, Sheet, TextSheet
from reverselog_env.support.errors import InputError, unknown_name
from reverselog_env.support.files import decode, read_bytes

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

# In Windows-1252 these are signs of another code page, or of UTF-8 with a damaged byte.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def open_sheets(source: Source, limit: int, sheet: str | None, encoding: str | None) -> list[Sheet]:
    """Return the grids in ``source``: one, or each of a workbook's. ``limit`` is in bytes."""
    if isinstance(source, pd.DataFrame):
        return [FrameSheet(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a DataFrame, not {type(source).__name__}.")
    path = Path(source)
    data = read_bytes(path, limit)
    if data.startswith(b"PK\x03\x04"):
        return _open_workbook(path, data, limit, sheet)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"%PDF")):
        raise InputError(f"{path}: is not CSV, TSV or xlsx. Save it as one of those, unlocked.")
    if sheet is not None:
        raise InputError(f"{path}: is not a workbook, so it has no sheet {sheet!r}.")
    text, encoding = _decode(path, data, encoding)
    if not text or text.isspace():
        raise InputError(f"{path}: is empty.")
    return [TextSheet(str(path), text, encoding)]


def _decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str]:
    if encoding is not None:
        try:
            return data.decode(encoding).removeprefix("\ufeff"), encoding
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{path}: cannot be read as {encoding!r} ({error}).") from None
    text, encoding = decode(data)
    if encoding == "windows-1252" and (doubt := _NOT_WESTERN.search(data)):
        line = data.count(b"\n", 0, doubt.start()) + 1
        raise InputError(
            f"{path}: the encoding is not UTF-8 throughout, and line {line} does not look like "
            "Windows-1252. Save the file as UTF-8, or name its encoding, as in --encoding cp1251."
        )
    return text, encoding


def _open_workbook(path: Path, data: bytes, limit: int, wanted: str | None) -> list[Sheet]:
    import openpyxl

    try:
        _check_archive(path, data, limit)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = [page for page in book if wanted is None or fold(page.title) == fold(wanted)]
            if not pages:
                raise unknown_name("sheet", wanted, book.sheetnames)
            return [Sheet(f"{path}, sheet {page.title!r}", "xlsx", _grid(page)) for page in pages]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise InputError(f"{path}: is not a readable xlsx workbook ({error}).") from None


def _check_archive(path: Path, data: bytes, limit: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > limit:
            raise InputError(
                f"{path}: unpacks to {size / 1e6:,.0f} MB, past the {limit / 1e6:g} MB limit. "
                "Save it as CSV, which is far smaller."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and _UNCALCULATED.search(archive.read(name)):
                raise InputError(
                    f"{path}: has formulas that were never calculated, which would read as empty "
                    "cells. Open it in a spreadsheet program and save it."
                )


def _grid(page: Any) -> list[list[str]]:
    page.reset_dimensions()  # some programs record too small a range
    return [[cell_text(value) for value in row] for row in page.iter_rows(values_only=True)]
