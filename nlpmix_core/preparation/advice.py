"""Features of the chosen columns that would mislead a fit of continuous groups, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from nlpmix_core.files.table import listed
from nlpmix_core.preparation.piles import find_piles
from nlpmix_core.preparation.recipe import Recipe

_SAMPLED_ROWS = 20_000
_SAMPLED_CELLS = 2_000_000
_FEW_VALUES = 10
_WILD_GAP = 5
_STRONG_SKEW = 2
_MOST_COLUMNS_FOR_COMBINATIONS = 200
# The share of a column's variance that the others leave unexplained, below which it adds nothing but rounding.
_UNEXPLAINED = 1e-6


@dataclass(frozen=True)
class Finding:
    """`column` is None for a finding about the whole table. `transform` is the one to offer for a skewed column."""

    kind: Literal["constant", "duplicate", "collinear", "ties", "piled", "outlier", "infinite", "skew", "wide"]
    column: str | None
    message: str
    transform: Literal["log", "asinh"] | None = None


def advise(frame: pd.DataFrame, columns: Sequence[str], recipe: Recipe) -> tuple[Finding, ...]:
    """`frame` has been through the recipe, and its index gives positions in the table."""
    columns = [column for column in columns if frame[column].dtype.kind in "iuf"]
    findings: list[Finding] = []
    if columns and len(columns) >= len(frame):
        message = (
            f"There are {len(columns):,} columns but only {len(frame):,} rows, too few to tell the shape of a group. "
            "Choose fewer columns, or transpose the table if each column is an individual."
        )
        findings.append(Finding("wide", None, message))
    for column in columns:
        findings += _column_findings(column, frame[column].to_numpy(dtype=float), frame.index)
    varying = [column for column in columns if not any(f.column == column and f.kind == "constant" for f in findings)]
    findings = [f for f in findings if not (f.transform and recipe.transform_of(f.column or ""))]
    return (*findings, *_redundant_columns(frame, varying))


def _column_findings(name: str, all_values: np.ndarray, rows: pd.Index) -> Iterator[Finding]:
    if infinite := np.count_nonzero(np.isinf(all_values)):
        message = (
            f"“{name}” has {infinite:,} infinite value(s), often from a division by zero. Their rows are not fitted."
        )
        yield Finding("infinite", name, message)
    values = np.sort(all_values[np.isfinite(all_values)])
    if values.size == 0 or values[0] == values[-1]:
        yield Finding("constant", name, f"“{name}” does not vary, so it cannot tell groups apart. Leave it out.")
        return
    counts = np.diff(np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]])))
    if len(counts) <= _FEW_VALUES and values.size >= 3 * len(counts):
        message = (
            f"“{name}” takes only {len(counts)} different values, as a rating scale does. Each value can pass for a "
            "group of its own: leave it out, or fit it as counts."
        )
        yield Finding("ties", name, message)
        return
    piles = {end: np.count_nonzero(values == end) for end in find_piles(values) if end is not None}
    for end, count in piles.items():
        if count >= values.size / 100:
            message = (
                f"{count:,} values of “{name}” ({count / values.size:.0%}) are piled at {end:g}, perhaps a detection "
                "limit. They can pass for a group of their own: consider setting them aside."
            )
            yield Finding("piled", name, message)
    if not piles and counts.max() >= max(_FEW_VALUES, values.size / 4):
        message = (
            f"{counts.max() / values.size:.0%} of “{name}” is the one value {values[counts[: counts.argmax()].sum()]:g}"
            ", which can pass for a group of its own. Check whether it stands for a gap."
        )
        yield Finding("ties", name, message)
    if values.size < _FEW_VALUES:
        return
    scaled = values / np.abs(values).max()
    if (end_index := _wild_end(scaled)) is not None:
        row = rows[np.flatnonzero(all_values == values[end_index])[0]]
        place = f"row {row + 1:,}" if isinstance(row, int | np.integer) else f"row {row}"
        message = (
            f"“{name}” has one value far from all the others: {values[end_index]:g} in {place}. It will take a group "
            "of its own or hide the others. Check it for a typing error, or set it aside with a range."
        )
        yield Finding("outlier", name, message)
    yield from _skew(name, scaled[1:-1], positive=bool(values[0] > 0))


def _wild_end(ordered: np.ndarray) -> int | None:
    """The end whose value lies several times further from the rest than the rest spans."""
    span = ordered[-2] - ordered[1]
    gaps = {0: ordered[1] - ordered[0], -1: ordered[-1] - ordered[-2]}
    end = max(gaps, key=gaps.__getitem__)
    return end if gaps[end] > _WILD_GAP * span / 2 else None


def _skewness(values: np.ndarray) -> float:
    centred = values - values.mean()
    if not centred.any():
        return 0.0
    centred /= np.abs(centred).max()
    squares = centred * centred
    return float((squares * centred).mean() / squares.mean() ** 1.5)


def _skew(name: str, ordered: np.ndarray, positive: bool) -> Iterator[Finding]:
    if _skewness(ordered) > _STRONG_SKEW:
        remedy = "Try a log scale." if positive else "Try asinh, which is like a log but allows zero and less."
        message = f"“{name}” is strongly skewed, and a long tail tends to be cut into several groups. {remedy}"
        yield Finding("skew", name, message, "log" if positive else "asinh")


def _redundant_columns(frame: pd.DataFrame, columns: list[str]) -> Iterator[Finding]:
    if len(columns) < 2:
        return
    wanted = min(_SAMPLED_ROWS, _SAMPLED_CELLS // len(columns))
    sample = frame.iloc[:: max(1, len(frame) // wanted)][columns].to_numpy(dtype=float)
    sample = sample[np.isfinite(sample).all(axis=1)]
    if len(sample) < 4:
        return
    varying = sample.max(axis=0) > sample.min(axis=0)
    sample, columns = sample[:, varying], [column for column, varies in zip(columns, varying, strict=True) if varies]
    unit = sample / np.abs(sample).max(axis=0)
    # One wild row would make any two columns look proportional.
    if len(unit) >= _FEW_VALUES and columns:
        usual = np.arange(len(unit)) != np.abs(unit - np.median(unit, axis=0)).sum(axis=1).argmax()
        unit = unit[usual]
    unit -= unit.mean(axis=0)
    unit /= np.maximum(np.linalg.norm(unit, axis=0), np.finfo(float).tiny)
    correlation = unit.T @ unit
    seek_combinations = len(columns) <= min(_MOST_COLUMNS_FOR_COMBINATIONS, len(unit) - 3)
    independent: list[int] = []
    for position, name in enumerate(columns):
        with_earlier = correlation[position, independent]
        twins = np.flatnonzero(1 - with_earlier**2 < _UNEXPLAINED)
        if twins.size:
            twin = columns[independent[twins[0]]]
            if np.array_equal(frame[name], frame[twin], equal_nan=True):
                yield Finding("duplicate", name, f"“{name}” is a copy of “{twin}”. Leave one of them out.")
            else:
                yield Finding("collinear", name, f"“{name}” is “{twin}” in other units. Leave one of them out.")
            continue
        if seek_combinations and independent:
            weights = np.linalg.lstsq(correlation[np.ix_(independent, independent)], with_earlier)[0]
            if 1 - weights @ with_earlier < _UNEXPLAINED:
                parts = [columns[at] for at, weight in zip(independent, weights, strict=True) if abs(weight) > 1e-3]
                message = (
                    f"“{name}” can be worked out from {listed(parts)}, as a total or a share can, so it adds nothing "
                    "and flattens the groups. Leave one of these columns out."
                )
                yield Finding("collinear", name, message)
                continue
        independent.append(position)
