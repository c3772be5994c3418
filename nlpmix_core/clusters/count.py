"""The probability of each number of clusters: the peak rule on posterior draws of every fit that matters."""

from collections.abc import Sequence

import numpy as np

from nlpmix_core.clusters import constants, peaks
from nlpmix_core.clusters.search import Candidate
from nlpmix_core.clusters.variational import Fit

_NEGLIGIBLE = 1e-3  # a fit's probability
_FEWEST_DRAWS = 8
_NUMBERS_FOR_PEAKS = 1_000_000  # draws × k³ × p: large mixtures get fewer draws


def given_each_fit(candidates: Sequence[Candidate], shares: np.ndarray, n: int) -> np.ndarray:
    """(candidates, most components): the probability of 1, 2, … clusters under each fit that matters."""
    found = np.zeros((len(candidates), max(one.fit.k for one in candidates)))
    for row, candidate, share in zip(found, candidates, shares, strict=True):
        if share > _NEGLIGIBLE:
            counts = _counts(candidate.fit, max(round(constants.DRAWS * share), _FEWEST_DRAWS), n)
            row[:] = np.bincount(counts - 1, minlength=len(row)) / len(counts)
    return found


def mean_mixture(fit: Fit) -> peaks.Mixtures:
    found = fit.components
    weights = found.counts / found.counts.sum()
    return peaks.Mixtures(weights[None], found.means[None], np.linalg.cholesky(found.precisions)[None])


def _counts(fit: Fit, wanted: int, n: int) -> np.ndarray:
    """The number of clusters in each draw at each depth."""
    k, p = fit.components.means.shape
    if k == 1:
        return np.ones(1, int)
    affordable = min(wanted, _NUMBERS_FOR_PEAKS // (k**3 * p))
    # With many rows the peak rule allows for chance itself, and draws would only add ripples.
    mixtures = _draws(fit, affordable) if affordable > 1 and n <= constants.MANY_ROWS else mean_mixture(fit)
    joins = peaks.join(mixtures, n)
    return np.concatenate([joins.counts(depth) for depth in constants.DEPTHS])


def _draws(fit: Fit, count: int) -> peaks.Mixtures:
    """Of the means and covariances. The weights stay at the components' rows, which decide what is large enough.

    Every fit takes the same random numbers, so that a small change in it moves its probabilities little.
    """
    found, (k, p) = fit.components, fit.components.means.shape
    order = np.argsort(found.means[:, 0])
    weights, means, roots = (part[:, order] for part in mean_mixture(fit))
    noise = np.random.default_rng(0).normal(size=(count, k, p)) * np.sqrt(found.mean_variances[order])[:, None]
    own = slice(1) if fit.shared else slice(None)
    roots = roots[:, own] @ _wishart_roots(found.wishart_dofs[order][own], p, count)
    weights = np.broadcast_to(weights, (count, k))
    if not fit.shared:
        return peaks.Mixtures(weights, means + np.linalg.solve(roots.mT, noise[..., None])[..., 0], roots)
    # Whitened, the means span fewer than k dimensions, and the others do not matter.
    white = means @ roots[:, 0] + noise
    axes, lengths, _ = np.linalg.svd(white - white.mean(axis=1, keepdims=True), full_matrices=False)
    span = min(k - 1, p)
    identities = np.broadcast_to(np.eye(span), (count, k, span, span))
    return peaks.Mixtures(weights, (axes * lengths[:, None])[:, :, :span], identities)


def _wishart_roots(dofs: np.ndarray, p: int, count: int) -> np.ndarray:
    """(count, len(dofs), p, p): Bartlett's factors of Wishart draws whose mean is the identity."""
    factors = np.tril(np.random.default_rng(1).normal(size=(count, len(dofs), p, p)), -1)
    squares = np.random.default_rng(2).chisquare(dofs[:, None] - np.arange(p), (count, len(dofs), p))
    factors[..., np.arange(p), np.arange(p)] = np.sqrt(squares)
    return factors / np.sqrt(dofs)[:, None, None]
