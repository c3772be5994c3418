"""One cluster that no single component can match, and the mixtures that come closest to it.

Each mixture is the maximum-likelihood fit to endless data: EM on a grid, each point weighted by the true density.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from nlpmix_core.families.mixture import Mixture

MOST_COMPONENTS = 4
LOG_WIDTH = 0.5  # the skewed cluster is lognormal
TRIALS, RATE_SHAPES = 30, (4, 6)  # the counts are Beta-Binomial
EM_STEPS = 500


@dataclass(frozen=True, eq=False)
class Imitation:
    grid: np.ndarray  # (m,), evenly spaced
    truth: np.ndarray  # (m,) density
    parts: np.ndarray  # (m, k): each component's density, times its weight
    mixture: Mixture

    @property
    def missed(self) -> float:
        """The share of the true density that the mixture puts in the wrong place: their total variation distance."""
        step = self.grid[1] - self.grid[0]
        return float(step * np.maximum(self.truth - self.parts.sum(axis=1), 0).sum())

    @property
    def peaks(self) -> int:
        rising = np.diff(self.parts.sum(axis=1)) > 0
        return int((rising[:-1] & ~rising[1:]).sum())


@lru_cache(maxsize=MOST_COMPONENTS)
def skewed(k: int) -> Imitation:
    grid = np.linspace(0.01, 8, 800)
    truth = _normal(np.log(grid), 0.0, LOG_WIDTH**2) / grid
    members = _slices(truth, k)
    for _ in range(EM_STEPS):
        weights, means, shares = _moments(grid, truth, members)
        variances = (shares * (grid[:, None] - means) ** 2).sum(axis=0)
        parts = weights * _normal(grid[:, None], means, variances)
        members = parts / parts.sum(axis=1, keepdims=True)
    return Imitation(grid, truth, parts, Mixture("normal", weights, means[:, None], variances[:, None, None]))


@lru_cache(maxsize=MOST_COMPONENTS)
def varying_rate(k: int) -> Imitation:
    successes = np.arange(TRIALS + 1.0)
    failures = TRIALS - successes
    ways = special.comb(TRIALS, successes)
    a, b = RATE_SHAPES
    truth = ways * special.beta(a + successes, b + failures) / special.beta(a, b)
    members = _slices(truth, k)
    for _ in range(EM_STEPS):
        weights, means, _shares = _moments(successes, truth, members)
        rates = means / TRIALS
        parts = weights * ways[:, None] * rates ** successes[:, None] * (1 - rates) ** failures[:, None]
        members = parts / parts.sum(axis=1, keepdims=True)
    return Imitation(successes, truth, parts, Mixture("binomial", weights, rates[:, None]))


def _slices(truth: np.ndarray, k: int) -> np.ndarray:
    """(m, k) memberships to start from: k slices of equal mass."""
    below = (np.cumsum(truth) - truth) / truth.sum()
    return np.eye(k)[np.minimum(k * below, k - 1).astype(int)]


def _moments(grid: np.ndarray, truth: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The components' weights and means, and (m, k) each grid point's share of each component."""
    mass = members * truth[:, None] / truth.sum()
    weights = mass.sum(axis=0)
    shares = mass / weights
    return weights, grid @ shares, shares


def _normal(x: np.ndarray, mean: np.ndarray | float, variance: np.ndarray | float) -> np.ndarray:
    return np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
