"""Features of a table and its chosen columns that would mislead a fit, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.families.kinds import MEASUREMENTS
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation import names
from nlpmix_core.preparation.codes import code_hint, gap_codes
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.dilutions import dilution_factor
from nlpmix_core.preparation.finding import Finding as Finding
from nlpmix_core.preparation.piles import find_piles
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.preparation.redundancy import redundant_columns
from nlpmix_core.preparation.repeats import copied_rows, repeated_individuals
from nlpmix_core.preparation.shapes import shape_hint

_FEW_VALUES = 10
_WILD_GAP = 5
# The ends that meet: of directions, and of orientations, in degrees and in radians.
_CIRCLES = ((0, 360), (-180, 180), (0, 180), (-90, 90), (0, 2 * np.pi), (-np.pi, np.pi))
_DOUBTS = {
    "transposed": "the samples seem to be in columns",
    "frequencies": "this seems to be a frequency table, fitted without its weights",
    "conditions": "the columns seem to be conditions to stack",
    "long": "this seems to be a long table, with several measurements in one column",
    "code": "a likely code for gaps was fitted as a number",
}


def findings(
    table: Table,
    fitted: pd.DataFrame,
    recipe: Recipe,
    weights: str | None = None,
    measured: bool = True,
    in_samples: bool = False,
) -> tuple[Finding, ...]:
    """All there is to say of a fit to these columns, the weightiest first.

    `fitted` has been through the recipe, and its index gives positions in the table. Counts are not `measured`.
    Rows that are `in_samples` are known not to be independent, and are tested accordingly.
    """
    columns = list(fitted.columns)
    shape = None if in_samples else shape_hint(table)
    if shape and (weights or (not measured and shape.kind != "frequencies")):
        shape = None
    hints = [hint for hint in (shape, code_hint(table, columns)) if hint]
    found: list[Finding | None] = [*hints]
    if hints:
        reasons = ", and ".join(_DOUBTS[hint.kind] for hint in hints)
        found.append(Finding("doubt", None, f"The answer may mislead: {reasons}. The notes give the remedy."))
    if not (shape or weights or in_samples):
        found.append(repeated_individuals(table))
    if measured and not shape:
        found.append(None if weights else copied_rows(table, fitted))
        for finding in advise(fitted, columns, recipe, table):
            is_the_code = finding.kind in ("piled", "ties", "outlier") and finding.column in gap_codes(table)
            found.append(None if is_the_code else finding)
    return tuple(finding for finding in found if finding)


def table_hints(table: Table) -> list[Finding]:
    """What can be said of a table before anything is chosen."""
    hints = (shape_hint(table) or repeated_individuals(table), code_hint(table, default_columns(table)))
    return [hint for hint in hints if hint]


def with_hints(error: InputError, table: Table) -> InputError:
    """A refusal, with the table's shape if that may be its cause."""
    hint = shape_hint(table)
    return InputError(f"{error} {hint.message}") if hint and hint.problem not in str(error) else error


def advise(
    frame: pd.DataFrame, columns: Sequence[str], recipe: Recipe, table: Table | None = None
) -> tuple[Finding, ...]:
    """What is amiss with the columns' values. Among many columns no single one matters, so nothing is said."""
    if len(columns) > MEASUREMENTS.most_columns:
        return ()
    columns = [column for column in columns if frame[column].dtype.kind in "iuf"]
    found: list[Finding] = []
    if columns and len(columns) >= len(frame):
        message = (
            f"There are {len(columns):,} columns but only {len(frame):,} rows, too few to tell the shape of a cluster. "
            "Choose fewer columns, or transpose the table if each column is an individual."
        )
        found.append(Finding("wide", None, message))
    for column in columns:
        values = frame[column].to_numpy(dtype=float)
        ordered = np.sort(values[np.isfinite(values)])
        if infinite := np.count_nonzero(np.isinf(values)):
            message = (
                f"“{column}” has {infinite:,} infinite value(s), often from a division by zero. They are not used."
            )
            found.append(Finding("infinite", column, message))
        if ordered.size == 0 or ordered[0] == ordered[-1]:
            message = f"“{column}” does not vary, so it cannot tell clusters apart. Leave it out."
            found.append(Finding("constant", column, message))
            continue
        # In mass cytometry zero is a true count, and the commonest.
        counted = ordered[ordered != 0] if table and table.cytometry == "mass" else ordered
        found += _tied_values(column, counted)
        if ordered.size >= _FEW_VALUES:
            found += _wild_value(frame[column], ordered, table)
        if ordered.size >= _FEW_VALUES and not recipe.transform_of(column) and not (table and table.cytometry):
            found += _wrapped_angles(column, ordered)
    if table and table.cytometry:
        found = _with_piles_combined(found)
    constant = {finding.column for finding in found if finding.kind == "constant"}
    return (*found, *redundant_columns(frame, [column for column in columns if column not in constant]))


