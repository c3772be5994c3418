"""The model's two forms of covariance: each one's update, and its bound on the log evidence.

Given the rows' statistics, write U_j for a component's total weight, x̄_j for its mean and W_j for its scatter. Means
are N(μ₀, gΣ), with μ₀ flat, and w_j = U_j / (1 + gU_j). Covariances are inverse Wishart with ν₀ = p − 1 + m degrees of
freedom and scale matrix Λ. The prior is learned: each update also moves g, m and Λ toward a higher bound.

Shared. There is one Σ, and Λ is diagonal, so a large m gives a diagonal covariance and a small m a free one. With
ν = ν₀ + n − 1 and S = Λ + Σ_j W_j + Σ_j w_j (x̄_j − μ̂₀)(x̄_j − μ̂₀)′, the means and Σ integrate to

    log Γ_p(ν/2) − log Γ_p(ν₀/2) + (ν₀/2) log|Λ| − (ν/2) log|S|
        − (p/2) [Σ_j log(1 + gU_j) + log Σ_j w_j] − (p(n − 1)/2) log π.

Separate. Each component has its own Σ_j, and Λ is Wishart(p + 1, a learned diagonal), so components borrow their shape
from one another, the more so the larger m is. Λ has a Wishart posterior of its own, and m is held fixed.
"""

from math import log, pi
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from nlpmix_core.clusters import constants
from nlpmix_core.clusters.expectation import Batch, Components, Statistics

_NEWTON_STEPS = 3
_TINY = 1e-9  # the weight of an empty component


class Prior(NamedTuple):
    """For each of B mixtures."""

    g: np.ndarray  # (B,)
    m: np.ndarray  # (B,)
    scale: np.ndarray  # (B, p, p): Λ, or its mean
    centre: np.ndarray  # (B, p): μ₀


class Update(NamedTuple):
    bounds: np.ndarray  # (B,): of the means and covariances alone
    components: Components
    prior: Prior  # for the next update


def first_prior(batch: Batch, statistics: Statistics, m: float, least_g: float) -> Prior:
    """Λ follows the pooled covariance, with its correlations shrunk where the rows are few."""
    _, means, scatters = _summaries(statistics)
    count, p = len(batch.ks), means.shape[1]
    n = batch.sum(statistics.counts)[:, None, None]
    pooled = batch.sum(scatters) * (1 + p / n * np.eye(p)) / n
    g = max(constants.FIRST_SEPARATION / p, least_g)
    centre = batch.sum(means) / batch.ks[:, None]
    return Prior(np.full(count, g), np.full(count, m), (p - 1 + m) * pooled, centre)


def update_shared(batch: Batch, statistics: Statistics, prior: Prior, least_g: float) -> Update:
    totals, means, scatters = _summaries(statistics)
    p, own = means.shape[1], batch.mixture
    n = np.maximum(batch.sum(statistics.counts), 2)
    g = prior.g[own]
    w = totals / (1 + g * totals)
    w_sum = batch.sum(w)
    centre = batch.sum(w[:, None] * means) / w_sum[:, None]
    offsets = means - centre[own]
    scatter = batch.sum(scatters + _outer(offsets, w))

    # Λ is a multiple of the last diagonal. In its units, one eigendecomposition serves every m and every multiple.
    units = np.sqrt(_diagonal(prior.scale) / (p - 1 + prior.m[:, None]))
    eigenvalues, axes = np.linalg.eigh(scatter / units[:, :, None] / units[:, None, :])
    eigenvalues = np.maximum(eigenvalues, 0)
    m, multiple, evidence = _best_shrinkage(eigenvalues, n)
    bounds = evidence - (n - 1) * np.log(units).sum(axis=1)
    bounds -= p / 2 * (batch.sum(np.log1p(g * totals)) + np.log(w_sum))

    nu0 = p - 1 + m
    nu = nu0 + n - 1
    roots = axes / np.sqrt(multiple[:, None] + eigenvalues)[:, None, :] / units[:, :, None]
    inverse = roots @ roots.mT  # S⁻¹
    log_det = np.log((multiple[:, None] + eigenvalues) * units**2).sum(axis=1)
    precisions = (nu[:, None, None] * inverse)[own]
    shrinkage = g * w
    offsets *= shrinkage[:, None]
    components = Components(
        statistics.counts,
        centre[own] + offsets,
        g / (1 + g * totals) + (1 - shrinkage) ** 2 / w_sum[own],
        precisions,
        (_digamma_p(nu / 2, p) + p * log(2) - log_det)[own],
        nu[own],
    )

    # Fixed-point steps of MacKay's kind: g from the spread of the means, and each entry of Λ given the others.
    free_means = batch.sum(shrinkage) - batch.sum(shrinkage * w) / w_sum
    next_g = batch.sum(_squared(offsets, precisions)) / p / np.maximum(free_means, _TINY)
    unexplained = 1 / _diagonal(inverse) - multiple[:, None] * units**2
    variances = np.maximum(unexplained / (n[:, None] - 1), constants.LEAST_VARIANCE)
    scale = (nu0[:, None] * variances)[:, :, None] * np.eye(p)
    return Update(bounds, components, Prior(_within_range(next_g, least_g), m, scale, centre))


