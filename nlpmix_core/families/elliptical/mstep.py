"""M-steps for Normal and t components: toward the mode of the density of (η, μ, Σ⁻¹).

Maximum likelihood and the local prior have closed forms. Under a non-local prior the step follows the gradient,
scaled by the conjugate curvature, so its fixed points are exactly the stationary points.
"""

import math

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.density import log_affinity, set_precisions
from nlpmix_core.families.elliptical.model import (
    FLAT,
    HELLINGER,
    LOCAL,
    MOM,
    PACK,
    EllipticalModel,
    Hyper,
    State,
    conjugate_means,
    dispersion,
    rows_sharing,
    scatter,
    transfer,
)
from nlpmix_core.families.protocol import implements

# A maximum-likelihood component has collapsed when a direction keeps less than these shares of its own variance
# or of the data's: the limits of what single precision resolves.
THINNEST, SMALLEST = 1e-5, 1e-12


@implements(protocol.maximise, EllipticalModel)
def maximise(model: EllipticalModel, theta: np.ndarray, fresh: bool) -> bool:
    state, hyper, moments = model.state, model.hyper, model.moments
    k, p = state.means.shape
    factors = len(state.factors)
    g = dispersion(model.frame, hyper, theta, p)
    flat = hyper.kind == FLAT
    if fresh or flat or hyper.kind == LOCAL:
        pull = 0.0 if flat else 1 / g
        conjugate_means(moments, state.means, pull)
        covariance, factor = state.squares[0], state.squares[1]
        for r in range(factors):
            count = rows_sharing(model.counts, r, factors)
            scatter(moments, state, r, 0.0 if flat else hyper.psi, pull, covariance)
            divisor = count if flat else count + hyper.nu - p - 1 + k // factors
            linalg.add_scaled(covariance, 0.0, covariance, 1 / divisor)
            if not linalg.cholesky(covariance, factor) or (flat and count < p + 0.5):
                return False
            for a in range(p if flat else 0):
                overall = model.summary[a, a] / len(model.rows.source) - model.summary[p, a] ** 2
                if factor[a, a] ** 2 < max(THINNEST * covariance[a, a], SMALLEST * overall):
                    return False
            linalg.invert(factor, state.factors[r])
    elif not _follow_gradient(state, hyper, model.counts, moments, g):
        return False
    transfer(state, theta, model.frame.width, PACK)
    return True


@helper
def _follow_gradient(state: State, hyper: Hyper, counts: np.ndarray, moments: np.ndarray, g: float) -> bool:
    k, p = state.means.shape
    factors = len(state.factors)
    pooled, square, slope = state.precisions[factors], state.squares[0], state.squares[1]
    step = state.vectors[0]
    set_precisions(state)
    for j in range(k):
        precision, mean = state.precisions[j % factors], state.means[j]
        for a in range(p):
            step[a] = 0.0
        stiffness = _add_penalty_gradient(state, hyper.kind, g, j, 0.0, step, slope)
        linalg.add_scaled(square, 0.0, precision, moments[j, p, p])
        linalg.add_scaled(square, 1.0, pooled, 1 / g)
        linalg.add_product(step, square, mean, -1.0)
        linalg.add_product(step, precision, moments[j, p], 1.0)
        linalg.add_scaled(square, 1.0, pooled, stiffness)
        if not linalg.cholesky(square, square):
            return False
        linalg.solve(square, step)
        linalg.solve_transposed(square, step)
        for a in range(p):
            mean[a] += step[a]
    covariance, common = state.squares[2], state.squares[3]
    # What the means' density adds to twice the gradient in any one precision.
    linalg.cholesky(pooled, square)
    linalg.invert(square, covariance)
    linalg.gram(covariance, common)
    linalg.add_scaled(common, 0.0, common, k / factors)
    for j in range(k):
        linalg.add_outer(common, state.means[j], -1 / (g * factors))
        if hyper.kind != HELLINGER:
            _add_penalty_gradient(state, hyper.kind, g, j, 1 / factors, step, common)
    for r in range(factors):
        power = rows_sharing(counts, r, factors) + hyper.nu - p - 1
        linalg.cholesky(state.precisions[r], square)
        linalg.invert(square, slope)
        linalg.gram(slope, covariance)
        scatter(moments, state, r, hyper.psi, 0.0, slope)
        linalg.add_scaled(slope, -1.0, common, 1.0)
        linalg.add_scaled(slope, 1.0, covariance, power)
        for j in range(r, k if hyper.kind == HELLINGER else 0, factors):
            share = _add_penalty_gradient(state, hyper.kind, g, j, 1.0, step, slope)
            linalg.add_scaled(slope, 1.0, covariance, -2 * g * share)
        curvature = power + (k + k * (k - 1) / p) / factors
        for _ in range(60):  # shorten the step until the covariance is positive definite
            linalg.add_scaled(square, 0.0, covariance, 1.0)
            linalg.add_scaled(square, 1.0, slope, -1 / curvature)
            if linalg.cholesky(square, square):
                break
            curvature *= 2
        linalg.invert(square, state.factors[r])
        linalg.gram(state.factors[r], state.precisions[r])
    return True


@helper
def _add_penalty_gradient(
    state: State, kind: int, g: float, j: int, scale: float, in_mean: np.ndarray, in_precision: np.ndarray
) -> float:
    """Add the gradient of component j's pairs in its mean, and `scale` times their part of twice that in Σ⁻¹.

    Returns the penalty's curvature in the mean, as a multiple of A⁻¹. For Hellinger the caller adds the term in
    Σ_j itself, which is −2g Σ_j times that number.
    """
    k, p = state.means.shape
    pooled, gap = state.precisions[len(state.factors)], state.vectors[4]
    stiffness = 0.0
    for i in range(k):
        if i == j:
            continue
        for a in range(p):
            gap[a] = state.means[j, a] - state.means[i, a]
        if kind == HELLINGER:
            odds = 1 / math.expm1(max(-log_affinity(state, j, i, g), 1e-12))
            middle, direction = state.squares[4], state.vectors[5]
            linalg.solve_transposed(middle, direction)
            linalg.add_product(in_mean, state.precisions[j % len(state.factors)], direction, odds / (4 * g))
            linalg.invert(middle, state.squares[5])
            linalg.gram(state.squares[5], state.squares[6])
            linalg.add_scaled(in_precision, 1.0, state.squares[6], scale * odds / 2)
            linalg.add_outer(in_precision, direction, scale * odds / (8 * g))
            stiffness += odds / (4 * g)
        else:
            distance = max(linalg.quadratic(pooled, gap), 1e-12)
            slope = 1 / distance if kind == MOM else g / distance**2
            linalg.add_product(in_mean, pooled, gap, 2 * slope)
            linalg.add_outer(in_precision, gap, scale * slope)
            stiffness += (2 if kind == MOM else 6) * slope
    return stiffness
