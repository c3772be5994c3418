"""A header whose names are numbers: years, doses, wavelengths, or pandas' 0, 1, 2."""

import re

import numpy as np

from nlpmix_core.files import spelling
from nlpmix_core.files.cells import tidy
from nlpmix_core.files.sheets.kinds import Kind, Row, has_labels_like, kind_of, pattern, tally

_CORNER = re.compile(
    r"(?:.*[ _])?(?:id|name|sample|gene|subject|patient|animal|mouse|well|label|species|time|wavelength|dose)s?",
    re.IGNORECASE,
)


def has_numbers_for_names(rows: list[Row], numeric: frozenset[int]) -> bool:
    if len(rows) < 4:
        return False
    first, body = rows[0][1], [cells for _, cells in rows[1:50]]
    if tally(first, numeric)[1] and not any(tally(cells, numeric)[1] for cells in body):
        return not has_labels_like(first, rows[1:50])
    columns = sorted(column for column in numeric if column < len(first) and kind_of(first[column]) is Kind.NUMBER)
    names = _numbers(first, columns)
    if not columns or len(set(names)) < len(names):
        return False
    corner_is_a_name = _is_odd_label(first[0], rows[1:50])
    if corner_is_a_name and _CORNER.fullmatch(tidy(first[0])):
        return True
    if not _in_order(names):
        return False
    whole_names = _typed_whole(first, columns) == len(columns)
    if not first[0].strip() and all(cells[0].strip() for cells in body) and (whole_names or len(names) > 3):
        return True
    data = [_numbers(cells, columns) for cells in body]
    counts_from_zero = bool((names == np.arange(len(names))).all())
    whole_below = sum(_typed_whole(cells, columns) for cells in body)
    if whole_names and whole_below <= len(body) * len(columns) / 20:
        return counts_from_zero or len(names) > 2 or (corner_is_a_name and len(names) > 1)
    shortest = 3 if counts_from_zero or names[0] > 1900 or corner_is_a_name else 5
    if len(names) >= shortest and _evenly_spaced(names):
        return not any(map(_evenly_spaced, data))
    # By chance, n numbers are in order once in n!/2 times.
    return len(names) >= (4 if corner_is_a_name else 8) and not any(map(_in_order, data))


def _is_odd_label(cell: str, body: list[Row]) -> bool:
    """A word above labels of another pattern, as "sample" is above s1, s2, s3."""
    below = [cells[0] for _, cells in body]
    if kind_of(cell) is not Kind.TEXT or pattern(cell) in set(map(pattern, below)):
        return False
    return _CORNER.fullmatch(tidy(cell)) is not None or 2 * len(set(map(pattern, below))) <= len(below)


def _numbers(cells: list[str], columns: list[int]) -> np.ndarray:
    texts = [tidy(cells[column]).replace(",", ".") if column < len(cells) else "" for column in columns]
    return np.array([spelling.parse_number(text) for text in texts], dtype=float).clip(-1e100, 1e100)


def _typed_whole(cells: list[str], columns: list[int]) -> int:
    return sum(tidy(cells[column]).isdecimal() for column in columns if column < len(cells))


def _in_order(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (len(steps) > 3 and (steps < 0).all()))


def _evenly_spaced(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return _in_order(numbers) and bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))
