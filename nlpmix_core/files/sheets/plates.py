"""A plate reader's grid: numbered columns above lettered rows, with one value for each well."""

import re
from dataclasses import dataclass
from string import ascii_uppercase

from nlpmix_core.files.cells import tidy
from nlpmix_core.files.sheets.kinds import Kind, Row, filled, kind_of
from nlpmix_core.files.spelling import EXACT

_ROWS_FOR_COLUMNS = {6: 4, 8: 6, 12: 8, 24: 16, 48: 32}
_COLUMN = re.compile(r"(?:col(?:umn)?[ ._]?|X)?([0-9]{1,2})", re.IGNORECASE)
_LETTERS = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEFG")]


@dataclass(frozen=True)
class Grid:
    """It takes up rows[start:end]. `wells` is the same as a table, with its header."""

    start: int
    end: int
    wells: list[Row]


def find_grids(rows: list[Row]) -> list[Grid]:
    grids = []
    for position in range(len(rows)):
        if grid := _lettered_grid(rows, position) or _unlettered_grid(rows, position):
            grids.append(grid)
    return grids


def _lettered_grid(rows: list[Row], first: int) -> Grid | None:
    """The grid whose row A is rows[first]."""
    leading = [cell.strip() for cell in rows[first][1][:4]]
    if "A" not in leading:
        return None
    at = leading.index("A")
    height = 0
    for letter, (_, cells) in zip(_LETTERS, rows[first : first + len(_LETTERS)], strict=False):
        if filled(cells[at : at + 1]) != [letter]:
            break
        height += 1
    above = rows[first - 1][1] if first else []
    if width := _numbered_width(above):
        most = _ROWS_FOR_COLUMNS[width]
        least = most if width < 12 else most // 2  # A large plate may be half used.
        return _grid(rows, first - 1, first, first + height, at + 1, width) if least <= height <= most else None
    width = len(rows[first][1]) - at - 1
    if _ROWS_FOR_COLUMNS.get(width) == height >= 8 and len(filled(above)) < width / 2:
        return _grid(rows, first, first, first + height, at + 1, width)
    return None


def _unlettered_grid(rows: list[Row], start: int) -> Grid | None:
    """Exactly a plate's rows of numbers: below 1, 2, 3, ..., or with nothing else in the file."""
    cells = rows[start][1]
    nearby = [tidy(cell) for cell in cells[11:14]]
    width = _numbered_width(cells) if "12" in nearby else None
    if width:
        first, left = start + 1, nearby.index("12")
    elif start == 0 and _ROWS_FOR_COLUMNS.get(len(cells)) == len(rows):
        first, left, width = 0, 0, len(cells)
    else:
        return None
    end = first + _ROWS_FOR_COLUMNS[width]
    ends_there = end == len(rows) or (end < len(rows) and len(filled(rows[end][1])) < width / 2)
    if (
        width < 12
        or not ends_there
        or any(kind_of(cell) is Kind.TEXT for _, row in rows[first:end] for cell in row[:2])
    ):
        return None
    return _grid(rows, start, first, end, left, width)


def _numbered_width(cells: list[str]) -> int | None:
    """The width of a plate, if the row numbers its columns and holds little else."""
    texts = filled(cells[:60])
    numbers = [int(match[1]) for text in texts if (match := _COLUMN.fullmatch(text))]
    width = len(numbers)
    is_header = numbers == list(range(1, width + 1)) and len(texts) <= width + 2
    return width if is_header and width in _ROWS_FOR_COLUMNS else None


def _grid(rows: list[Row], start: int, first: int, end: int, left: int, width: int) -> Grid | None:
    """None for a grid of words, such as the map of which sample is where."""
    wells: list[Row] = [(rows[start][0], ["well", "row", "column", "value"])]
    for letter, (number, cells) in zip(_LETTERS, rows[first:end], strict=False):
        for column, cell in enumerate(cells[left : left + width], 1):
            if tidy(cell):
                wells.append((number, [f"{letter}{column}", letter, f"{EXACT}{column}", cell]))
    numbers = sum(kind_of(cells[3]) is Kind.NUMBER for _, cells in wells)
    return Grid(start, end, wells) if 2 * numbers > len(wells) else None
