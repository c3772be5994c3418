"""Starts for EM from Ward's tree of the rows.

With few rows for each column, a covariance can be bent to suit any labels, so EM stays near where it starts. Ward's
rule ignores the correlations, and so finds clusters that random starts miss. It draws no random numbers.
"""

import numpy as np
from scipy.cluster import hierarchy

MOST_ROWS_A_COLUMN = 20  # with more, EM finds its own way
LEADING = 3  # principal components


class Trees:
    """One of the standardised columns, and one of their leading principal components, where noise counts for less."""

    def __init__(self, scores: np.ndarray) -> None:
        n, p = scores.shape
        views = [scores] if 1 < n <= MOST_ROWS_A_COLUMN * p else []
        if views and p > LEADING:
            views.append(scores @ np.linalg.svd(scores, full_matrices=False)[2][:LEADING].T)
        self._trees = [hierarchy.ward(view) for view in views]

    def cut(self, k: int) -> list[np.ndarray]:
        """Labellings of the rows, with at most k labels each."""
        return [hierarchy.fcluster(tree, k, "maxclust") - 1 for tree in self._trees]
