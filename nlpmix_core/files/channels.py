"""What a cytometry table knows beyond its values: its channels, and how they spill into one another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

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
    kind: Literal["", "raw", "unmixed"] = ""  # Of fluorescence, where the file says ($PnTYPE).

    @property
    def label(self) -> str:
        """For display: "FL1-H (CD4)". A name such as "FL1-H :: CD4" has its marker already."""
        return f"{self.name} ({self.marker})" if self.marker and "::" not in self.name else self.name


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

    def renamed(self, names: Mapping[str, str]) -> "Spillover":
        return Spillover(tuple(names.get(name, name) for name in self.channels), self.matrix)

    @property
    def is_identity(self) -> bool:
        return np.array_equal(self.matrix, np.eye(len(self.channels)))
