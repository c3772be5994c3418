"""The factors that push components apart, in NumPy. Leading axes index draws.

The kernels hold their own compiled form; the tests check one against the other.
"""

import numpy as np

from nlpmix_core.priors.prior import Penalty


def log_pair_penalty(penalty: Penalty, distance: np.ndarray) -> np.ndarray:
    """One pair's factor when both share a covariance. `distance` is the separation κ divided by g."""
    with np.errstate(divide="ignore"):
        if penalty == "mom":
            return np.log(distance)
        if penalty == "emom":
            return -1 / distance
        return np.log(-np.expm1(-distance / 8))


def log_penalty(penalty: Penalty, points: np.ndarray) -> np.ndarray:
    """The product over all pairs of `points` (..., k, p), which are the means in units of sqrt(gA)."""
    total = np.zeros(points.shape[:-2])
    for j in range(1, points.shape[-2]):
        gaps = points[..., :j, :] - points[..., j : j + 1, :]
        total += log_pair_penalty(penalty, np.einsum("...p,...p->...", gaps, gaps)).sum(axis=-1)
    return total


def log_hellinger_penalty(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The Hellinger product for unequal covariances (..., k, p, p). `means` are divided by sqrt(g)."""
    i, j = np.triu_indices(means.shape[-2], 1)
    log_dets = np.linalg.slogdet(covariances)[1]
    middle = (covariances[..., i, :, :] + covariances[..., j, :, :]) / 2
    gaps = means[..., i, :] - means[..., j, :]
    distance = (gaps * np.linalg.solve(middle, gaps[..., None])[..., 0]).sum(axis=-1)
    log_affinity = (log_dets[..., i] + log_dets[..., j]) / 4 - np.linalg.slogdet(middle)[1] / 2 - distance / 8
    return np.log(-np.expm1(np.minimum(log_affinity, -1e-300))).sum(axis=-1)
