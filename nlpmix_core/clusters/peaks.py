"""The peak rule: which components of a mixture form one cluster.

A cluster is a peak of the density f, with the components that form it. Each component is taken as the Normal with its
mean and precision, since every t component would keep a sharp peak of its own.

1. A component's height is f(μ_j).
2. Every peak and saddle of two components lies on their ridgeline (Ray and Lindsay 2005),
       x(a) = [(1 − a)Σ_i⁻¹ + aΣ_j⁻¹]⁻¹ [(1 − a)Σ_i⁻¹μ_i + aΣ_j⁻¹μ_j],  0 ≤ a ≤ 1.
   The pair's saddle is the least f along it.
3. Pairs are taken from the highest saddle down, and each joins two sets of components. The join's valley is the saddle
   over the lower set's height: 1 for no valley, and 0 for an empty gap. This makes a tree.
4. A set with too few rows to be a cluster is absorbed by the other, whatever its valley. With many rows, a small
   set's valley must also be deeper than chance would make it.

At a given depth, the clusters are what is left when each join that has a deeper valley is cut.
Arrays hold D mixtures at once, each of k components in p columns. Units and axes change nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from nlpmix_core.clusters import constants
from nlpmix_core.families.mixture import Mixture

# Closest in the middle, where a shallow valley lies; the ends are for a narrow component beside a wide one.
RIDGE_STEPS = expit(9 * np.sinh(np.linspace(-3, 3, 21)) / np.sinh(3))


class Mixtures(NamedTuple):
    weights: np.ndarray  # (D, k)
    means: np.ndarray  # (D, k, p)
    roots: np.ndarray  # (D, k, p, p): R, with Σ⁻¹ = RR′


class Joins(NamedTuple):
    """Each is (D, k − 1), from the highest saddle down."""

    lower: np.ndarray  # the component that leads the lower, or the absorbed, set
    higher: np.ndarray  # the component across the saddle
    log_valleys: np.ndarray
    counted: np.ndarray  # whether both sets had the rows to be clusters

    def counts(self, depth: float) -> np.ndarray:
        """(D,): the number of clusters."""
        return 1 + (self.counted & (self.log_valleys < np.log(depth))).sum(axis=1)


def as_mixtures(mixture: Mixture) -> Mixtures:
    assert mixture.covariances is not None
    units = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2)).mean(axis=0)
    roots = np.linalg.inv(np.linalg.cholesky(mixture.covariances / np.outer(units, units))).mT
    return Mixtures(mixture.weights[None], mixture.means[None] / units, roots[None])


def count_peaks(mixture: Mixture, depth: float = max(constants.DEPTHS)) -> int:
    """However small they are. By default the shallowest valley that ever counts parts them."""
    return int(join(as_mixtures(mixture), n=1e15).counts(depth)[0])


def fewest_rows(n: float) -> float:
    """The least that a cluster holds, among n rows."""
    return float(np.clip(constants.SHARE_IN_A_CLUSTER * n, *constants.ROWS_IN_A_CLUSTER))


def join(mixtures: Mixtures, n: float) -> Joins:
    """Of mixtures that were fitted to n rows."""
    chance = constants.CHANCE_VALLEY if n > constants.MANY_ROWS else 0
    count, k = mixtures.weights.shape
    heights = _log_density(mixtures, mixtures.means)
    saddles = _log_saddles(mixtures, heights)
    each, leaders, rows = np.arange(count), np.tile(np.arange(k), (count, 1)), n * mixtures.weights
    joins = Joins(*(np.empty((count, k - 1), kind) for kind in (int, int, float, bool)))
    for step in range(k - 1):
        apart = np.where(leaders[:, :, None] != leaders[:, None, :], saddles, -np.inf).reshape(count, -1)
        ends = np.array(np.divmod(apart.argmax(axis=1), k))  # (2, D)
        sets = leaders[each, ends]
        fewer = rows[each, sets].min(axis=0)
        counted = fewer >= fewest_rows(n) - 0.5
        low = np.where(counted, heights[each, sets].argmin(axis=0), rows[each, sets].argmin(axis=0))
        lower, higher = sets[low, each], sets[1 - low, each]
        joins.lower[:, step], joins.higher[:, step], joins.counted[:, step] = lower, ends[1 - low, each], counted
        joins.log_valleys[:, step] = (
            apart.max(axis=1) - heights[each, sets].min(axis=0) + chance / np.sqrt(fewer + 1e-9)
        )
        rows[each, higher] += rows[each, lower]
        leaders = np.where(leaders == lower[:, None], higher[:, None], leaders)
    return joins


def _log_saddles(mixtures: Mixtures, heights: np.ndarray) -> np.ndarray:
    """(D, k, k). On axes where both of a pair's precisions are diagonal, its ridgeline needs no inverse."""
    count, k, p = mixtures.means.shape
    i, j = np.triu_indices(k, 1)
    roots, means = mixtures.roots, mixtures.means
    gaps = (means[:, j] - means[:, i])[:, :, None, :]
    if (roots == roots[:, :1]).all():
        offsets = RIDGE_STEPS[:, None] * gaps
    else:
        inverses = np.linalg.inv(roots)[:, i]
        relative = inverses @ roots[:, j]
        ratios, axes = np.linalg.eigh(relative @ relative.mT)
        pulls = RIDGE_STEPS[:, None] * np.maximum(ratios, 0)[:, :, None, :]
        offsets = (pulls / (1 - RIDGE_STEPS[:, None] + pulls) * (gaps @ roots[:, i] @ axes)) @ (axes.mT @ inverses)
    points = (means[:, i, None, :] + offsets).reshape(count, -1, p)
    least = _log_density(mixtures, points).reshape(count, len(i), len(RIDGE_STEPS)).min(axis=2)
    saddles = np.full((count, k, k), -np.inf)
    saddles[:, i, j] = np.minimum(least, np.minimum(heights[:, i], heights[:, j]))
    return saddles


def _log_density(mixtures: Mixtures, points: np.ndarray) -> np.ndarray:
    """log f at points (D, ·, p), less a constant."""
    weights, means, roots = mixtures
    levels = np.log(weights + 1e-300) + np.linalg.slogdet(roots)[1]
    terms = np.empty((weights.shape[1], *points.shape[:2]))
    for j, term in enumerate(terms):
        white = points @ roots[:, j] - means[:, j, None] @ roots[:, j]
        term[:] = levels[:, j, None] - np.einsum("dna,dna->dn", white, white) / 2
    top = terms.max(axis=0)
    return top + np.log(np.exp(np.maximum(terms - top, -60)).sum(axis=0))
