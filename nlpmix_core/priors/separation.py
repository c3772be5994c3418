"""Choosing g for Normal and t mixtures from the chance that two components overlap.

The separation of two components is κ = (μ1 − μ2)′ Σ⁻¹ (μ1 − μ2). Two equal components show two peaks when κ passes a
threshold: 4 for Normal components. Under every prior κ / g has a law that is free of g: 2χ²(p) under the local prior,
and that law tilted by the penalty under a non-local one, which for MOM is 2χ²(p + 2).
"""

from functools import lru_cache
from math import inf

import numpy as np
from scipy import special

from nlpmix_core.priors.penalties import log_pair_penalty
from nlpmix_core.priors.prior import Penalty, PriorKind

MATCHED_PERCENTILE = 0.95
_CHI_SQUARE_EXTRA_DOF = {"local": 0, "mom": 2}


def threshold(p: int, dof: float = inf) -> float:
    """The separation at which two equal components first show two peaks."""
    return 4 / (1 + (p + 1) / dof)


def overlap_from_g(g: float, p: int, kind: PriorKind = "mom", dof: float = inf) -> float:
    """The prior probability that the separation falls short of the threshold."""
    limit = threshold(p, dof) / g
    if kind in _CHI_SQUARE_EXTRA_DOF:
        return float(special.gammainc((p + _CHI_SQUARE_EXTRA_DOF[kind]) / 2, limit / 4))
    grid, cumulative, _ = _tilted_law(p, kind)
    return float(np.interp(limit, grid, cumulative))


def g_from_overlap(overlap: float, p: int, kind: PriorKind = "mom", dof: float = inf) -> float:
    return threshold(p, dof) / separation_quantile(overlap, 1.0, p, kind)


def local_g(g: float, p: int, penalty: Penalty = "mom") -> float:
    """The local prior's dispersion, which gives the separation the same 95th percentile as the non-local prior."""
    return separation_quantile(MATCHED_PERCENTILE, g, p, penalty) / separation_quantile(
        MATCHED_PERCENTILE, 1.0, p, "local"
    )


def separation_quantile(probability: float, g: float, p: int, kind: PriorKind) -> float:
    if kind in _CHI_SQUARE_EXTRA_DOF:
        return 4 * g * float(special.gammaincinv((p + _CHI_SQUARE_EXTRA_DOF[kind]) / 2, probability))
    grid, cumulative, _ = _tilted_law(p, kind)
    return g * float(np.interp(probability, cumulative, grid))


def separation_density(kappa: np.ndarray, g: float, p: int, kind: PriorKind) -> np.ndarray:
    log_density = _log_local_density(kappa / g, p)
    if kind != "local" and kind != "flat":
        log_density += log_pair_penalty(kind, kappa / g) - _tilted_law(p, kind)[2]
    return np.exp(log_density) / g


def two_means_density(grid: np.ndarray, g: float, kind: PriorKind) -> np.ndarray:
    """The joint density of two means on `grid` × `grid`, for one column with unit variance."""
    log_density = -(grid[:, None] ** 2 + grid**2) / (2 * g) - np.log(2 * np.pi * g)
    if kind != "local" and kind != "flat":
        log_density += log_pair_penalty(kind, (grid[:, None] - grid) ** 2 / g) - _tilted_law(1, kind)[2]
    return np.exp(log_density)


def _log_local_density(distance: np.ndarray, p: int) -> np.ndarray:
    return special.xlogy(p / 2 - 1, distance) - distance / 4 - p / 2 * np.log(4) - special.gammaln(p / 2)


@lru_cache(maxsize=128)
def _tilted_law(p: int, penalty: Penalty) -> tuple[np.ndarray, np.ndarray, float]:
    """A grid of κ / g, the distribution function on it, and log C_2."""
    log_grid = np.linspace(np.log(1e-7), np.log(200 + 8 * p), 20_001)
    grid = np.exp(log_grid)
    mass = np.exp(_log_local_density(grid, p) + log_pair_penalty(penalty, grid)) * grid
    cumulative = np.concatenate([[0], np.cumsum((mass[1:] + mass[:-1]) / 2)]) * (log_grid[1] - log_grid[0])
    return grid, cumulative / cumulative[-1], float(np.log(cumulative[-1]))
