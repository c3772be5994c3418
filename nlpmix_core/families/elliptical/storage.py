"""The rows as the compiled model stores them: on principal axes, neighbours together, complete rows first.

The prior does not see rotations. On principal axes, with the rows sorted, the order of the input cannot matter.
"""

import numpy as np
from scipy.spatial import KDTree

from nlpmix_core.families.elliptical.hidden import Pattern, incomplete_last, make_pattern
from nlpmix_core.families.elliptical.marginals import FILLING_RIDGE, rough_fill
from nlpmix_core.families.elliptical.model import StoredRows
from nlpmix_core.families.mixture import Sample
from nlpmix_core.families.rows import by_column


class Storage:
    def __init__(self, sample: Sample) -> None:
        n = len(sample.values)
        filled = rough_fill(sample)
        points = sample.on_basis(filled)
        self.axes = _principal_axes(points)
        self.rotated = points @ self.axes  # (n, p), in the sample's order
        self.order = _neighbours_together(self.rotated)
        self.repeats = by_column(np.ones((n, 1)))
        self.pattern: Pattern | None = None
        fast = self.repeats.shape[1]
        if not sample.complete:
            self.order, fast = incomplete_last(sample, self.order)
            images = self.axes if sample.basis is None else sample.basis @ self.axes
            self.pattern = make_pattern(sample.take(self.order[fast:]), images, _residual_deviations(filled))
        centre = np.median(self.rotated, axis=0)
        columns = by_column(self.rotated[self.order] - centre)
        rounded = columns[:, : min(fast, n)].T + centre
        self.rows = StoredRows(columns, fast, centre, rounded.T @ rounded, self.rotated.var(axis=0))


def _principal_axes(values: np.ndarray) -> np.ndarray:
    """Each points toward its longer tail, which fixes its sign."""
    centred = values - values.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return axes * np.where(((centred @ axes) ** 3).sum(axis=0) < 0, -1, 1)


def _neighbours_together(points: np.ndarray) -> np.ndarray:
    rounded = points.astype(np.float32)
    ordered = np.lexsort(rounded.T[::-1])
    return ordered[KDTree(rounded[ordered], balanced_tree=False).indices]


def _residual_deviations(values: np.ndarray) -> np.ndarray:
    """Roughly each column's standard deviation given the others."""
    variances = values.var(axis=0)
    variances[variances == 0] = 1.0
    covariance = np.cov(values.T, ddof=0) + np.diag(FILLING_RIDGE * variances)
    return np.diag(np.linalg.inv(covariance)) ** -0.5
