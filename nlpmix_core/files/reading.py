"""The one way in: bytes or a path to a Table, whatever the format."""

from dataclasses import replace
from pathlib import Path

from nlpmix_core.errors import InputError
from nlpmix_core.files import archive, limits
from nlpmix_core.files.fcs.reader import is_fcs, read_fcs
from nlpmix_core.files.reshaping import reshape
from nlpmix_core.files.sheets.delimited import read_delimited
from nlpmix_core.files.sheets.workbook import is_workbook, read_workbook
from nlpmix_core.files.table import ReadOptions, Table

FILE_TYPES = ("csv", "tsv", "txt", "dat", "tab", "xlsx", "xlsm", "xlsb", "xls", "ods", "fcs", "lmd")
_DETECT_ALL = ReadOptions()
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x1f\x8b": "a compressed file",
    b"7z\xbc\xaf": "a compressed file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"$FL2": "an SPSS file",
    b"{\\rtf": "a rich text document",
}


def read_table(source: bytes | Path, name: str = "", options: ReadOptions = _DETECT_ALL) -> Table:
    """Read a table, a workbook, an FCS file or the data of a saved analysis. The content decides which it is."""
    if isinstance(source, bytes):
        content, name = source, name or "pasted data"
    else:
        content, name = read_bytes(Path(source)), name or Path(source).name
    limits.check_size(len(content))
    if not content:
        raise InputError(f"“{name}” is empty. Save or export it again, and check that it holds the data.")
    if archive.is_archive(content):
        return reshape(archive.unpack(content)[0], options)
    table = _read_content(content, name, options)
    if options.sheet is not None and not table.sheets:
        raise InputError(f"“{name}” is not a workbook, so it has no sheet “{options.sheet}”. Leave the sheet out.")
    if (options.dataset or 1) > table.datasets:
        raise InputError(f"“{name}” holds one table, so it has no data set {options.dataset}. Leave the data set out.")
    return reshape(replace(table, options=options.without_reshaping()), options)


def read_bytes(path: Path) -> bytes:
    """A file's content, refused before it is read if it is past the size limit."""
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)  # A pipe has no size.
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}. Check the file's name and folder.") from error
    limits.check_size(len(content))
    return content


def _read_content(content: bytes, name: str, options: ReadOptions) -> Table:
    if is_fcs(content):
        return read_fcs(content, name, options.dataset or 1)
    if is_workbook(content):
        return read_workbook(content, name, options)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"“{name}” is {kind}, which nlpmix cannot read. Give it a CSV, Excel or FCS file.")
    return read_delimited(content, name, options)
