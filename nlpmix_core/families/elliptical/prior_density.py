"""The log prior density of Normal and t components: the MOM prior, its relatives, and the local prior.

Each distinct precision is Σ⁻¹ ~ Wishart(ν, (ψI)⁻¹), with density ∝ |Σ⁻¹|^((ν − p − 1)/2) exp(−ψ tr Σ⁻¹ / 2).
With A⁻¹ the mean of the precisions, and d_ij = (μ_i − μ_j)′A⁻¹(μ_i − μ_j), the means have the density

    MOM        1/C_k ∏_{i<j} d_ij/g           ∏_j N(μ_j; 0, gA)
    eMOM       1/C_k ∏_{i<j} exp(−g/d_ij)     ∏_j N(μ_j; 0, gA)
    Hellinger  1/C_k ∏_{i<j} (1 − ρ_ij)       ∏_j N(μ_j; 0, gA)
    local                                     ∏_j N(μ_j; 0, gΣ_j)

ρ_ij is the Bhattacharyya coefficient of N(μ_i/√g, Σ_i) and N(μ_j/√g, Σ_j) (Fúquene, Steel and Rossell 2019).
C_k (`priors.constants`) and the other constants are in `ThetaBlocks.log_constant`. The weights' Dirichlet density is
the same for every family, and is in `inference.target`.
"""

import math

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.model import (
    EMOM,
    HELLINGER,
    LOCAL,
    MOM,
    UPDATE_SLOTS,
    EllipticalModel,
    State,
    degrees_of_freedom,
    dispersion,
)
from nlpmix_core.families.protocol import implements
from nlpmix_core.priors.prior import DOF_RATE, DOF_SHAPE

ALL_PAIRS = np.int64(-1)
POOLED_ROOT, ROOT, INVERSE_ROOT, INVERSE = range(UPDATE_SLOTS, UPDATE_SLOTS + 4)  # of `State.squares`
DIFFERENCE, LEFT, RIGHT = range(UPDATE_SLOTS, UPDATE_SLOTS + 3)  # of `State.vectors`


@implements(protocol.log_prior, EllipticalModel)
def log_prior(model: EllipticalModel, theta: np.ndarray, unconstrained: bool) -> float:
    state = model.state
    hyper = model.hyper
    k, p = state.means.shape
    factors = len(state.factors)
    g = dispersion(model.theta_blocks, hyper, theta, p)
    set_precisions(state)
    result = -k * p / 2 * math.log(g)
    for r in range(factors):
        # Under the local prior each mean's density holds half of its log |Σ⁻¹| too.
        power = hyper.nu - p - 1 + (k // factors if hyper.kind == LOCAL else 0)
        for a in range(p):
            log_entry = math.log(state.factors[r, a, a])
            result += power * log_entry - hyper.psi / 2 * state.precisions[r, a, a]
            if unconstrained:  # the Jacobian from Σ⁻¹ to R with its log diagonal
                result += math.log(2.0) + (a + 2) * log_entry
    for j in range(k):
        precision = state.precisions[j % factors if hyper.kind == LOCAL else factors]
        result -= linalg.quadratic(precision, state.means[j]) / (2 * g)
    if hyper.kind != LOCAL:
        result += log_coupling(state, hyper.kind, g)
    if model.theta_blocks.free:
        dof = degrees_of_freedom(model.theta_blocks, hyper, theta)
        log_jacobian = theta[len(theta) - 1] if unconstrained else 0.0
        result += (DOF_SHAPE - 1) * math.log(dof) - DOF_RATE * dof + log_jacobian
    return result


@helper
def set_precisions(state: State) -> None:
    """From the factors: each R′R, and their mean A⁻¹."""
    factors = len(state.factors)
    for r in range(factors):
        linalg.gram(state.factors[r], state.precisions[r])
        linalg.add_scaled(state.precisions[factors], 1.0 if r else 0.0, state.precisions[r], 1 / factors)


@helper
def log_coupling(state: State, kind: int, g: float) -> float:
    """The factors of a non-local prior that tie the components together: the log of |A⁻¹|^(k/2) × the penalty."""
    if not set_white_means(state):
        return -math.inf
    log_determinant = 2 * linalg.log_diagonal(state.squares[POOLED_ROOT])
    return len(state.means) / 2 * log_determinant + log_penalty(state, kind, g, ALL_PAIRS)


@helper
def set_white_means(state: State) -> bool:
    """Between white means, d_ij is a plain squared distance. False if A⁻¹ is not positive definite."""
    if not linalg.cholesky(state.precisions[len(state.factors)], state.squares[POOLED_ROOT]):
        return False
    for j in range(len(state.means)):
        set_white_mean(state, j)
    return True


@helper
def set_white_mean(state: State, j: int) -> None:
    """After mean j alone has moved."""
    linalg.multiply_transposed(state.squares[POOLED_ROOT], state.means[j], state.white_means[j])


@helper
def log_penalty(state: State, kind: int, g: float, only: int) -> float:
    """The log product over all pairs, or over the pairs that hold component `only`. The white means must be set."""
    k = len(state.means)
    result = 0.0
    for j in range(1, k) if only < 0 else range(only, only + 1):
        product = 1.0
        for i in range(j if only < 0 else k):
            if i == j:
                continue
            if kind == HELLINGER:
                product *= -math.expm1(log_affinity(state, j, i, g))
                continue
            distance = linalg.squared_distance(state.white_means[i], state.white_means[j])
            if kind == MOM:
                product *= distance / g
            elif kind == EMOM:
                result -= g / distance
        result += math.log(product)
    return result


@helper
def log_affinity(state: State, j: int, i: int, g: float) -> float:
    """log ρ_ij.

    With Q the mean of the two precisions, it leaves Q's Cholesky factor L in ROOT, and L⁻¹Σ_i⁻¹(μ_j − μ_i) in
    LEFT, for the gradient.
    """
    own = j % len(state.factors)
    other = i % len(state.factors)
    middle = state.squares[ROOT]
    difference = state.vectors[DIFFERENCE]
    left = state.vectors[LEFT]
    right = state.vectors[RIGHT]
    linalg.add_scaled(middle, 0.0, state.precisions[own], 0.5)
    linalg.add_scaled(middle, 1.0, state.precisions[other], 0.5)
    linalg.cholesky(middle, middle)
    for a in range(len(difference)):
        difference[a] = state.means[j, a] - state.means[i, a]
        left[a] = right[a] = 0.0
    linalg.add_product(left, state.precisions[other], difference, 1.0)
    linalg.add_product(right, state.precisions[own], difference, 1.0)
    linalg.solve(middle, left)
    linalg.solve(middle, right)
    result = (linalg.log_diagonal(state.factors[own]) + linalg.log_diagonal(state.factors[other])) / 2
    for a in range(len(difference)):
        result -= left[a] * right[a] / (8 * g)
    return min(result - linalg.log_diagonal(middle), 0.0)
