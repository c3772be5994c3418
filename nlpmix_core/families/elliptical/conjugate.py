"""Closed forms under the local prior, Σ⁻¹ ~ Wishart(ν, (ψI)⁻¹) and μ | Σ ~ N(0, gΣ), in NumPy.

Given rows with total weight N, sum s and sum of squares S, the posterior is of the same kind:
μ | Σ ~ N(s/(N + 1/g), Σ/(N + 1/g)), and Σ⁻¹ ~ Wishart(ν + rows, (ψI + S − ss′/(N + 1/g))⁻¹).
"""

from math import log, pi

import numpy as np
from scipy import special

from nlpmix_core.priors.prior import Prior, wishart_dof


def wishart_parameters(prior: Prior, p: int) -> tuple[float, float]:
    """ν and ψ."""
    return float(wishart_dof(p)), float(wishart_dof(p) * prior.spread**2)


def log_wishart_constant(dof: np.ndarray | float, log_det_scale: np.ndarray | float, p: int) -> np.ndarray:
    return dof / 2 * (log_det_scale - p * log(2)) - special.multigammaln(np.asarray(dof) / 2, p)


def log_evidence(rows: np.ndarray, prior: Prior) -> float:
    """Of one Normal component, for complete rows."""
    n, p = rows.shape
    nu, psi = wishart_parameters(prior, p)
    mean = rows.mean(axis=0)
    scale = psi * np.eye(p) + (rows - mean).T @ (rows - mean) + np.outer(mean, mean) * n / (1 + n * prior.g)
    before = log_wishart_constant(nu, p * log(psi), p)
    after = log_wishart_constant(nu + n, np.linalg.slogdet(scale)[1], p)
    return float(before - after - p / 2 * (n * log(2 * pi) + log(1 + n * prior.g)))


def log_conditionals(
    prior: Prior, means: np.ndarray, factors: np.ndarray, equal: bool, counts: np.ndarray, moments: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """See `Family.log_conditionals`. `counts` are (T, k), and `moments` (T, k, p + 1, p + 1)."""
    p = means.shape[1]
    nu, psi = wishart_parameters(prior, p)
    precisions = factors.mT @ factors
    log_dets = np.linalg.slogdet(factors)[1] * 2
    mass = moments[..., p, p] + 1 / prior.g
    first = moments[..., p, :p]
    second = np.tril(moments[..., :p, :p]) + np.tril(moments[..., :p, :p], -1).mT
    scatters = second - first[..., :, None] * first[..., None, :] / mass[..., None, None]
    offsets = means[:, None] - (first / mass[..., None])[:, None]
    distances = ((offsets @ factors.mT) ** 2).sum(axis=-1)
    of_means = (p * np.log(mass[:, None] / (2 * pi)) + log_dets[:, None] - mass[:, None] * distances) / 2
    if equal:
        scatters = scatters.sum(axis=1, keepdims=True)
        counts = counts.sum(axis=1, keepdims=True)
    scales = scatters + psi * np.eye(p)
    dofs = (nu + counts)[:, None]
    constants = log_wishart_constant(dofs, np.linalg.slogdet(scales)[1][:, None], p)
    traces = np.einsum("jab,tlab->tjl", precisions, scales)
    of_precisions = constants + ((dofs - p - 1) * log_dets[:, None] - traces) / 2
    if equal:
        return of_precisions[:, 0, 0], of_means
    return np.zeros(len(counts)), of_means + of_precisions
