"""Spillover matrices: checking their layout, and matching them to channels by name."""

import re
from collections.abc import Sequence

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files import panel
from nlpmix_core.files.channels import Channel, Spillover
from nlpmix_core.files.table import listed

_DIAGONAL_TOLERANCE = 0.05
_ROUNDING = 1e-4


def parse_spillover(text: str, repairs: list[str] | None = None) -> Spillover:
    """Read the value of an FCS keyword: n, then n channel names, then n × n numbers."""
    count, *words = (word.strip() for word in text.strip().rstrip(",").split(","))
    try:
        size = int(count)
        numbers = words[size:]
        if len(numbers) > size**2:
            numbers = _with_decimal_points(numbers)
        matrix = np.array(numbers, dtype=float).reshape(size, size)
    except (ValueError, OverflowError) as error:
        raise InputError("The matrix lacks some of its names or numbers. Upload a whole one to compensate.") from error
    return arranged(words[:size], matrix, repairs=repairs)


def spillover_keyword(spillover: Spillover) -> str:
    numbers = [repr(value) for row in spillover.matrix for value in row]
    return ",".join([str(len(spillover.channels)), *spillover.channels, *numbers])


def arranged(
    detectors: Sequence[str], matrix: np.ndarray, dyes: Sequence[str] = (), repairs: list[str] | None = None
) -> Spillover:
    """A square matrix of fractions with 1 on its diagonal, from one with a column for each detector.

    A row belongs to the detector that `dyes` names for it, or else to the one where it has its 1. A detector without
    a row has no dye of its own, and keeps what is left after the others' spill is taken out.
    """
    repairs = [] if repairs is None else repairs
    if not matrix.size or not np.isfinite(matrix).all():
        raise InputError("The spillover matrix has cells that are not numbers. Fill them, with 0 for no spillover.")
    if len(matrix) > len(detectors):
        raise InputError(
            f"The spillover matrix has {len(matrix)} rows but only {len(detectors)} columns of numbers. "
            "Give it a row for each dye and a column for each detector."
        )
    if np.median(matrix.max(axis=1)) > 50:
        matrix = matrix / 100
    owners = _owners_by_label(detectors, dyes)
    if owners is None:
        owners = _owners_by_peak(matrix)
        if owners != sorted(owners):
            repairs.append("The rows of the file's spillover matrix were out of order, and were put back by their 1s.")
    square: np.ndarray = np.eye(len(detectors))
    square[owners] = matrix
    if _is_an_inverse(square):
        repairs.append("The file holds the inverse of a spillover matrix, which was allowed for.")
        square = np.linalg.inv(square)
    _check_diagonal(detectors, square)
    return Spillover(tuple(detectors), tuple(map(tuple, square.tolist())))


def matched(spillover: Spillover, columns: Sequence[str], channels: Sequence[Channel]) -> Spillover:
    """The same matrix, its channels spelled as the data spell them.

    A channel that the data lack is dropped if it spills into no other, for then the rest do not depend on it.
    """
    found = [_find_column(name, columns, channels) for name in spillover.channels]
    matrix = np.array(spillover.matrix)
    present = np.array([column is not None for column in found])
    if not present.any() or matrix[np.ix_(~present, present)].any():
        missing = [name for name, column in zip(spillover.channels, found, strict=True) if column is None]
        raise InputError(
            f"The spillover matrix names {listed(missing)}, which the data lack. "
            f"Use a matrix for these channels: {listed(columns, 30)}."
        )
    kept = matrix[np.ix_(present, present)]
    return Spillover(tuple(column for column in found if column is not None), tuple(map(tuple, kept.tolist())))


def _with_decimal_points(words: list[str]) -> list[str]:
    """FACSDiva writes 0.25 as 0,25 where the computer's language does. A whole part is 0 or 1."""
    numbers: list[str] = []
    for word in words:
        is_decimals = re.fullmatch(r"[0-9]+(?:E-?[0-9]+)?", word, re.IGNORECASE) and word not in ("0", "1")
        if is_decimals and numbers and "." not in numbers[-1]:
            numbers[-1] += f".{word}"
        else:
            numbers.append(word)
    return numbers


def _owners_by_label(detectors: Sequence[str], dyes: Sequence[str]) -> list[int] | None:
    wanted = [_key(name) for name in detectors]
    labels = [_key(name) for name in dyes]
    if labels and len(set(labels)) == len(labels) and set(labels) <= set(wanted):
        return [wanted.index(label) for label in labels]
    return None


def _owners_by_peak(matrix: np.ndarray) -> list[int]:
    rows, columns = matrix.shape
    if rows == columns and (np.abs(np.diag(matrix) - 1) <= _ROUNDING).all():
        return list(range(rows))
    ones = np.abs(matrix - 1) <= _ROUNDING
    owners = ones.argmax(axis=1).tolist()
    if (ones.sum(axis=1) == 1).all() and len(set(owners)) == rows:
        return owners
    if rows == columns:
        return list(range(rows))  # The check of the diagonal has the last word.
    raise InputError(
        f"The spillover matrix has {rows} rows for {columns} channels, and does not show which row is whose. "
        "Begin each row with its channel's name. For spectral data, unmix first in the cytometer's software."
    )


def _is_an_inverse(square: np.ndarray) -> bool:
    """Some programs export the compensation matrix, whose diagonal is only near 1, and whose inverse's is 1."""
    if np.allclose(np.diag(square), 1, rtol=0, atol=_ROUNDING) or np.linalg.matrix_rank(square) < len(square):
        return False
    return np.allclose(np.diag(np.linalg.inv(square)), 1, rtol=0, atol=_ROUNDING)


def _check_diagonal(detectors: Sequence[str], square: np.ndarray) -> None:
    wrong = np.flatnonzero(np.abs(np.diag(square) - 1) > _DIAGONAL_TOLERANCE)
    if wrong.size:
        first = wrong[0]
        raise InputError(
            f"The spillover matrix has {square[first, first]:g} where the row and the column of “{detectors[first]}” "
            "meet. It needs 1 (or 100%) there: check that its rows and columns are in the order of their names."
        )


def _key(name: str) -> str:
    return panel.simplified(panel.detector_name(name))


def _find_column(name: str, columns: Sequence[str], channels: Sequence[Channel]) -> str | None:
    if name in columns:
        return name
    by_name = [column for column in columns if _key(column) == _key(name)]
    by_marker = [channel.name for channel in channels if channel.marker and _key(channel.marker) == _key(name)]
    by_number = [channel.name for number, channel in enumerate(channels, 1) if str(number) == name]
    candidates = by_name or by_marker or by_number
    return candidates[0] if len(candidates) == 1 else None
