"""The one way in: bytes or a path to a Table, whatever the format."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from nlpmix_core.errors import InputError
from nlpmix_core.files import archive, limits, packed
from nlpmix_core.files.event_tables import as_cytometry
from nlpmix_core.files.fcs.reader import is_fcs, read_fcs
from nlpmix_core.files.foreign import refuse_foreign
from nlpmix_core.files.reshaping import reshape
from nlpmix_core.files.sheets.delimited import read_delimited
from nlpmix_core.files.sheets.workbook import is_workbook, read_workbook
from nlpmix_core.files.table import ReadOptions, Table

FILE_TYPES: tuple[str, ...] = ("csv", "tsv", "txt", "dat", "tab", "xlsx", "xlsm", "xlsb", "xls", "ods", "fcs", "lmd")
FILE_TYPES += ("parquet", "gz", "zip")
_DETECT_ALL = ReadOptions()


def read_table(
    source: bytes | Path, name: str = "", options: ReadOptions = _DETECT_ALL, wanted: Collection[str] = ()
) -> Table:
    """Read a table, a workbook, an FCS file or the data of a saved analysis. The content decides which it is.

    Among very many features only some are kept, and the `wanted` ones always are.
    """
    if isinstance(source, bytes):
        content, name = source, name or "pasted data"
    else:
        content, name = read_bytes(Path(source)), name or Path(source).name
    archive.check_file_size(content, len(content))
    if not content:
        raise InputError(f"“{name}” is empty. Save or export it again, and check that it holds the data.")
    if archive.is_archive(content):
        return reshape(archive.unpack(content)[0], options, wanted)
    refuse_foreign(content, name)
    if packed.is_packed(content) and not is_workbook(content):
        content, inner_name = packed.unpack(content, name)
        refuse_foreign(content, inner_name)
    table = _read_content(content, name, options)
    if options.sheet is not None and not table.sheets:
        raise InputError(f"“{name}” is not a workbook, so it has no sheet “{options.sheet}”. Leave the sheet out.")
    if (options.dataset or 1) > table.datasets:
        raise InputError(f"“{name}” holds one table, so it has no data set {options.dataset}. Leave the data set out.")
    return reshape(replace(table, options=options.without_reshaping()), options, wanted)


def read_bytes(path: Path) -> bytes:
    """A file's content, refused before it is read if it is past the size limit."""
    try:
        with path.open("rb") as file:
            archive.check_file_size(file.peek(200), path.stat().st_size)
            content = file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)  # A pipe has no size.
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}. Check the file's name and folder.") from error
    archive.check_file_size(content, len(content))
    return content


def has_known_type(name: str) -> bool:
    return name.rpartition(".")[2].lower() in FILE_TYPES


def files_in(folder: Path) -> list[Path]:
    """Those of a known type, less hidden ones and the lock files of open workbooks."""
    paths = [path for path in sorted(folder.iterdir()) if has_known_type(path.name) and not path.is_dir()]
    return [path for path in paths if not path.name.startswith((".", "~$"))]


def _read_content(content: bytes, name: str, options: ReadOptions) -> Table:
    if is_fcs(content):
        return read_fcs(content, name, options.dataset or 1)
    if packed.is_parquet(content):
        return as_cytometry(packed.read_parquet(content, name))
    if is_workbook(content):
        return as_cytometry(read_workbook(content, name, options))
    if packed.is_packed(content):
        raise InputError(f"“{name}” holds another compressed file. Unpack it, and give the table inside.")
    return as_cytometry(read_delimited(content, name, options))