def update_separate(batch: Batch, statistics: Statistics, prior: Prior, least_g: float) -> Update:
    totals, means, scatters = _summaries(statistics)
    p, own = means.shape[1], batch.mixture
    g, nu0 = prior.g[own], p - 1 + prior.m
    nu = nu0[own] + statistics.counts
    w = totals / (1 + g * totals)
    offsets = means - prior.centre[own]
    posterior_scales = prior.scale[own] + scatters + _outer(offsets, w)
    log_dets = _log_det(posterior_scales)
    precisions = np.linalg.inv(posterior_scales) * nu[:, None, None]
    offsets *= (g * w)[:, None]
    mean_variances = g / (1 + g * totals)
    expected_log_dets = _digamma_p(nu / 2, p) + p * log(2) - log_dets
    components = Components(
        statistics.counts, prior.centre[own] + offsets, mean_variances, precisions, expected_log_dets, nu
    )

    # Λ has the prior Wishart(h₀, diag(Λ̄) / h₀) and the posterior Wishart(h, Λ̄ / h).
    h0, h = p + 1.0, p + 1.0 + batch.ks * nu0
    diagonal = _diagonal(prior.scale) / h0
    log_det = _log_det(prior.scale) - p * np.log(h)
    digammas = _digamma_p(h / 2, p)
    divergence = (h - h0) / 2 * (digammas - p) + h0 / 2 * (np.log(diagonal).sum(axis=1) - log_det)
    divergence += _log_gamma_p(np.array(h0 / 2), p) - _log_gamma_p(h / 2, p)
    each = _log_gamma_p(nu / 2, p) - nu / 2 * log_dets - p / 2 * (np.log1p(g * totals) + statistics.counts * log(pi))
    bounds = batch.sum(each) - divergence
    bounds += batch.ks * (nu0 / 2 * (digammas + p * log(2) + log_det) - _log_gamma_p(nu0 / 2, p))
    pulls = w[:, None, None] * precisions
    pull = batch.sum(pulls)  # the precision of μ₀, which is integrated out by Laplace's method
    bounds += (p * log(2 * pi) - _log_det(pull)) / 2

    centre = np.linalg.solve(pull, batch.sum(pulls @ means[:, :, None]))[:, :, 0]
    next_g = batch.sum(_squared(offsets, precisions) / p + mean_variances) / np.maximum(batch.ks - 1, 1)
    scale = h[:, None, None] * np.linalg.inv(np.eye(p) / diagonal[:, :, None] + batch.sum(precisions))
    return Update(bounds, components, Prior(_within_range(next_g, least_g), prior.m, scale, centre))


def _best_shrinkage(eigenvalues: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The m and the a that maximise the evidence when Λ = aI, and that evidence, given the scatter's eigenvalues e.

    For each m, the best a solves Σ a / (a + e) = pν₀ / ν.
    """
    p, ms = eigenvalues.shape[1], np.array(constants.SHARED_SHRINKAGES)
    nu0, rows, e = p - 1 + ms, n[:, None] - 1, eigenvalues[:, None, :]
    nu = nu0 + rows
    a = nu0 * np.ones_like(rows)
    for _ in range(_NEWTON_STEPS):
        shares = a[..., None] / (a[..., None] + e)
        slopes = (shares * (1 - shares)).sum(axis=2) + _TINY
        a = a * np.exp(np.clip((p * nu0 / nu - shares.sum(axis=2)) / slopes, -2, 2))
    evidence = _log_gamma_p(nu / 2, p) - _log_gamma_p(nu0 / 2, p) - rows * p / 2 * np.log(pi * a)
    evidence -= nu / 2 * np.log1p(e / a[..., None]).sum(axis=2)
    best = np.arange(len(n)), evidence.argmax(axis=1)
    return ms[best[1]], a[best], evidence[best]


def _summaries(statistics: Statistics) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each component's total weight U, mean x̄ and scatter W."""
    totals = statistics.moments[:, -1, -1] + _TINY
    means = statistics.moments[:, -1, :-1] / totals[:, None]
    scatters = statistics.moments[:, :-1, :-1] - _outer(means, totals)
    diagonal = _diagonal(scatters)
    diagonal += constants.RIDGE * np.abs(diagonal) + constants.LEAST_VARIANCE * totals[:, None]
    return totals, means, scatters


def _within_range(g: np.ndarray, least_g: float) -> np.ndarray:
    return np.clip(g, least_g, max(least_g, 1 / constants.LEAST_VARIANCE))


def _outer(vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights[:, None] * vectors)[:, :, None] * vectors[:, None, :]


def _squared(vectors: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    return (vectors[:, None, :] @ precisions @ vectors[:, :, None])[:, 0, 0]


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    """A view, which can be written to."""
    return np.einsum("caa->ca", matrices)


def _log_det(matrices: np.ndarray) -> np.ndarray:
    return np.linalg.slogdet(matrices)[1]


def _log_gamma_p(a: np.ndarray, p: int) -> np.ndarray:
    """The log of the multivariate Gamma function, less its constant, which always cancels here."""
    return gammaln(a[..., None] - np.arange(p) / 2).sum(axis=-1)


def _digamma_p(a: np.ndarray, p: int) -> np.ndarray:
    return digamma(a[..., None] - np.arange(p) / 2).sum(axis=-1)
