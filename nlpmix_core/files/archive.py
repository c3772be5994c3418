"""The container of a saved analysis: a zip of JSON and raw numbers, laid out in docs/formats.md."""

import dataclasses
import io
import json
import zipfile
import zlib
from typing import Any, get_type_hints

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits
from nlpmix_core.files.cells import text_series
from nlpmix_core.files.table import Table
from nlpmix_core.runtime.codec import from_plain, to_plain
from nlpmix_core.version import __version__

FORMAT_NAME = "nlpmix-analysis"
FORMAT_VERSION = 2
_MANIFEST, _TABLE, _DOCUMENT = "manifest.json", "table.json", "document.json"
_NUMBER_TYPES = ("<f4", "<f8", "<i1", "<i2", "<i4", "<i8")
_NAME_OFFSET = 30  # Of the first member's name, in a zip file.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)
_CONTENT_FAULTS = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)


def is_archive(content: bytes) -> bool:
    """Whether this is a saved analysis, even one that is cut off."""
    if not content.startswith(b"PK\x03\x04"):
        return False
    if content.startswith(_MANIFEST.encode(), _NAME_OFFSET) and FORMAT_NAME.encode() in content[:200]:
        return True
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            return {_MANIFEST, _DOCUMENT} <= set(package.namelist())
    except (*_ZIP_FAULTS, *_CONTENT_FAULTS):
        return False


def pack(table: Table, document: dict[str, Any]) -> bytes:
    """Save a table with a document of strict JSON values. The same input gives the same bytes."""
    members = {}
    columns = []
    for position, (name, column) in enumerate(table.frame.items()):
        kind, members[f"columns/{position}"] = _encode_column(column)
        columns.append({"name": name, "type": kind})
    details = {f.name: to_plain(getattr(table, f.name)) for f in dataclasses.fields(table) if f.name != "frame"}
    members[_TABLE] = _to_json({"rows": len(table.frame), "columns": columns, "details": details})
    members[_DOCUMENT] = _to_json(document)
    manifest = _to_json({"format": FORMAT_NAME, "format_version": FORMAT_VERSION, "nlpmix_version": __version__})
    limits.check_size(len(manifest) + sum(map(len, members.values())), "Unpacked, the saved analysis")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as package:
        package.writestr(zipfile.ZipInfo(_MANIFEST), manifest)  # First and uncompressed, to be known by its start.
        for member, content in members.items():
            package.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def unpack(content: bytes) -> tuple[Table, dict[str, Any]]:
    limits.check_size(len(content))
    if not is_archive(content):
        raise InputError(
            "This is not a saved nlpmix analysis, or its start is damaged. Choose a file that nlpmix saved."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            limits.check_size(sum(member.file_size for member in package.infolist()), "Unpacked, the saved analysis")
            _check_manifest(json.loads(_read(package, _MANIFEST)))
            document = json.loads(_read(package, _DOCUMENT))
            _require(isinstance(document, dict))
            return _read_table(package), document
    except InputError:
        raise
    except (*_ZIP_FAULTS, *_CONTENT_FAULTS) as error:
        raise InputError(
            "The saved analysis is damaged or cut off. Use another copy, or repeat the analysis from the data."
        ) from error


def format_version(content: bytes) -> int:
    """Of an archive that `unpack` has accepted."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        return int(json.loads(_read(package, _MANIFEST))["format_version"])


def _to_json(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False).encode()


def _encode_column(column: pd.Series) -> tuple[str, bytes]:
    """Numbers go in the narrowest type that loses nothing, so that a large table stays within the size limit."""
    if column.dtype.kind not in "iuf":
        return "text", _to_json([cell if isinstance(cell, str) else None for cell in column])
    values = column.to_numpy()
    with np.errstate(over="ignore"):
        candidates = (values.astype(kind) for kind in _NUMBER_TYPES if ("f" in kind) == (values.dtype.kind == "f"))
        stored = next(narrow for narrow in candidates if np.array_equal(narrow, values, equal_nan=True))
    return f"<{stored.dtype.kind}{stored.itemsize}", stored.tobytes()


def _read(package: zipfile.ZipFile, name: str) -> bytes:
    member = package.getinfo(name)
    _require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED))
    with package.open(member) as stream:
        return stream.read(member.file_size + 1)  # Bounded, in case the stated size is false.


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the parts of the saved analysis do not agree")


def _check_manifest(manifest: dict[str, Any]) -> None:
    _require(manifest["format"] == FORMAT_NAME and manifest["format_version"] >= 1)
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"This analysis was saved by a newer nlpmix ({manifest.get('nlpmix_version')}), in a format that "
            f"version {__version__} cannot read. Update nlpmix to open it."
        )


def _read_table(package: zipfile.ZipFile) -> Table:
    described = json.loads(_read(package, _TABLE))
    rows = from_plain(int, described["rows"])
    limits.check_shape(rows, len(described["columns"]))
    columns: dict[str, np.ndarray | pd.Series] = {}
    for position, column in enumerate(described["columns"]):
        content, name = _read(package, f"columns/{position}"), from_plain(str, column["name"])
        _require(name not in columns and column["type"] in (*_NUMBER_TYPES, "text"))
        if column["type"] == "text":
            cells = json.loads(content)
            _require(isinstance(cells, list) and all(cell is None or isinstance(cell, str) for cell in cells))
            columns[name] = text_series(cells)
        else:
            columns[name] = np.frombuffer(content, column["type"]).astype(float if "f" in column["type"] else np.int64)
        _require(len(columns[name]) == rows > 0)
    hints = get_type_hints(Table)
    details = {name: from_plain(hints[name], plain) for name, plain in described["details"].items()}
    table = Table(frame=pd.DataFrame(columns, copy=False), **details)
    _require(bool(columns) and {channel.name for channel in table.channels} <= set(table.numeric_columns))
    for typed in (*table.stray_cells, *table.unit_cells):
        _require(typed.column in columns and typed.rows.dtype.kind == "i" and typed.rows.shape == (len(typed.texts),))
        _require(bool(((typed.rows >= 0) & (typed.rows < rows)).all()))
    return table
