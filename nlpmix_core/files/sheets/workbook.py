"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits, spelling
from nlpmix_core.files.sheets.assembly import Source, assemble
from nlpmix_core.files.table import ReadOptions, Table, listed

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^<>]*(?<!/)>')
# More than fits in a workbook of the largest size, so only a sheet with stray far-off cells spans as many.
_MAX_SPANNED_CELLS = 30_000_000
_ROWS_OF_A_DATA_SHEET = 10


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def read_workbook(content: bytes, name: str, options: ReadOptions) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage(name):
        if content.startswith(_ZIP):
            _check_zip(content, name)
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


def _check_zip(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if not _WORKBOOK_PARTS & {part.replace("\\", "/").lower() for part in package.namelist()}:
            raise InputError(f"“{name}” is a zip file but not a workbook. Unpack it, and give the table or FCS file.")
        limits.check_size(sum(part.file_size for part in package.infolist()), "Once unpacked, the workbook")
        for part in package.infolist():
            # Reading each part to its end also proves its stated size and checksum.
            with package.open(part) as stream:
                rows, columns = _extent(stream)
            if rows * columns > _MAX_SPANNED_CELLS:
                raise InputError(
                    f"A sheet of “{name}” has cells as far as row {rows:,} and column {columns:,}, too large an area "
                    "to read. Delete the stray cells, or copy the table into a new workbook."
                )


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    """The last filled row and column of a sheet: calamine takes memory for the whole rectangle."""
    last_row, last_letters, carried = 0, b"", b""
    while block := xml.read(2**22):
        if found := _FILLED_CELL.findall(carried + block):
            letters, rows = (set(part) for part in zip(*found, strict=True))
            last_row = max(last_row, *map(int, rows))
            last_letters = max(last_letters, *letters, key=lambda text: (len(text), text))
        carried = block[-200:]
    return last_row, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last_letters)))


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
    if tables:
        return max(tables, key=_count_numbers)
    raise errors[0] if errors else InputError(f"“{name}” has no sheet of cells. Copy the data into a worksheet.")


def _count_numbers(table: Table) -> int:
    return int(table.frame[list(table.numeric_columns)].count().sum())


def _read_sheet(book: Any, sheet: str, name: str, options: ReadOptions) -> Table:
    with _refusing_damage(name):
        cells = book.get_sheet_by_name(sheet)
        values = cells.to_python(skip_empty_area=True)
    first_row = cells.start[0] + 1 if cells.start else 1
    rows = ((number, list(map(spelling.cell_text, row))) for number, row in enumerate(values, first_row))
    source = Source(f"{name}, sheet {sheet}", {"Format": "workbook", "Sheet": sheet})
    return replace(assemble(rows, source, options), name=name, sheet=sheet)