def _with_piles_combined(found: list[Finding]) -> list[Finding]:
    """Most of a cytometer's channels have some events at an end of their range."""
    piled = dict.fromkeys(str(finding.column) for finding in found if finding.kind == "piled")
    if len(piled) < 2:
        return found
    message = (
        f"Some events are piled at the floor or the ceiling of {listed(piled, 6)}. They can pass for a population "
        "of their own: consider setting them aside."
    )
    return [*(finding for finding in found if finding.kind != "piled"), Finding("piled", None, message)]


def _tied_values(name: str, ordered: np.ndarray) -> Iterator[Finding]:
    distinct, counts = np.unique(ordered, return_counts=True)
    if factor := dilution_factor(ordered):
        yield Finding("dilutions", name, f"“{name}” is read as {factor:.0f}-fold dilutions, rounded on a log scale.")
        return
    if len(counts) <= _FEW_VALUES and ordered.size >= 3 * len(counts):
        message = (
            f"“{name}” takes only {len(counts)} different values, as a rating scale does. Each value can pass for a "
            "cluster of its own: leave it out, or fit it as counts."
        )
        yield Finding("ties", name, message)
        return
    low, high = find_piles(ordered)
    if high is None and _is_ceiling(counts):
        high = distinct[-1]
    for end, count, limit in ((low, counts[0], "floor"), (high, counts[-1], "ceiling")):
        if end is not None and count >= ordered.size / 100:
            message = (
                f"{count:,} values of “{name}” ({count / ordered.size:.0%}) are piled at {end:g}, perhaps the {limit} "
                "of a scale or a detector. They can pass for a cluster of their own: consider setting them aside."
            )
            yield Finding("piled", name, message)
    if low is None and high is None and counts.max() >= max(_FEW_VALUES, ordered.size / 4):
        message = (
            f"{counts.max() / ordered.size:.0%} of “{name}” is the one value {distinct[counts.argmax()]:g}, "
            "which can pass for a cluster of its own. Check whether it stands for a gap."
        )
        yield Finding("ties", name, message)


def _is_ceiling(counts: np.ndarray) -> bool:
    """A score's top value holds a good share of the rows, and clearly more than the value below it."""
    top, below = counts[-1], counts[-2]
    return bool(top >= max(_FEW_VALUES, counts.sum() / 20) and top - below > 2 * np.sqrt(top + below))


def _wild_value(column: pd.Series, ordered: np.ndarray, table: Table | None) -> Iterator[Finding]:
    """One that lies several times further from the rest than the rest spans."""
    scaled = ordered / np.abs(ordered).max()
    gaps = {0: scaled[1] - scaled[0], -1: scaled[-1] - scaled[-2]}
    end = max(gaps, key=gaps.__getitem__)
    if gaps[end] <= _WILD_GAP * (scaled[-2] - scaled[1]) / 2:
        return
    position = int(column.index[column.to_numpy() == ordered[end]][0])
    row = table.row_number(position) if table else position + 1
    message = (
        f"“{column.name}” has one value far from all the others: {ordered[end]:g} in row {row:,}. It can distort the "
        "clusters. Check it for a typing error, or set it aside with a range."
    )
    yield Finding("outlier", str(column.name), message)


def _wrapped_angles(name: str, ordered: np.ndarray) -> Iterator[Finding]:
    """Values that crowd up to both ends of a circle. With no telling name, they must also leave its middle bare."""
    named = names.suggests(name, names.ANGLE)
    for low, high in _CIRCLES if named else _CIRCLES[:2]:
        turns = (ordered - low) / (high - low)
        reach = 0.05 if named else 0.01
        if not (-1e-3 <= turns[0] <= reach and 1 - reach <= turns[-1] <= 1 + 1e-3):
            continue
        near_ends = min(np.mean(turns < 0.1), np.mean(turns > 0.9))
        if named or near_ends > max(0.05, 2 * np.mean(np.abs(turns - 0.5) < 0.1)):
            message = (
                f"“{name}” looks like an angle, on which {low:.3g} and {high:.3g} are the same direction. It is fitted "
                "as a straight scale, so a cluster across that point is cut in two. Turn the angles so that the "
                "cut falls where there are few, or leave the column out."
            )
            yield Finding("angle", name, message)
            return
