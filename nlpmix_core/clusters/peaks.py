"""The peak rule: which components of a Normal mixture form one cluster.

A cluster is a peak of the mixture's density f, with the components that form it.

1. A component's height is f(μ_j).
2. Every peak and saddle of two components lies on their ridgeline (Ray and Lindsay 2005),
       x(a) = [(1 − a)Σ_i⁻¹ + aΣ_j⁻¹]⁻¹ [(1 − a)Σ_i⁻¹μ_i + aΣ_j⁻¹μ_j],  0 ≤ a ≤ 1.
   The pair's saddle is the least f along it.
3. Pairs are taken from the highest saddle down. Their two sets of components join unless the saddle is under
   DEEP_ENOUGH of the lower set's height, so a ripple is not a peak.
4. A set that holds fewer than `fewest_rows(n)` rows is stragglers, and is not counted.

Arrays hold D mixtures at once, each of k components in p columns. Units and axes change nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from nlpmix_core.compiled import linalg, logs
from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.mixture import Mixture

DEEP_ENOUGH = 0.9  # two equal components then part at 2.45 standard deviations
SMALL_SHARE = 0.02  # of the rows: a peak with fewer may be only a clump in a larger one's tail
Joins = tuple[tuple[int, int], ...]  # pairs of components
STRAGGLERS = -1  # in place of a cluster's number
# From the middle outward, since most pairs are far apart and their middle shows it at once.
RIDGE_STEPS = expit(np.array(sorted(np.linspace(-9, 9, 41), key=abs)))


class Mixtures(NamedTuple):
    weights: np.ndarray  # (D, k)
    means: np.ndarray  # (D, k, p)
    factors: np.ndarray  # (D, k, p, p): lower triangular R, with Σ⁻¹ = R′R


class _Scratch(NamedTuple):
    levels: np.ndarray  # (k,): log of weight × |R|
    heights: np.ndarray  # (k,): log f(μ_j); later the height of the set that j leads
    saddles: np.ndarray  # (k, k): log of the saddle, below the diagonal
    precisions: np.ndarray  # (k, p, p): Σ⁻¹
    pulls: np.ndarray  # (k, p): Σ⁻¹μ
    blend: np.ndarray  # (p, p)
    point: np.ndarray  # (p,)


def fewest_rows(n: float) -> float:
    """The least that a cluster holds, among n rows."""
    return float(np.clip(n / 20, 4, 20))


def stack(mixture: Mixture) -> Mixtures:
    """One mixture in the form that `join` takes."""
    assert mixture.covariances is not None
    units = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2)).mean(axis=0)
    factors = np.linalg.inv(np.linalg.cholesky(mixture.covariances / np.outer(units, units)))
    return Mixtures(mixture.weights[None], mixture.means[None] / units, factors[None])


def count_peaks(mixture: Mixture) -> int:
    """However small they are."""
    return len(np.unique(join(stack(mixture))))


def join(mixtures: Mixtures) -> np.ndarray:
    """(D, k): for each component, the one that leads its peak."""
    draws, k, p = mixtures.means.shape
    scratch = _Scratch(*(np.zeros(shape) for shape in (k, k, (k, k), (k, p, p), (k, p), (p, p), p)))
    leaders = np.empty((draws, k), np.int64)
    _join_all(
        Mixtures(*(np.array(part, float, order="C") for part in mixtures)),
        RIDGE_STEPS,
        math.log(DEEP_ENOUGH),
        scratch,
        leaders,
    )
    return leaders


def also_joined(leaders: np.ndarray, rows: np.ndarray, joins: Joins) -> np.ndarray:
    """`leaders`, with the peak of each pair's first component given to its second's, in the draws where it is small."""
    for clump, host in joins:
        members = leaders == leaders[:, [clump]]
        small = (rows * members).sum(axis=1) < SMALL_SHARE * rows.sum(axis=1)
        leaders = np.where(members & small[:, None], leaders[:, [host]], leaders)
    return leaders


def counted_peaks(leaders: np.ndarray, rows: np.ndarray, fewest: float) -> np.ndarray:
    """(D, k): whether each component leads a cluster. `rows` (D, k) is how many each holds.

    The largest peak always counts, so that there is at least one cluster.
    """
    k = leaders.shape[1]
    held = np.einsum("dj,djl->dl", rows, leaders[:, :, None] == np.arange(k))
    return (held >= fewest - 0.5) | (np.arange(k) == held.argmax(axis=1)[:, None])


def owners(leaders: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For one mixture: each component's cluster, from 0, or STRAGGLERS."""
    return np.where(counted, counted.cumsum() - 1, STRAGGLERS)[leaders]


