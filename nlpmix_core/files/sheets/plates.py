"""A plate reader's grid: numbered columns above lettered rows, with one value for each well."""

from dataclasses import dataclass
from string import ascii_uppercase

from nlpmix_core.files.cells import tidy
from nlpmix_core.files.sheets.kinds import Kind, Row, filled, kind_of
from nlpmix_core.files.spelling import EXACT

_ROWS_FOR_COLUMNS = {6: 4, 8: 6, 12: 8, 24: 16, 48: 32}
_LETTERS = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEFG")]


@dataclass(frozen=True)
class Grid:
    """It takes up rows[start:end]. `wells` is the same as a table, with its header."""

    start: int
    end: int
    wells: list[Row]


def find_grids(rows: list[Row]) -> list[Grid]:
    """Rows of numbers with neither letters nor a header are a plate too, if they have a plate's shape."""
    grids = [grid for start in range(len(rows)) if (grid := _grid_from(rows, start))]
    height = len(rows)
    if not grids and all(_ROWS_FOR_COLUMNS.get(len(cells)) == height >= 8 for _, cells in rows):
        grid = _grid(rows, 0, 0, len(rows), 0, len(rows[0][1]))
        return [grid] if grid and not any(kind_of(cell) is Kind.TEXT for cell in rows[0][1]) else []
    return grids


def _grid_from(rows: list[Row], first: int) -> Grid | None:
    """The grid whose row A is rows[first]."""
    leading = [cell.strip() for cell in rows[first][1][:4]]
    if "A" not in leading:
        return None
    at = leading.index("A")
    end = first
    while end < len(rows) and [cell.strip() for cell in rows[end][1][at : at + 1]] == _LETTERS[end - first :][:1] != []:
        end += 1
    height = end - first
    above = filled(rows[first - 1][1]) if first else []
    numbers = [int(text) for text in above if text.isdecimal() and len(text) < 4]
    width = len(numbers)
    if numbers == list(range(1, width + 1)) and width in _ROWS_FOR_COLUMNS and len(above) <= width + 2:
        most = _ROWS_FOR_COLUMNS[width]
        least = most if width < 12 else most // 2
        return _grid(rows, first - 1, first, end, at + 1, width) if least <= height <= most else None
    width = len(rows[first][1]) - at - 1
    if _ROWS_FOR_COLUMNS.get(width) == height >= 8 and len(above) < width / 2:
        return _grid(rows, first, first, end, at + 1, width)
    return None


def _grid(rows: list[Row], start: int, first: int, end: int, left: int, width: int) -> Grid | None:
    """None for a grid of words, such as the map of which sample is where."""
    wells: list[Row] = [(rows[start][0], ["well", "row", "column", "value"])]
    for letter, (number, cells) in zip(_LETTERS, rows[first:end], strict=False):
        for column, cell in enumerate(cells[left : left + width], 1):
            if tidy(cell):
                wells.append((number, [f"{letter}{column}", letter, f"{EXACT}{column}", cell]))
    numbers = sum(kind_of(cells[3]) is Kind.NUMBER for _, cells in wells)
    return Grid(start, end, wells) if 2 * numbers > len(wells) else None
