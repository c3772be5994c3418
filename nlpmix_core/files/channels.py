"""What a cytometry table knows beyond its values: its channels, and how they spill into one another."""

from dataclasses import dataclass

import numpy as np

from nlpmix_core.errors import InputError


@dataclass(frozen=True)
class Channel:
    """A cytometer's parameter. `low` and `high` are the ends of its range, in scale values."""

    name: str
    marker: str = ""
    low: float = 0.0
    high: float = 262143.0
    is_time: bool = False  # A clock or an event counter.
    log_amplified: bool = False


@dataclass(frozen=True)
class Spillover:
    """`matrix[i][j]` is the share of the dye of `channels[i]` that `channels[j]` records."""

    channels: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        size = len(self.channels)
        if size == 0 or len(self.matrix) != size or any(len(row) != size for row in self.matrix):
            raise InputError("A spillover matrix needs one row and one column of numbers for each channel.")
        if len(set(self.channels)) != size:
            raise InputError("The spillover matrix names a channel twice. Give each channel one row and one column.")
        if not np.isfinite(self.matrix).all():
            raise InputError("The spillover matrix has cells that are not numbers. Fill them, with 0 for no spillover.")
        if np.linalg.matrix_rank(np.array(self.matrix)) < size:
            raise InputError("The spillover matrix cannot be inverted. Look for an empty or a repeated row.")
