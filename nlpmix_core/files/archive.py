"""The container of a saved analysis: a zip of JSON and raw numbers, laid out in docs/formats.md."""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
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
FORMAT_VERSION = 3
MAX_SAVED_BYTES = 2500 * 2**20  # room for the most cells at 8 bytes each; .streamlit/config.toml allows the same
_MANIFEST, _TABLE, _DOCUMENT = "manifest.json", "table.json", "document.json"
_NUMBER_TYPES = ("<f4", "<f8", "<i1", "<i2", "<i4", "<i8")
_NAME_OFFSET = 30  # Of the first member's name, in a zip file.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)
_CONTENT_FAULTS = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)


def is_archive(content: bytes) -> bool:
    """Whether this is a saved analysis, even one that is cut off."""
    if not content.startswith(b"PK\x03\x04"):
        return False
    if _starts_as_archive(content):
        return True
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            return {_MANIFEST, _DOCUMENT} <= set(package.namelist())
    except (*_ZIP_FAULTS, *_CONTENT_FAULTS):
        return False


def _starts_as_archive(start: bytes) -> bool:
    return start.startswith(_MANIFEST.encode(), _NAME_OFFSET) and FORMAT_NAME.encode() in start[:200]


def check_file_size(start: bytes, size: int) -> None:
    """Refuse a file past the limit for its kind. A saved analysis can be larger than the file that it came from."""
    if not _starts_as_archive(start):
        limits.check_size(size)
    elif size > MAX_SAVED_BYTES:
        raise InputError(
            f"The saved analysis takes {size / 2**20:,.0f} MB, and the limit is {MAX_SAVED_BYTES / 2**20:,.0f} MB. "
            "Repeat it with fewer rows or columns."
        )


def pack(table: Table, document: dict[str, Any]) -> bytes:
    """Save a table with a document of strict JSON values. The same input gives the same bytes."""
    manifest = {"format": FORMAT_NAME, "format_version": FORMAT_VERSION, "nlpmix_version": __version__}
    room_for_text = limits.MAX_BYTES
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as package:
        # First and uncompressed, to be known by its start.
        package.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest))
        for name, kind, content in _members(table, document):
            text_size = len(content) if kind == "text" else 0
            if text_size > room_for_text:  # see _check_inflation
                package.writestr(zipfile.ZipInfo(name), content)
            else:
                package.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
                room_for_text -= text_size
    packed = buffer.getvalue()
    check_file_size(packed, len(packed))
    return packed


def _members(table: Table, document: dict[str, Any]) -> Iterator[tuple[str, str, bytes]]:
    """Each one's name, type and content, made one at a time."""
    columns = []
    for position, (name, column) in enumerate(table.frame.items()):
        kind, content = _encode_column(column)
        columns.append({"name": name, "type": kind})
        yield f"columns/{position}", kind, content
    details = {f.name: to_plain(getattr(table, f.name)) for f in dataclasses.fields(table) if f.name != "frame"}
    yield _TABLE, "text", _to_json({"rows": len(table.frame), "columns": columns, "details": details})
    yield _DOCUMENT, "text", _to_json(document)


def unpack(content: bytes) -> tuple[Table, dict[str, Any]]:
    check_file_size(content, len(content))
    if not is_archive(content):
        raise InputError(
            "This is not a saved nlpmix analysis, or its start is damaged. Choose a file that nlpmix saved."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            _check_inflation(package, [_MANIFEST, _TABLE, _DOCUMENT])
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


def table_name(path: Path) -> str | None:
    """Without reading the data. None if the file is damaged."""
    try:
        with zipfile.ZipFile(path) as package:
            _check_inflation(package, [_TABLE])
            return str(json.loads(_read(package, _TABLE))["details"]["name"])
    except (*_ZIP_FAULTS, *_CONTENT_FAULTS):
        return None


def _to_json(value: Any) -> bytes:
    text = json.dumps(value, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")  # which writes a lone surrogate as JSON does


def _encode_column(column: pd.Series) -> tuple[str, bytes]:
    """Numbers go in the narrowest type that loses nothing."""
    if column.dtype.kind not in "iuf":
        return "text", _to_json([cell if isinstance(cell, str) else None for cell in column])
    values = column.to_numpy()
    with np.errstate(over="ignore"):
        candidates = (values.astype(kind) for kind in _NUMBER_TYPES if ("f" in kind) == (values.dtype.kind == "f"))
        stored = next(narrow for narrow in candidates if np.array_equal(narrow, values, equal_nan=True))
    return f"<{stored.dtype.kind}{stored.itemsize}", stored.tobytes()


def _check_inflation(package: zipfile.ZipFile, text_members: list[str]) -> None:
    """A small file must not fill the memory. Numbers are bounded by the table's shape, and compressed text here."""
    members = map(package.getinfo, text_members)
    inflated = sum(member.file_size for member in members if member.compress_type != zipfile.ZIP_STORED)
    limits.check_size(inflated, "Unpacked, the saved analysis")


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
    texts = [f"columns/{position}" for position, column in enumerate(described["columns"]) if column["type"] == "text"]
    _check_inflation(package, texts)
    columns: dict[str, np.ndarray | pd.Series] = {}
    for position, column in enumerate(described["columns"]):
        member = f"columns/{position}"
        name = from_plain(str, column["name"])
        _require(name not in columns and column["type"] in (*_NUMBER_TYPES, "text"))
        _require(column["type"] == "text" or package.getinfo(member).file_size <= 8 * rows)
        content = _read(package, member)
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
    _require(set(table.annotations) <= set(columns) and (bool(table.annotations) or not table.parts))
    for typed in (*table.stray_cells, *table.unit_cells):
        _require(typed.column in columns and typed.rows.dtype.kind == "i" and typed.rows.shape == (len(typed.texts),))
        _require(bool(((typed.rows >= 0) & (typed.rows < rows)).all()))
    return table
