"""Excel and OpenDocument workbooks, through calamine."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits, spelling
from nlpmix_core.files.sheets import extents
from nlpmix_core.files.sheets.assembly import assemble
from nlpmix_core.files.sheets.body import Source
from nlpmix_core.files.table import ReadOptions, Table, listed

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ROWS_OF_A_DATA_SHEET = 10


def is_workbook(content: bytes) -> bool:
    """A zip file too damaged to tell is taken for one."""
    if not content.startswith(_ZIP):
        return content.startswith(_OLE)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            return bool(_WORKBOOK_PARTS & {part.replace("\\", "/").lower() for part in package.namelist()})
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return True


def read_workbook(content: bytes, name: str, options: ReadOptions) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage(name):
        if content.startswith(_ZIP):
            content = _safe_to_open(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(sheet.name for sheet in worksheets)
    if options.sheet is not None:
        return replace(_read_sheet(book, _named_sheet(options.sheet, sheets), name, options), sheets=sheets)
    visible = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
    table = _read_data_sheet(book, visible or list(sheets), name, options)
    if others := [sheet for sheet in sheets if sheet != table.sheet]:
        note = (
            f"Read the sheet “{table.sheet}”. The workbook also has {listed(others)}: choose a sheet to read another."
        )
        table = replace(table, notes=(note, *table.notes))
    return replace(table, sheets=sheets)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        raise InputError(
            f"“{name}” cannot be opened as a workbook: it is damaged, cut off or protected by a password. "
            "Open it in a spreadsheet and save a copy, without a password, as xlsx or CSV."
        ) from error


def _safe_to_open(content: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        limits.check_size(sum(part.file_size for part in package.infolist()), "Once unpacked, the workbook")
        replaced = {}
        for part in package.infolist():
            # Reading each part to its end also proves its stated size and checksum.
            with package.open(part) as stream:
                replaced[part] = extents.replacement(part.filename, stream, name)
        if not any(replaced.values()):
            return content
        rebuilt = io.BytesIO()
        with zipfile.ZipFile(rebuilt, "w") as copy:
            for part, stand_in in replaced.items():
                copy.writestr(part.filename, stand_in or package.read(part))
    return rebuilt.getvalue()


def _named_sheet(wanted: str, sheets: tuple[str, ...]) -> str:
    alike = [sheet for sheet in sheets if sheet.strip().casefold() == wanted.strip().casefold()]
    by_number = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if wanted in sheets:
        return wanted
    if alike or by_number:
        return (alike or by_number)[0]
    raise InputError(f"The workbook has no sheet “{wanted}”. Choose one of {listed(sheets)}.")


def _read_data_sheet(book: Any, sheets: list[str], name: str, options: ReadOptions) -> Table:
    """The first sheet with a fair table of numbers, or failing that the one with the most: notes often come first."""
    tables, errors = [], []
    for sheet in sheets:
        try:
            table = _read_sheet(book, sheet, name, options)
        except InputError as error:
            errors.append(error)
            continue
        if _count_numbers(table) >= _ROWS_OF_A_DATA_SHEET and len(table.frame) >= _ROWS_OF_A_DATA_SHEET:
            return table
        tables.append(table)
    too_large = [error for error in errors if "stray cells" in str(error)]
    if too_large:  # it may be the one with the data
        raise too_large[0]
    if tables:
        return max(tables, key=_count_numbers)
    raise errors[0] if errors else InputError(f"“{name}” has no sheet of cells. Copy the data into a worksheet.")


def _count_numbers(table: Table) -> int:
    return int(table.frame[list(table.numeric_columns)].count().sum())


def _read_sheet(book: Any, sheet: str, name: str, options: ReadOptions) -> Table:
    with _refusing_damage(name):
        cells = book.get_sheet_by_name(sheet)
        values = cells.to_python(skip_empty_area=True)
    extents.check_sheet(values[0][0] if values and values[0] else None, name)
    first_row = cells.start[0] + 1 if cells.start else 1
    in_use = ((number, row) for number, row in enumerate(values, first_row) if row.count("") < len(row))
    rows = ((number, list(map(spelling.cell_text, row))) for number, row in in_use)
    source = Source(f"{name}, sheet {sheet}", {"Format": "workbook", "Sheet": sheet})
    return replace(assemble(rows, source, options), name=name, sheet=sheet)
