"""Squared Mahalanobis distances of many rows from every component, in double precision."""

import numpy as np

from nlpmix_core.compiled.jit import kernel
from nlpmix_core.compiled.lanes import WIDTH, load, splat, store, widen
from nlpmix_core.families.rows import aligned

WORTH_COMPILING = 8192  # rows


def squared_distances(values: np.ndarray, means: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """(k, n): |R(y − μ)|², for lower triangular factors R (k, p, p)."""
    n, p = values.shape
    if n < WORTH_COMPILING:
        distances = np.empty((len(means), n))
        for j, mean in enumerate(means):
            white = (values - mean) @ factors[j].T
            distances[j] = np.einsum("na,na->n", white, white)
        return distances
    distances = aligned(len(means), n, np.float64)
    # Writable C arrays of doubles, so that there is one compiled version.
    inputs = (np.require(array, np.float64, ["C", "W"]) for array in (values, means, factors))
    _fill_distances(*inputs, aligned(p, WIDTH, np.float64), aligned(p, WIDTH, np.float64), distances)
    return distances[:, :n]


@kernel
def _fill_distances(
    values: np.ndarray,
    means: np.ndarray,
    factors: np.ndarray,
    columns: np.ndarray,
    centred: np.ndarray,
    distances: np.ndarray,
) -> None:
    n, p = values.shape
    for start in range(0, n, WIDTH):
        for lane in range(min(WIDTH, n - start)):
            for a in range(p):
                columns[a, lane] = values[start + lane, a]
        for j in range(len(means)):
            distance = widen(splat(0.0))
            for a in range(p):
                newest = load(columns, a, 0) - means[j, a]
                store(centred, a, 0, newest)
                white = newest * factors[j, a, a]
                for b in range(a):
                    white += load(centred, b, 0) * factors[j, a, b]
                distance += white * white
            store(distances, j, start, distance)
