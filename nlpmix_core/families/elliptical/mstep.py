"""M-steps for Normal and t components: toward the mode of the density of (η, μ, Σ⁻¹).

Maximum likelihood and the local prior have closed forms. With S_r the scatter of the n_r rows in the c components
that share factor r, and N_j and s_j component j's total weight and sum:

    flat    μ_j = s_j/N_j            Σ_r = S_r/n_r
    local   μ_j = s_j/(N_j + 1/g)    Σ_r = (ψI + S_r + Σ_j μ_j μ_j′/g) / (n_r + ν − p − 1 + c)

Under a non-local prior the step follows the gradient, scaled by the conjugate curvature, so its fixed points are
exactly the stationary points.
"""

import math

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.model import (
    FLAT,
    HELLINGER,
    LOCAL,
    MOM,
    EllipticalModel,
    Hyper,
    State,
    conjugate_means,
    dispersion,
    pack,
    rows_sharing,
    scatter,
)
from nlpmix_core.families.elliptical.prior_density import (
    DIFFERENCE,
    INVERSE,
    INVERSE_ROOT,
    LEFT,
    ROOT,
    log_affinity,
    set_precisions,
)
from nlpmix_core.families.protocol import implements

# A maximum-likelihood component has collapsed when a direction keeps less than these shares of its own variance
# or of the data's: the limits of what single precision resolves.
THINNEST, SMALLEST = 1e-5, 1e-12
WORKING, SLOPE, COVARIANCE, COMMON_SLOPE = range(4)  # of `State.squares`
STEP = 0  # of `State.vectors`


@implements(protocol.maximise, EllipticalModel)
def maximise(model: EllipticalModel, theta: np.ndarray, fresh: bool) -> bool:
    state = model.state
    hyper = model.hyper
    moments = model.moments
    k, p = state.means.shape
    factors = len(state.factors)
    g = dispersion(model.theta_blocks, hyper, theta, p)
    flat = hyper.kind == FLAT
    if fresh or flat or hyper.kind == LOCAL:
        pull = 0.0 if flat else 1 / g
        conjugate_means(moments, state.means, pull)
        covariance = state.squares[COVARIANCE]
        factor = state.squares[WORKING]
        for r in range(factors):
            count = rows_sharing(model.counts, r, factors)
            scatter(moments, state, r, 0.0 if flat else hyper.psi, pull, covariance)
            divisor = count if flat else count + hyper.nu - p - 1 + k // factors
            linalg.add_scaled(covariance, 0.0, covariance, 1 / divisor)
            if not linalg.cholesky(covariance, factor) or (flat and count < p + 0.5):
                return False
            for a in range(p if flat else 0):
                if factor[a, a] ** 2 < max(THINNEST * covariance[a, a], SMALLEST * model.stored.variances[a]):
                    return False
            linalg.invert(factor, state.factors[r])
    else:
        set_precisions(state)
        if not _step_means(state, hyper, moments, g):
            return False
        _step_precisions(state, hyper, model.counts, moments, g)
    pack(state, theta)
    return True


@helper
def _step_means(state: State, hyper: Hyper, moments: np.ndarray, g: float) -> bool:
    """A Newton step for each mean in turn."""
    k, p = state.means.shape
    factors = len(state.factors)
    pooled = state.precisions[factors]
    square = state.squares[WORKING]
    slope = state.squares[SLOPE]
    step = state.vectors[STEP]
    for j in range(k):
        precision = state.precisions[j % factors]
        mean = state.means[j]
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
    return True


@helper
def _step_precisions(state: State, hyper: Hyper, counts: np.ndarray, moments: np.ndarray, g: float) -> None:
    """Each Σ moves against twice the gradient in Σ⁻¹, over the rows that the data and the prior are worth."""
    k, p = state.means.shape
    factors = len(state.factors)
    pooled = state.precisions[factors]
    square = state.squares[WORKING]
    slope = state.squares[SLOPE]
    covariance = state.squares[COVARIANCE]
    common = state.squares[COMMON_SLOPE]
    step = state.vectors[STEP]  # takes the gradient in the means, which is not needed here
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


@helper
def _add_penalty_gradient(
    state: State, kind: int, g: float, j: int, scale: float, in_mean: np.ndarray, in_precision: np.ndarray
) -> float:
    """Add the gradient of component j's pairs in its mean, and `scale` times their part of twice that in Σ⁻¹.

    Returns the penalty's curvature in the mean, as a multiple of A⁻¹. For Hellinger the caller adds the term in
    Σ_j itself, which is −2g Σ_j times that number.
    """
    k, p = state.means.shape
    pooled = state.precisions[len(state.factors)]
    difference = state.vectors[DIFFERENCE]
    stiffness = 0.0
    for i in range(k):
        if i == j:
            continue
        if kind == HELLINGER:
            odds = 1 / math.expm1(max(-log_affinity(state, j, i, g), 1e-12))
            middle = state.squares[ROOT]
            direction = state.vectors[LEFT]
            linalg.solve_transposed(middle, direction)
            linalg.add_product(in_mean, state.precisions[j % len(state.factors)], direction, odds / (4 * g))
            linalg.invert(middle, state.squares[INVERSE_ROOT])
            linalg.gram(state.squares[INVERSE_ROOT], state.squares[INVERSE])
            linalg.add_scaled(in_precision, 1.0, state.squares[INVERSE], scale * odds / 2)
            linalg.add_outer(in_precision, direction, scale * odds / (8 * g))
            stiffness += odds / (4 * g)
        else:
            for a in range(p):
                difference[a] = state.means[j, a] - state.means[i, a]
            distance = max(linalg.quadratic(pooled, difference), 1e-12)
            slope = 1 / distance if kind == MOM else g / distance**2
            linalg.add_product(in_mean, pooled, difference, 2 * slope)
            if scale:
                linalg.add_outer(in_precision, difference, scale * slope)
            stiffness += (2 if kind == MOM else 6) * slope
    return stiffness
