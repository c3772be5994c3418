"""The log prior density of Normal and t components, and its penalties."""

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
    EllipticalModel,
    State,
    degrees_of_freedom,
    dispersion,
)
from nlpmix_core.families.protocol import implements
from nlpmix_core.priors.prior import DOF_RATE, DOF_SHAPE

ALL_PAIRS = np.int64(-1)


@implements(protocol.log_prior, EllipticalModel)
def log_prior(model: EllipticalModel, theta: np.ndarray, unconstrained: bool) -> float:
    state, hyper = model.state, model.hyper
    k, p = state.means.shape
    factors = len(state.factors)
    g = dispersion(model.frame, hyper, theta, p)
    set_precisions(state)
    result = -k * p / 2 * math.log(g)
    for r in range(factors):
        # Under the local prior each mean's density holds half of its log |Σ⁻¹| too.
        power = hyper.nu - p - 1 + (k // factors if hyper.kind == LOCAL else 0)
        for a in range(p):
            log_entry = math.log(state.factors[r, a, a])
            result += power * log_entry - hyper.psi / 2 * state.precisions[r, a, a]
            if unconstrained:
                result += math.log(2.0) + (a + 2) * log_entry
    for j in range(k):
        precision = state.precisions[j % factors if hyper.kind == LOCAL else factors]
        result -= linalg.quadratic(precision, state.means[j]) / (2 * g)
    if hyper.kind != LOCAL:
        result += k / 2 * log_pooled_determinant(state) + log_penalty(state, hyper.kind, g, ALL_PAIRS)
    if model.frame.free:
        dof = degrees_of_freedom(model.frame, hyper, theta)
        result += (DOF_SHAPE - 1) * math.log(dof) - DOF_RATE * dof + (theta[len(theta) - 1] if unconstrained else 0.0)
    return result


@helper
def set_precisions(state: State) -> None:
    factors = len(state.factors)
    for r in range(factors):
        linalg.gram(state.factors[r], state.precisions[r])
        linalg.add_scaled(state.precisions[factors], 1.0 if r else 0.0, state.precisions[r], 1 / factors)


@helper
def log_pooled_determinant(state: State) -> float:
    if not linalg.cholesky(state.precisions[len(state.factors)], state.squares[4]):
        return -math.inf
    return 2 * linalg.log_diagonal(state.squares[4])


@helper
def log_penalty(state: State, kind: int, g: float, only: int) -> float:
    """The log product over all pairs, or over the pairs that hold component `only`."""
    k, p = state.means.shape
    pooled, gap = state.precisions[len(state.factors)], state.vectors[4]
    result = 0.0
    for j in range(1, k) if only < 0 else range(only, only + 1):
        product = 1.0
        for i in range(j if only < 0 else k):
            if i == j:
                continue
            for a in range(p):
                gap[a] = state.means[j, a] - state.means[i, a]
            if kind == HELLINGER:
                product *= -math.expm1(log_affinity(state, j, i, g))
            elif kind == MOM:
                product *= linalg.quadratic(pooled, gap) / g
            elif kind == EMOM:
                result -= g / linalg.quadratic(pooled, gap)
        result += math.log(product)
    return result


@helper
def log_affinity(state: State, j: int, i: int, g: float) -> float:
    """log(1 − the Hellinger factor), for the gap μ_j − μ_i held in vectors[4].

    With Q the mean of the two precisions, it leaves Q's Cholesky factor L in squares[4], and L⁻¹ Σ_i⁻¹ gap in
    vectors[5], for the gradient.
    """
    own, other = j % len(state.factors), i % len(state.factors)
    middle, gap, left, right = state.squares[4], state.vectors[4], state.vectors[5], state.vectors[6]
    linalg.add_scaled(middle, 0.0, state.precisions[own], 0.5)
    linalg.add_scaled(middle, 1.0, state.precisions[other], 0.5)
    linalg.cholesky(middle, middle)
    for a in range(len(gap)):
        left[a] = right[a] = 0.0
    linalg.add_product(left, state.precisions[other], gap, 1.0)
    linalg.add_product(right, state.precisions[own], gap, 1.0)
    linalg.solve(middle, left)
    linalg.solve(middle, right)
    result = (linalg.log_diagonal(state.factors[own]) + linalg.log_diagonal(state.factors[other])) / 2
    for a in range(len(gap)):
        result -= left[a] * right[a] / (8 * g)
    return min(result - linalg.log_diagonal(middle), 0.0)
