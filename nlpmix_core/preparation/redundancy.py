"""Columns that can be worked out from the others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nlpmix_core.files.table import listed
from nlpmix_core.preparation.finding import Finding

_SAMPLED_ROWS = 20_000
_ROWS_TO_SPARE_ONE = 10
# The share of a column's variance that the others leave unexplained, below which it adds nothing but rounding.
_UNEXPLAINED = 1e-6


def redundant_columns(frame: pd.DataFrame, columns: list[str]) -> Iterator[Finding]:
    if len(columns) < 2:
        return
    sample = frame.iloc[:: max(1, len(frame) // _SAMPLED_ROWS)][columns].to_numpy(dtype=float)
    sample = sample[np.isfinite(sample).all(axis=1)]
    if len(sample) < 4:
        return
    varying = sample.max(axis=0) > sample.min(axis=0)
    sample, columns = sample[:, varying], [column for column, varies in zip(columns, varying, strict=True) if varies]
    unit = sample / np.abs(sample).max(axis=0)
    # One wild row would make any two columns look proportional.
    if len(unit) >= _ROWS_TO_SPARE_ONE and columns:
        usual = np.arange(len(unit)) != np.abs(unit - np.median(unit, axis=0)).sum(axis=1).argmax()
        unit = unit[usual]
    unit -= unit.mean(axis=0)
    unit /= np.maximum(np.linalg.norm(unit, axis=0), np.finfo(float).tiny)
    correlation = unit.T @ unit
    seek_combinations = len(columns) <= len(unit) - 3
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
                    "and flattens the clusters. Leave one of these columns out."
                )
                yield Finding("collinear", name, message)
                continue
        independent.append(position)
