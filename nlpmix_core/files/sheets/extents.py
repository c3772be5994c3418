"""How far a workbook's cells reach, measured before it is opened.

Calamine takes memory for the whole rectangle around a sheet's filled cells, so one far cell in a tiny file could take
gigabytes. Such a sheet is replaced by a stand-in, so that the others can still be read.
"""

import re
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits

_ALWAYS_READ, _NEVER_READ = 2_000_000, 30_000_000  # Cells in the rectangle.
_MOST_SPANNED_PER_CELL = 20
# A row's number, or a filled cell with its address if it has one.
_XLSX_TAG = re.compile(
    rb"""<(?:\w+:)?(?:row\s[^<>]*?\br\s*=\s*["']([0-9]{1,10})"""
    rb"""|c(?=[\s>])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{1,7})([0-9]{1,10}))?[^<>]*(?<!/)>)"""
)
_STAND_IN = "nlpmix left out a sheet that reaches row "
_XLSX_SHEET = (
    b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row r="1">'
    b'<c r="A1" t="inlineStr"><is><t>%s</t></is></c></row></sheetData></worksheet>'
)
_ODS_ROW = (
    b'<table:table-row><table:table-cell office:value-type="string"><text:p>%s</text:p></table:table-cell>'
    b"</table:table-row>"
)
_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)  # Types of record.


@dataclass
class Extent:
    rows: int = 0
    columns: int = 0
    cells: int = 0  # Those that the file spells out.
    earlier: int = 0  # The area of other sheets that are loaded with this one.

    @property
    def too_large(self) -> bool:
        area = self.earlier + self.rows * self.columns
        return area > min(_NEVER_READ, max(_ALWAYS_READ, _MOST_SPANNED_PER_CELL * self.cells))

    @property
    def stand_in(self) -> bytes:
        """The one cell that takes such a sheet's place."""
        return f"{_STAND_IN}{self.rows:,} and column {self.columns:,}".encode()


def check_sheet(first_cell: object, name: str) -> None:
    """Refuse a sheet of the workbook `name` that `replacement` has taken out."""
    if isinstance(first_cell, str) and first_cell.startswith(_STAND_IN):
        raise InputError(
            f"A sheet of “{name}” has a cell as far as row {first_cell.removeprefix(_STAND_IN)[:60]}, too large an "
            "area to read. Delete the stray cells, or copy the table into a new workbook."
        )


def replacement(part: str, stream: IO[bytes], name: str) -> bytes | None:
    """For a part of the zipped workbook `name` that spans too much; None for any other. It is read to its end."""
    part = part.replace("\\", "/").lower()
    if part == "content.xml":
        return _OpenDocument().without_large_sheets(stream.read())
    is_binary = part.endswith(".bin") and "worksheets/" in part
    extent = _xlsb_extent(stream.read()) if is_binary else _xlsx_extent(stream)
    if extent.too_large and is_binary:
        check_sheet(extent.stand_in.decode(), name)
    return _XLSX_SHEET % extent.stand_in if extent.too_large else None


def _xlsx_extent(xml: IO[bytes]) -> Extent:
    extent = Extent()
    row, column, carried = 0, 0, b""
    column_numbers: dict[bytes, int] = {}
    while block := xml.read(2**22):
        text = carried + block
        end = max(text.rfind(b">") + 1, len(text) - 2**16)
        carried = text[end:]
        for row_tag, letters, digits in _XLSX_TAG.findall(text, 0, end):
            if row_tag:
                row, column = int(row_tag), 0
                continue
            if letters and letters not in column_numbers:
                column_numbers[letters] = _column_number(letters)
            column = column_numbers[letters] if letters else column + 1
            extent.cells += 1
            extent.rows = max(extent.rows, int(digits) if digits else row)
            extent.columns = max(extent.columns, column)
    return extent


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _xlsb_extent(records: bytes) -> Extent:
    """A record is its type and its size, each in groups of seven bits, then its data: first a row or a column."""
    extent = Extent()
    row = position = 0

    def next_number() -> int:
        nonlocal position
        number = 0
        for shift in (0, 7, 14, 21):
            byte = records[position]
            position += 1
            number |= (byte & 127) << shift
            if byte < 128:
                break
        return number

    while position < len(records):
        kind = next_number()
        size = next_number()
        place = int.from_bytes(records[position : position + 4], "little") + 1
        position += size
        if kind == _XLSB_ROW:
            row = place
        elif kind in _XLSB_CELLS:
            extent.cells += 1
            extent.rows = max(extent.rows, row)
            extent.columns = max(extent.columns, place)
    return extent


class _OpenDocument:
    """Rows, cells and spaces each say how often they are repeated. All sheets are loaded at once."""

    def __init__(self) -> None:
        self._extent = Extent()
        self._row = self._column = self._spaces = self._rows_start = 0
        self._large: list[tuple[int, int, Extent]] = []  # each with the bytes that hold its rows
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end

    def without_large_sheets(self, xml: bytes) -> bytes | None:
        self._parser.Parse(xml, True)
        for start, end, extent in reversed(self._large):
            xml = xml[:start] + _ODS_ROW % extent.stand_in + xml[end:]
        return xml if self._large else None

    def _end(self, tag: str) -> None:
        extent = self._extent
        if tag == "table:table" and extent.too_large and self._rows_start:
            self._large.append((self._rows_start, self._parser.CurrentByteIndex, extent))
            self._extent, self._rows_start = Extent(cells=extent.cells, earlier=extent.earlier), 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        extent = self._extent
        self._rows_start = self._rows_start or self._parser.CurrentByteIndex
        if tag == "table:table":
            self._extent = Extent(cells=extent.cells, earlier=extent.earlier + extent.rows * extent.columns)
            self._row = self._rows_start = 0
        elif tag == "table:table-row":
            self._row += max(0, int(attributes.get("table:number-rows-repeated", 1)))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += max(0, int(attributes.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                extent.cells += 1
                extent.rows = self._row
                extent.columns = max(extent.columns, self._column)
        elif tag == "text:s":
            self._spaces += max(0, int(attributes.get("text:c", 1)))
            limits.check_size(self._spaces, "Once unpacked, the workbook")
