"""Recognising a frequency table: a row for each value, with the number of individuals that have it."""

from typing import NamedTuple

import numpy as np

from nlpmix_core.files.table import ROW_NAMES, Table
from nlpmix_core.preparation import names
from nlpmix_core.preparation.names import suggests

_MOST_COLUMNS, _FEWEST_ROWS, _MOST_ROWS = 5, 5, 20_000
_NOT_VALUES = (names.ID, names.CLOCK, names.DATE, names.YEAR, *(part for part, _, _ in names.DATE_PARTS))


class Frequencies(NamedTuple):
    values: tuple[str, ...]
    counts: str


def find_frequencies(table: Table) -> Frequencies | None:
    if table.cytometry or table.frame.shape[1] > _MOST_COLUMNS or not _FEWEST_ROWS <= len(table.frame) <= _MOST_ROWS:
        return None
    varying = [name for name in table.numeric_columns if name != ROW_NAMES and table.frame[name].nunique() > 1]
    for counts in reversed(varying):
        values = [name for name in varying if name != counts and not any(suggests(name, no) for no in _NOT_VALUES)]
        if values and _are_frequencies(table, counts) and _lists_each_value_once(table, values, counts):
            return Frequencies(tuple(values), counts)
    return None


def _are_frequencies(table: Table, column: str) -> bool:
    """By its name; or, failing that, by rising and falling smoothly as the bars of a histogram do."""
    counts = table.numbers(column)
    if not (np.isfinite(counts).all() and counts.min() >= 0 and (counts % 1 == 0).all() and counts.max() > 1):
        return False
    if suggests(column, names.FREQUENCY):
        return True
    tails_off = max(counts[0], counts[-1]) <= counts.max() / 5
    return table.frame.shape[1] == 2 and bool(tails_off) and _is_smooth(counts)


def _is_smooth(counts: np.ndarray) -> bool:
    """Steps between unrelated counts vary √2 times as much as the counts do."""
    return bool(np.diff(counts).std() < counts.std())


def _lists_each_value_once(table: Table, values: list[str], counts: str) -> bool:
    """Whether the values are in order or fill much of a grid, with none twice for the same category."""
    others = table.frame.drop(columns=[counts, ROW_NAMES], errors="ignore")
    if others.duplicated().any():
        return False
    categories = [name for name in others if not table.is_numeric(name)]
    if any(2 * others[name].nunique() > len(others) for name in categories):  # Each row is a named individual.
        return False
    numbers_the_rows = np.array_equal(table.numbers(values[0]), np.arange(1, len(others) + 1))
    if numbers_the_rows and "freq" not in names.words(counts) and not _is_smooth(table.numbers(counts)):
        return False  # Quadrats or dishes, each with its count.
    in_order = others.shape[1] == 1 and others[values[0]].is_monotonic_increasing
    if in_order and names.words(counts) in ("count", "freq", "frequency"):
        return True
    points = 1.0
    for name in values:
        distinct = np.unique(table.numbers(name))
        if not np.isfinite(distinct).all():
            return False
        steps = np.diff(distinct)
        multiples = steps / steps.min()
        if not np.allclose(multiples, np.round(multiples), atol=0.02):
            return False
        points *= 1 + multiples.sum()
    return bool(points <= 3 * len(others))
