"""Each non-local prior, in the form that annealing needs."""

from collections.abc import Callable

import numpy as np

from nlpmix_core.priors.annealing import Repulsion
from nlpmix_core.priors.penalties import log_hellinger_penalty, log_pair_penalty, log_penalty
from nlpmix_core.priors.prior import Penalty, wishart_dof


def between_means(penalty: Penalty, p: int) -> Repulsion:
    """A component is its mean in units of sqrt(gA)."""
    return _between_points(penalty, lambda rng, count: rng.standard_normal((count, p)))


def between_probabilities(g: float, p: int) -> Repulsion:
    return _between_points("mom", lambda rng, count: rng.beta(g / 2, g / 2, (count, p)))


def between_normal_densities(p: int) -> Repulsion:
    """The Hellinger penalty with unequal covariances. A component is its scaled mean, then its precision."""

    def draw(rng: np.random.Generator, count: int) -> np.ndarray:
        return np.hstack([rng.standard_normal((count, p)), draw_precisions(rng, count, p).reshape(count, -1)])

    def whole(particles: np.ndarray) -> np.ndarray:
        precisions = particles[..., p:].reshape(*particles.shape[:2], p, p)
        return log_hellinger_penalty(scale_means(particles[..., :p], precisions), np.linalg.inv(precisions))

    def share(particles: np.ndarray, j: int, candidate: np.ndarray) -> np.ndarray:
        # Every mean is scaled by all the precisions, so no factor is free of component j.
        changed = particles.copy()
        changed[:, j] = candidate
        return whole(changed)

    return Repulsion(draw, whole, share)


def draw_precisions(rng: np.random.Generator, count: int, p: int) -> np.ndarray:
    """Wishart precisions with mean I, as at spread 1."""
    normals = rng.standard_normal((count, wishart_dof(p), p))
    return normals.mT @ normals / wishart_dof(p)


def scale_means(points: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """Turn standard Normal `points` (..., k, p) into means with covariance A, the inverse of the mean precision."""
    return points @ np.linalg.cholesky(np.linalg.inv(precisions.mean(axis=-3))).mT


def _between_points(penalty: Penalty, draw: Callable[[np.random.Generator, int], np.ndarray]) -> Repulsion:
    def share(particles: np.ndarray, j: int, candidate: np.ndarray) -> np.ndarray:
        gaps = np.delete(particles, j, axis=1) - candidate[:, None]
        return log_pair_penalty(penalty, np.einsum("nkp,nkp->nk", gaps, gaps)).sum(axis=1)

    return Repulsion(draw, lambda particles: log_penalty(penalty, particles), share)
