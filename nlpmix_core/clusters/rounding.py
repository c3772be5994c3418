"""Undoing rounding, so that a repeated value is not taken for a peak."""

from typing import NamedTuple

import numpy as np

from nlpmix_core.clusters.constants import FEWEST_IN_A_TIE, FEWEST_TIED
from nlpmix_core.families.mixture import Sample
from nlpmix_core.preparation.dilutions import dilution_factor


class Tie(NamedTuple):
    unit: int
    column: int
    value: float


def find_tie(sample: Sample, units: np.ndarray, piled: np.ndarray | bool = False) -> Tie | None:
    """A cluster or component, among several, that is nearly all one exact value. A `piled` cell is not exact."""
    exact = np.where(sample.hidden | piled, np.nan, sample.values)
    sizes = np.bincount(units)
    for unit in np.flatnonzero((sizes >= FEWEST_IN_A_TIE) & (sizes < len(units))):
        values = exact[units == unit]
        middles = np.sort(values, axis=0)[len(values) // 2]
        shares = (values == middles).mean(axis=0)
        if shares.max() >= 0.9:
            return Tie(int(unit), int(shares.argmax()), float(middles[shares.argmax()]))
    return None


def rounding_step(values: np.ndarray) -> float:
    """The usual distance from a value to the nearest other, or 0 if few values repeat."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2 or len(distinct) > (1 - FEWEST_TIED) * len(values):
        return 0.0
    steps = np.diff(distinct)
    nearest = np.minimum(np.append(steps, np.inf), np.insert(steps, 0, np.inf))
    return float(np.median(np.repeat(nearest, counts)))


def unrounded(sample: Sample) -> Sample:
    """Each run of equal values, spread evenly over one step; for a series of dilutions, on a log scale.

    Rows take their places in a fixed shuffle of their sorted order, so neither the seed nor the rows' order matters.
    A positive value stays positive, so that it keeps its log.
    """
    values = sample.values.copy()
    shuffled = np.lexsort(sample.values.T)
    rng = np.random.default_rng(0)
    for a, column in enumerate(values.T):
        shuffled = rng.permutation(shuffled)
        exact = np.isfinite(column) if sample.beyond is None else np.isfinite(column) & (sample.beyond[:, a] == 0)
        rows = shuffled[exact[shuffled]]
        if not (step := rounding_step(column[rows])):
            continue
        rows = rows[np.argsort(column[rows], kind="stable")]
        distinct, firsts, counts = np.unique(column[rows], return_index=True, return_counts=True)
        places = (np.arange(len(rows)) - np.repeat(firsts, counts) + 0.5) / np.repeat(counts, counts)
        if factor := dilution_factor(column[rows]):
            column[rows] *= factor ** (places - 0.5)
            continue
        widths = np.where(distinct > 0, np.minimum(step, distinct), step)
        # Zero is the floor of a column with no negative value, so it spreads only upward.
        floored = (distinct == 0) & (distinct[0] == 0)
        offsets = np.where(np.repeat(floored, counts), places / 2, places - 0.5)
        column[rows] += offsets * np.repeat(widths, counts)
    return Sample(values, beyond=sample.beyond)
