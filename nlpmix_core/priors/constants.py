"""log C_k, the constant that makes a non-local prior integrate to one.

Monte Carlo values have their own fixed seed, so they are the same in every analysis.
"""

from collections.abc import Callable
from functools import lru_cache
from math import lgamma, log
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from nlpmix_core.priors import repulsions
from nlpmix_core.priors.annealing import Repulsion, anneal
from nlpmix_core.priors.prior import Penalty

TARGET_SE = 0.008
FEWEST_REPLICATES, MOST_REPLICATES = 10, 40
NUMBERS_PER_REPLICATE = 400_000


class Constant(NamedTuple):
    log: float
    se: float = 0.0


@lru_cache(maxsize=1024)
def normal_constant(k: int, p: int, penalty: Penalty = "mom", unequal: bool = False) -> Constant:
    """For Normal and t mixtures. It depends on neither g nor the spread."""
    if k == 1:
        return Constant(0.0)
    if penalty == "hellinger" and unequal:
        return _annealed(repulsions.between_normal_densities(p), k, (k * p) ** 2 * k)
    if penalty != "mom":
        return _annealed(repulsions.between_means(penalty, p), k, k * k * p)
    if k == 2:
        return Constant(log(2 * p))
    if p <= 2:
        return Constant(sum(lgamma(j + 1) for j in range(1, k + 1)) + (p - 1) * k * (k - 1) / 2 * log(2))
    return _replicated(lambda rng: _on_the_sphere(k, p, rng))


@lru_cache(maxsize=1024)
def beta_constant(k: int, p: int, g: float) -> Constant:
    """For Binomial mixtures, with Beta(g/2, g/2) components."""
    if k == 1:
        return Constant(0.0)
    if k == 2:
        return Constant(log(p / (2 * (g + 1))))
    if p == 1:  # Selberg's integral
        terms = (2 * lgamma(g / 2 + k - j) + lgamma(j + 1) - lgamma(g + 2 * k - j - 1) for j in range(1, k + 1))
        return Constant(k * (lgamma(g) - 2 * lgamma(g / 2)) + sum(terms))
    return _annealed(repulsions.between_probabilities(g, p), k, k * k * p)


def _on_the_sphere(k: int, p: int, rng: np.random.Generator) -> float:
    """The MOM product is homogeneous in the centred means, so their length integrates exactly."""
    pairs = k * (k - 1) / 2
    dimensions = (k - 1) * p
    count = 8 * k**3 // p + 500
    # With the draws last, NumPy's loops run over them and not over a few columns.
    points = np.ascontiguousarray(rng.standard_normal((count, k, p)).transpose(1, 2, 0), np.float32)
    points -= points.mean(axis=0)
    on_sphere = -pairs * np.log(np.einsum("kpn,kpn->n", points, points), dtype=float)
    for j in range(1, k):
        differences = points[:j] - points[j]
        on_sphere += np.log(np.einsum("jpn,jpn->jn", differences, differences)).sum(axis=0)
    radial = pairs * log(2) + lgamma(dimensions / 2 + pairs) - lgamma(dimensions / 2)
    return radial + float(logsumexp(on_sphere)) - log(count)


def _annealed(repulsion: Repulsion, k: int, numbers_per_particle: int) -> Constant:
    count = int(np.clip(NUMBERS_PER_REPLICATE // numbers_per_particle, 50, 4000))
    return _replicated(lambda rng: anneal(repulsion, k, count, rng)[0])


def _replicated(estimate: Callable[[np.random.Generator], float]) -> Constant:
    rng = np.random.default_rng(0)
    logs: list[float] = []
    se = np.inf
    while se > TARGET_SE and len(logs) < MOST_REPLICATES:
        logs.append(estimate(rng))
        if len(logs) >= FEWEST_REPLICATES:
            se = float(np.std(logs, ddof=1) / np.sqrt(len(logs)))
    return Constant(float(logsumexp(logs)) - log(len(logs)), se)
