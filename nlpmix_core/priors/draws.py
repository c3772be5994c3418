"""Mixtures drawn from a prior."""

import numpy as np

from nlpmix_core.priors import repulsions
from nlpmix_core.priors.annealing import anneal
from nlpmix_core.priors.prior import Prior

POOL = 2000  # particles annealed, from which the draws are picked


def draw_normal_parameters(
    prior: Prior, k: int, p: int, unequal: bool, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weights (count, k), means (count, k, p) and covariances (count, k, p, p)."""
    distinct = k if unequal else 1
    precisions = repulsions.draw_precisions(rng, count * distinct, p).reshape(count, distinct, p, p)
    if prior.kind == "local" or prior.kind == "flat":
        means = repulsions.scale_means(rng.standard_normal((count, k, 1, p)), precisions[:, :, None])[:, :, 0]
    elif prior.kind == "hellinger" and unequal:
        picked = _pick(repulsions.between_normal_densities(p), k, count, rng)
        precisions = picked[..., p:].reshape(count, k, p, p)
        means = repulsions.scale_means(picked[..., :p], precisions)
    else:
        means = repulsions.scale_means(_pick(repulsions.between_means(prior.kind, p), k, count, rng), precisions)
    covariances = np.broadcast_to(np.linalg.inv(precisions), (count, k, p, p)) * prior.spread**2
    return rng.dirichlet(np.full(k, prior.q), count), means * np.sqrt(prior.g) * prior.spread, covariances


def _pick(repulsion: repulsions.Repulsion, k: int, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(anneal(repulsion, k, max(POOL, count), rng)[1])[:count]
