"""Cells such as "<1.0" and ">500": not a value, but the side of a limit on which the value lies."""

import re
from typing import NamedTuple

import numpy as np

from nlpmix_core.files import spelling
from nlpmix_core.files.table import Table

BELOW, ABOVE = -1, 1
LAST_CYCLE, MOST_CYCLES = 40.0, 60  # of a qPCR run: the usual, and the most
_WORDS = {
    BELOW: re.compile(r"(?:oor *)?[<≤].*|b[dq]l|b?l?lo[dq]|below .*", re.IGNORECASE),
    ABOVE: re.compile(r"(?:oor *)?[>≥].*|a?ulo[dq]|above .*|overflow|ovrflw", re.IGNORECASE),
}


class Limits(NamedTuple):
    rows: np.ndarray  # positions in the table
    values: np.ndarray
    sides: np.ndarray  # BELOW or ABOVE


def limits_of(table: Table, column: str) -> Limits:
    """A cell that names no number, such as "<LOD", lies beyond the column's least or greatest value."""
    cells = next((cells for cells in table.stray_cells if cells.column == column), None)
    numbers = table.numbers(column)
    numbers = numbers[np.isfinite(numbers)] if cells else numbers[:0]
    if cells is None or not numbers.size:
        return Limits(np.zeros(0, int), np.zeros(0), np.zeros(0, np.int8))
    ends = {BELOW: float(numbers.min()), ABOVE: float(numbers.max())}
    read = {text: _read(text, ends, table.decimal) for text in set(cells.texts)}
    if ends[BELOW] > 0 and ends[ABOVE] <= MOST_CYCLES:
        read |= dict.fromkeys(filter(spelling.NO_CYCLE.fullmatch, read), (max(LAST_CYCLE, ends[ABOVE]), ABOVE))
    values, sides = np.array([read[text] for text in cells.texts]).T
    stated = sides != 0
    return Limits(cells.rows[stated], values[stated], sides[stated].astype(np.int8))


def _read(text: str, ends: dict[int, float], decimal: spelling.DecimalMark) -> tuple[float, int]:
    """The limit and its side, which is 0 for any other text."""
    if stated := spelling.parse_limit(text, decimal):
        return stated[1], BELOW if stated[0] == "<" else ABOVE
    side = next((side for side, words in _WORDS.items() if words.fullmatch(text)), 0)
    return ends.get(side, np.nan), side
