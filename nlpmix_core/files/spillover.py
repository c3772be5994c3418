"""Spillover matrices: reading them, and matching them to channels by name."""

import re
from collections.abc import Sequence

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits
from nlpmix_core.files.sheets.delimited import read_delimited
from nlpmix_core.files.sheets.workbook import is_workbook, read_workbook
from nlpmix_core.files.table import Channel, ReadOptions, Spillover, Table, listed


def read_spillover(content: bytes) -> Spillover:
    """Read a square table with channel names above its columns, as fractions or percentages, or a $SPILLOVER value."""
    limits.check_size(len(content))
    if re.fullmatch(rb"\s*[0-9]+,[^\r\n]+\s*", content):
        return parse_spillover(content.decode(errors="replace"))
    table = (read_workbook if is_workbook(content) else read_delimited)(content, "the matrix", ReadOptions())
    names = list(table.numeric_columns)
    if table.detected["Header"] == "none" or not names:
        raise InputError("The spillover matrix needs channel names in its first row, with numbers below them.")
    if len(names) == len(table.frame) + 1 and names[0] == table.frame.columns[0]:  # Rows numbered by R or pandas.
        names = names[1:]
    if len(names) != len(table.frame):
        raise InputError(
            f"The spillover matrix has {len(table.frame)} rows and {len(names)} columns of numbers. "
            "It needs one of each for every channel."
        )
    return _as_fractions(names, table.frame[names].to_numpy(dtype=float)[_row_order(table, names)])


def parse_spillover(text: str) -> Spillover:
    """Read the value of an FCS keyword: n, then n channel names, then n × n numbers."""
    count, *words = (word.strip() for word in text.strip().rstrip(",").split(","))
    try:
        size = int(count)
        matrix = np.array(words[size:], dtype=float).reshape(size, size)
    except (ValueError, OverflowError) as error:
        raise InputError("The matrix lacks some of its names or numbers. Upload a whole one to compensate.") from error
    return _as_fractions(words[:size], matrix)


def matched(spillover: Spillover, columns: Sequence[str], channels: Sequence[Channel]) -> Spillover:
    """The same matrix, its channels spelled as the data spell them."""
    found = [_find_column(name, columns, channels) for name in spillover.channels]
    if missing := [name for name, column in zip(spillover.channels, found, strict=True) if column is None]:
        raise InputError(
            f"The spillover matrix names {listed(missing)}, which the data lack. "
            f"Use a matrix for these channels: {listed(columns, 30)}."
        )
    return Spillover(tuple(column for column in found if column is not None), spillover.matrix)


def _as_fractions(names: Sequence[str], matrix: np.ndarray) -> Spillover:
    if matrix.size and np.allclose(np.diag(matrix), 100, rtol=0.05):
        matrix = matrix / 100
    return Spillover(tuple(names), tuple(map(tuple, matrix.tolist())))


def _row_order(table: Table, names: list[str]) -> list[int]:
    """Rows that are labelled with the channels' names may come in any order."""
    first = table.frame.columns[0]
    labels = [_simplified(str(label)) for label in table.frame[first]]
    wanted = [_simplified(name) for name in names]
    if first not in names and len(set(labels)) == len(labels) and set(labels) == set(wanted):
        return [labels.index(name) for name in wanted]
    return list(range(len(names)))


def _simplified(name: str) -> str:
    # FlowJo appends " :: marker", and it and R replace punctuation.
    return re.sub(r"[\W_]", "", name.split("::")[0]).casefold()


def _find_column(name: str, columns: Sequence[str], channels: Sequence[Channel]) -> str | None:
    if name in columns:
        return name
    by_name = [column for column in columns if _simplified(column) == _simplified(name)]
    by_marker = [channel.name for channel in channels if channel.marker and channel.marker == name]
    by_number = [channel.name for number, channel in enumerate(channels, 1) if str(number) == name]
    candidates = by_name or by_marker or by_number
    return candidates[0] if len(candidates) == 1 else None
