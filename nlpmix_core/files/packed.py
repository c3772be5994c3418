"""A table inside a .gz, a .zip or a Parquet file. None may grow past the size limit as it is unpacked."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits
from nlpmix_core.files.table import Table, listed, table_from_frame

_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"PAR1"
FAULTS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError, ValueError)
_LONGEST_NUMBER = 40  # Letters. A column of longer texts stays as it is, each held once.
_BYTES_PER_CELL = 4  # The least that a Parquet file's cell takes once it is read.


def is_packed(content: bytes) -> bool:
    """A workbook is a zip file too: ask `is_workbook` first."""
    return content.startswith((_GZIP, _ZIP))


def unpack(content: bytes, name: str) -> tuple[bytes, str]:
    """The one file inside, and its name."""
    with unpacking(name):
        if content.startswith(_GZIP):
            return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), name), name.removesuffix(".gz")
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            found = members(package)
            if len(found) != 1:
                held = listed((member.filename for member in found), 4) or "no table"
                raise InputError(
                    f"“{name}” is a zip file that holds {held}. Unpack it, and give one table or FCS file."
                )
            return read_member(package, found[0], name), found[0].filename


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FAULTS as error:
        raise InputError(
            f"“{name}” cannot be unpacked: it is damaged, cut off or protected by a password. "
            "Unpack it yourself, and give the table inside."
        ) from error


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(2**22):
        if unpacked.tell() + len(block) > limits.MAX_BYTES:
            raise InputError(
                f"Once unpacked, “{name}” takes more than the limit of {limits.MAX_BYTES / 2**20:,.0f} MB. "
                "Save a copy with fewer rows or columns."
            )
        unpacked.write(block)
    return unpacked.getvalue()


def members(package: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Those that may hold data."""
    found = [member for member in package.infolist() if not member.is_dir() and not _is_clutter(member.filename)]
    if len(found) > 1:
        found = [one for one in found if PurePosixPath(one.filename).stem.lower() not in ("readme", "license")]
    return found


def read_member(package: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others unpack without bounds.
        raise InputError(f"“{name}” is compressed in an unusual way. Unpack it, and give the table inside.")
    with package.open(member) as stream:
        return _read_within_limit(stream, name)


def _is_clutter(path: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) or part == "Thumbs.db" for part in PurePosixPath(path).parts)


def is_parquet(content: bytes) -> bool:
    return content.startswith(_PARQUET) and (content.endswith(_PARQUET) or content[4:5] == b"\x15")


def read_parquet(content: bytes, name: str) -> Table:
    import pyarrow
    from pyarrow import parquet

    try:
        described = parquet.read_metadata(pyarrow.BufferReader(content))
        rows, columns = described.num_rows, described.num_columns
        limits.check_shape(rows, columns)
        groups = [described.row_group(number) for number in range(described.num_row_groups)]
        stored = sum(group.total_byte_size for group in groups)
        limits.check_size(max(stored, _BYTES_PER_CELL * rows * columns), f"Once unpacked, “{name}”")
        # As dictionaries, a long text that fills a column is held once.
        texts = [column.path for column in described.schema if column.physical_type == "BYTE_ARRAY"]
        frame = parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=texts).read().to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, *FAULTS, KeyError, TypeError) as error:
        raise InputError(f"“{name}” is a damaged or cut off Parquet file. Export it again, or as CSV.") from error
    for column in frame.columns[frame.dtypes == "category"]:
        if frame[column].cat.categories.astype(str).str.len().max() <= _LONGEST_NUMBER:  # such as "<1.0"
            frame[column] = frame[column].astype(object)
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    return replace(table_from_frame(frame, name), detected={"Format": "Parquet"})
