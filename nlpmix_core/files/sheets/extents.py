"""How far a workbook's cells reach, measured before it is opened.

Calamine takes memory for the whole rectangle around a sheet's filled cells, so one far cell in a tiny file could take
gigabytes.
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
_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)  # Types of record.


@dataclass
class Extent:
    rows: int = 0
    columns: int = 0
    cells: int = 0  # Those that the file spells out.
    earlier: int = 0  # The area of other sheets that are loaded with this one.

    def check(self, name: str) -> None:
        area = self.earlier + self.rows * self.columns
        if area > min(_NEVER_READ, max(_ALWAYS_READ, _MOST_SPANNED_PER_CELL * self.cells)):
            raise InputError(
                f"A sheet of “{name}” has a cell as far as row {self.rows:,} and column {self.columns:,}, too large "
                "an area to read. Delete the stray cells, or copy the table into a new workbook."
            )


def check_part(part: str, stream: IO[bytes], name: str) -> None:
    """Refuse a part of the zipped workbook `name` that spans too much. The part is read to its end."""
    part = part.replace("\\", "/").lower()
    if part == "content.xml":
        _OpenDocument(name).check(stream)
    elif part.endswith(".bin") and "worksheets/" in part:
        _xlsb_extent(stream.read()).check(name)
    else:
        _xlsx_extent(stream).check(name)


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

    def __init__(self, name: str) -> None:
        self._name = name
        self._extent = Extent()
        self._row = self._column = self._spaces = 0

    def check(self, xml: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.ParseFile(xml)
        self._extent.check(self._name)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        extent = self._extent
        if tag == "table:table":
            if extent.rows * extent.columns > _ALWAYS_READ:
                extent.check(self._name)
            earlier = extent.earlier + extent.rows * extent.columns
            self._extent = Extent(cells=extent.cells, earlier=earlier)
            self._row = 0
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
