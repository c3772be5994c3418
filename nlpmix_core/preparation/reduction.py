"""Principal components, which are fitted in place of a table's many columns.

The columns are standardised, after a log if nearly all of them are much less skewed for it. A component is kept if its
singular value beats the largest of ten tables in which each column is shuffled (Horn 1965). A row with gaps gets the
scores that probabilistic PCA expects from the values that it has.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

MOST_PRINCIPAL_COMPONENTS = 10
ROWS_EACH = 10  # for each principal component, in the paper's comparison
SHUFFLES = 10
CELLS_FOR_AXES = 8_000_000  # the axes are found from evenly spaced rows that hold about this many
EXACT_UP_TO = 1000  # rows or columns; beyond, the leading axes are found by iteration
GAP_PASSES = 8
LOG_GAIN = 0.1  # in log likelihood for each cell, in the median column


@dataclass(frozen=True, eq=False)
class Reduction:
    columns: tuple[str, ...]
    offsets: np.ndarray  # (p,): each column is log(x + offset) first, or as it is where this is NaN
    centre: np.ndarray  # (p,)
    weights: np.ndarray  # (p,): one over the standard deviation; 0 for a column that does not vary
    loadings: np.ndarray  # (p, count), orthonormal
    shares: np.ndarray  # (count,): of the standardised columns' variance

    @property
    def count(self) -> int:
        return len(self.shares)

    @property
    def variance_kept(self) -> float:
        return float(self.shares.sum())

    @property
    def logged(self) -> int:
        """How many columns were put on a log scale."""
        return int(np.isfinite(self.offsets).sum())

    @property
    def titles(self) -> tuple[str, ...]:
        return tuple(f"Principal component {i} ({share:.0%})" for i, share in enumerate(self.shares, 1))

    def leading_columns(self, component: int, how_many: int = 5) -> list[tuple[str, float]]:
        """The columns that load most on a component, counted from 0, with their loadings."""
        loadings = self.loadings[:, component]
        return [(self.columns[a], float(loadings[a])) for a in np.argsort(-np.abs(loadings), kind="stable")[:how_many]]

    def to_dict(self) -> dict[str, Any]:
        leading = [[name for name, _ in self.leading_columns(component)] for component in range(self.count)]
        return {"count": self.count, "variance_kept": self.variance_kept, "leading_columns": leading}

    def scores(self, values: np.ndarray) -> np.ndarray:
        """(n, count), for rows (n, p) that may have gaps."""
        step = max(CELLS_FOR_AXES // (4 * len(self.columns)), 1)
        return np.vstack(
            [self._scores(self.standardised(values[at : at + step])) for at in range(0, len(values), step)]
        )

    def standardised(self, values: np.ndarray) -> np.ndarray:
        return (_logged(values, self.offsets) - self.centre) * self.weights

    def _scores(self, standardised: np.ndarray) -> np.ndarray:
        gaps = np.isnan(standardised)
        scores = np.where(gaps, 0, standardised) @ self.loadings
        p = len(self.columns)
        noise = max(1 - self.variance_kept, 1e-6) * p / max(p - self.count, 1)
        kept_of_a_gap = np.maximum(1 - noise / (self.shares * p), 0)
        # The scores s solve s = L′x, where x holds its expectation under the model in place of each gap.
        for row in np.flatnonzero(gaps.any(axis=1)):
            missing = self.loadings[gaps[row]]
            scores[row] = np.linalg.solve(np.eye(self.count) - missing.T @ missing * kept_of_a_gap, scores[row])
        return scores


def most_components(rows: int, rows_each: int) -> int:
    return int(np.clip(rows // rows_each, 1, MOST_PRINCIPAL_COMPONENTS))


def reduce(
    values: np.ndarray, columns: tuple[str, ...], count: int | None, free: np.ndarray, rows_each: int = ROWS_EACH
) -> Reduction:
    """`count` None is chosen from the data, with at least `rows_each` rows a component.

    `free` marks the columns that may be put on a log scale.
    """
    offsets = _log_offsets(values, free)
    rows = len(values)
    values = _logged(values[:: -(-values.size // CELLS_FOR_AXES)], offsets)
    centre, spread = _moments(values)
    weights = np.divide(1, spread, out=np.zeros(len(columns)), where=spread > 1e-12 * np.abs(centre))
    standardised = (values - centre) * weights
    gaps = np.isnan(standardised)
    standardised[gaps] = 0
    if count is None:
        count = _by_shuffling(standardised, most_components(rows, rows_each))
    found = _with_axes(Reduction(columns, offsets, centre, weights, np.zeros((0, 0)), np.zeros(0)), standardised, count)
    for _ in range(GAP_PASSES if gaps.any() else 0):
        standardised[gaps] = ((standardised @ found.loadings) @ found.loadings.T)[gaps]
        found = _with_axes(found, standardised, count)
    return found


def _with_axes(reduction: Reduction, standardised: np.ndarray, count: int) -> Reduction:
    squares, axes = _leading(standardised, count)
    real = squares > 1e-12 * squares[0]
    squares, axes = squares[real], axes[:, real]
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(squares))])
    return replace(reduction, loadings=axes, shares=squares / np.einsum("na,na->", standardised, standardised))


def _by_shuffling(standardised: np.ndarray, most: int) -> int:
    rng, shuffled = np.random.default_rng(0), standardised.copy(order="F")
    by_chance = max(_leading(rng.permuted(shuffled, axis=0, out=shuffled), 1)[0][0] for _ in range(SHUFFLES))
    return max(int((_leading(standardised, most)[0] > by_chance).sum()), 1)


def _leading(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest squared singular values, and their right vectors (p, count)."""
    n, p = matrix.shape
    if min(n, p) > EXACT_UP_TO:
        from scipy.sparse.linalg import svds

        _, values, axes = svds(matrix, count, v0=np.random.default_rng(0).random(min(n, p)), tol=1e-3)
        order = np.argsort(-values)
        return values[order] ** 2, axes[order].T
    squares, vectors = np.linalg.eigh(matrix.T @ matrix if p <= n else matrix @ matrix.T)
    squares, vectors = squares[::-1][:count], vectors[:, ::-1][:, :count]
    return squares, vectors.copy() if p <= n else matrix.T @ vectors / np.sqrt(np.maximum(squares, 1e-300))


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and standard deviation; both 0 if it is empty."""
    present = ~np.isnan(values)
    counts = np.maximum(present.sum(axis=0), 1)
    means = np.sum(values, axis=0, where=present) / counts
    return means, np.sqrt(np.sum((values - means) ** 2, axis=0, where=present) / counts)


def _log_offsets(values: np.ndarray, free: np.ndarray) -> np.ndarray:
    """All columns or none, since one column's skew may be a real cluster, but that of hundreds is the assay's."""
    least = np.min(values, axis=0, initial=np.inf, where=~np.isnan(values))
    least_positive = np.min(values, axis=0, initial=np.inf, where=values > 0)
    able = free & (least >= 0) & np.isfinite(least_positive)
    offsets = np.where(able, np.where(least > 0, 0, least_positive), np.nan)
    if able.mean() < 0.9:
        return np.full(len(free), np.nan)
    pilot = values[:: -(-values.size // CELLS_FOR_AXES)]
    log_means, log_spreads = _moments(_logged(pilot, offsets))
    varied = able & (log_spreads > 0)
    gains = np.log(_moments(pilot)[1][varied] / log_spreads[varied]) - log_means[varied]
    return offsets if varied.any() and np.median(gains) > LOG_GAIN else np.full(len(free), np.nan)


def _logged(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A new row's value that has no log becomes a gap."""
    if np.isnan(offsets).all():
        return values
    shifted = values + offsets
    logs = np.log(shifted, out=np.full(values.shape, np.nan), where=shifted > 0)
    return np.where(np.isnan(offsets), values, logs)
