"""Undoing the spill of one dye into another's detector."""

from dataclasses import replace
from typing import Literal

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files.channels import Spillover
from nlpmix_core.files.matrices import matched
from nlpmix_core.files.prior_scaling import transformed_channels
from nlpmix_core.files.table import Table, listed

_EVENTS_AT_ONCE = 16_384


def matrix_to_apply(
    table: Table, compensation: Literal["none", "file"] | Spillover, notes: list[str]
) -> Spillover | None:
    """With its channels spelled as the table spells them. None if the values are to stay as they are."""
    if compensation == "none":
        return None
    if table.compensated:
        notes.append("The file's values are already compensated, so no matrix was applied to them again.")
        return None
    spillover = compensation if isinstance(compensation, Spillover) else table.spillover
    if spillover is None:
        lack = "only a $COMP keyword, and no" if "$COMP" in table.keywords else "no"
        raise InputError(
            f"“{table.name}” has {lack} spillover matrix of its own. Upload one, or turn compensation off."
        )
    spillover = matched(spillover, table.numeric_columns, table.channels)
    if not transformed_channels(table).isdisjoint(spillover.channels):
        notes.append("The values are already transformed, so the matrix was not applied: it needs linear ones.")
        return None
    return spillover


def compensate(table: Table, spillover: Spillover) -> dict[str, np.ndarray]:
    """The compensated values of the matrix's channels. Recorded = true × matrix, so true = recorded × its inverse."""
    recorded = [table.numbers(name) for name in spillover.channels]
    unmixing = np.linalg.inv(np.array(spillover.matrix)).T
    true = np.empty((len(recorded), len(table.frame)))
    for start in range(0, len(table.frame), _EVENTS_AT_ONCE):
        events = slice(start, start + _EVENTS_AT_ONCE)
        with np.errstate(invalid="ignore", over="ignore"):
            true[:, events] = unmixing @ np.stack([column[events] for column in recorded])
    return dict(zip(spillover.channels, true, strict=True))


def compensate_parts(
    table: Table, compensation: Literal["none", "file"] | Spillover, notes: list[str]
) -> dict[str, np.ndarray]:
    """For a table that pools files. Each takes its own matrix, or the given one on its own detectors."""
    columns: dict[str, np.ndarray] = {}
    if compensation == "none":
        return columns
    rows_of = table.frame.groupby(table.annotations[0]).indices
    uncompensated = []
    for part in (part for part in table.parts if part.name in rows_of):
        matrix = compensation.renamed(part.renamed) if isinstance(compensation, Spillover) else part.spillover
        if matrix is None and not part.compensated:
            uncompensated.append(part.file)
        if matrix is None or part.compensated:
            continue
        own = replace(table, frame=table.frame.iloc[rows_of[part.name]], compensated=False)
        if matrix := matrix_to_apply(own, matrix, []):
            for name, values in compensate(own, matrix).items():
                if name not in columns:
                    columns[name] = table.numbers(name).copy()
                columns[name][rows_of[part.name]] = values
    if uncompensated:
        notes.append(f"Not compensated, for want of a spillover matrix of their own: {listed(uncompensated, 4)}.")
    return columns
