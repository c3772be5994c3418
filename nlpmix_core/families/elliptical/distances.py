"""Squared Mahalanobis distances of many rows from every component, in NumPy, so that labelling needs no compile."""

import numpy as np

NUMBERS_AT_ONCE = 60_000  # so that they stay in the processor's cache


def squared_distances(values: np.ndarray, means: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """(k, n): |R(y − μ)|², for factors R (k, p, p). One matrix product whitens a block of rows for all components."""
    (n, p), k, centre = values.shape, len(means), np.median(means, axis=0)
    maps = np.concatenate([factors, -factors @ (means - centre)[:, :, None]], axis=2).reshape(k * p, p + 1)
    distances, size = np.empty((k, n)), max(NUMBERS_AT_ONCE // (k * p), 64)
    block = np.ones((p + 1, size))
    for start in range(0, n, size):
        rows = values[start : start + size]
        np.subtract(rows.T, centre[:, None], out=block[:p, : len(rows)])
        white = (maps @ block[:, : len(rows)]).reshape(k, p, -1)
        np.einsum("kan,kan->kn", white, white, out=distances[:, start : start + size])
    return distances