@kernel
def _join_all(mixtures: Mixtures, steps: np.ndarray, depth: float, scratch: _Scratch, leaders: np.ndarray) -> None:
    for d in range(len(leaders)):
        means, factors = mixtures.means[d], mixtures.factors[d]
        k, p = means.shape
        for j in range(k):
            scratch.levels[j] = math.log(mixtures.weights[d, j] + 1e-300) + linalg.log_diagonal(factors[j])
            linalg.gram(factors[j], scratch.precisions[j])
            for a in range(p):
                scratch.pulls[j, a] = 0.0
            linalg.add_product(scratch.pulls[j], scratch.precisions[j], means[j], 1.0)
        for j in range(k):
            scratch.heights[j] = _log_density(means[j], means, factors, scratch.levels)
        for j in range(k):
            for i in range(j):
                scratch.saddles[j, i] = _saddle(i, j, means, factors, steps, depth, scratch)
        _join_from_the_top(scratch.saddles, scratch.heights, depth, leaders[d])


@helper
def _log_density(point: np.ndarray, means: np.ndarray, factors: np.ndarray, levels: np.ndarray) -> float:
    """log f, less a constant."""
    top = -math.inf
    total = 0.0
    for j in range(len(means)):
        term = levels[j]
        for a in range(len(point)):
            white = 0.0
            for b in range(a + 1):
                white += factors[j, a, b] * (point[b] - means[j, b])
            term -= white * white / 2
            if term < top - 20:  # it can add nothing
                break
        top, total = logs.add(top, total, term)
    return top + math.log(total)


@helper
def _saddle(
    i: int, j: int, means: np.ndarray, factors: np.ndarray, steps: np.ndarray, depth: float, scratch: _Scratch
) -> float:
    """The least log f on the ridgeline, or −inf as soon as it is too low for the pair ever to join."""
    blend, point = scratch.blend, scratch.point
    least = min(scratch.heights[i], scratch.heights[j])
    too_low = least + depth
    for step in steps:
        linalg.add_scaled(blend, 0.0, scratch.precisions[i], 1 - step)
        linalg.add_scaled(blend, 1.0, scratch.precisions[j], step)
        for a in range(len(point)):
            point[a] = (1 - step) * scratch.pulls[i, a] + step * scratch.pulls[j, a]
        if linalg.cholesky(blend, blend):
            linalg.solve(blend, point)
            linalg.solve_transposed(blend, point)
            least = min(least, _log_density(point, means, factors, scratch.levels))
        if least < too_low:
            return -math.inf
    return least


@helper
def _join_from_the_top(saddles: np.ndarray, heights: np.ndarray, depth: float, leaders: np.ndarray) -> None:
    """Each saddle is used once, and then struck out."""
    k = len(leaders)
    for j in range(k):
        leaders[j] = j
    while True:
        saddle = -math.inf
        first = second = 0
        for j in range(k):
            for i in range(j):
                if saddles[j, i] > saddle and leaders[i] != leaders[j]:
                    saddle, first, second = saddles[j, i], i, j
        if saddle == -math.inf:
            return
        saddles[second, first] = -math.inf
        higher, lower = leaders[first], leaders[second]
        if heights[higher] < heights[lower]:
            higher, lower = lower, higher
        if saddle >= heights[lower] + depth:
            for j in range(k):
                if leaders[j] == lower:
                    leaders[j] = higher
