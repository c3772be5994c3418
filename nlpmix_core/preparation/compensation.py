"""Undoing the spill of one dye into another's detector."""

import numpy as np

from nlpmix_core.files.spillover import matched
from nlpmix_core.files.table import Spillover, Table


def compensate(table: Table, spillover: Spillover) -> dict[str, np.ndarray]:
    """The compensated values of the matrix's channels. Recorded = true × matrix, so true = recorded × its inverse."""
    spillover = matched(spillover, table.numeric_columns, table.channels)
    recorded = np.stack([table.numbers(name) for name in spillover.channels])
    with np.errstate(invalid="ignore", over="ignore"):
        true = np.linalg.inv(np.array(spillover.matrix)).T @ recorded
    return dict(zip(spillover.channels, true, strict=True))
