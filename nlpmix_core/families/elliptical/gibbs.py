"""Drawing Normal and t components given their rows.

The local prior is conjugate. Under a non-local prior each precision, then each mean, is proposed from the
conjugate part of its conditional and accepted on what is left over.
"""

import math

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.density import ALL_PAIRS, log_penalty, log_pooled_determinant, set_precisions
from nlpmix_core.families.elliptical.model import (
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

FEW_ROWS = 12  # below this the penalty can outweigh the rows, and a mean also takes a random-walk step


@implements(protocol.draw, EllipticalModel)
def draw(model: EllipticalModel, theta: np.ndarray, rng: np.random.Generator) -> None:
    state, hyper, moments = model.state, model.hyper, model.moments
    k, p = state.means.shape
    factors = len(state.factors)
    g = dispersion(model.frame, hyper, theta, p)
    if hyper.kind == LOCAL:
        conjugate_means(moments, state.means, 1 / g)
        for r in range(factors):
            scatter(moments, state, r, hyper.psi, 1 / g, state.squares[0])
            _draw_factor(state, r, hyper.nu + rows_sharing(model.counts, r, factors), rng)
        noise = state.vectors[0]
        for j in range(k):
            scale = 1 / math.sqrt(moments[j, p, p] + 1 / g)
            for a in range(p):
                noise[a] = scale * rng.standard_normal()
            linalg.solve(state.factors[j % factors], noise)
            for a in range(p):
                state.means[j, a] += noise[a]
    else:
        _update_precisions(state, hyper, model.counts, moments, g, rng)
        _update_means(state, hyper.kind, model.counts, moments, g, rng)
    transfer(state, theta, model.frame.width, PACK)


@helper
def _draw_factor(state: State, r: int, dof: float, rng: np.random.Generator) -> None:
    """Bartlett's Wishart draw, with the inverse scale matrix in squares[0]."""
    scale, factor = state.squares[0], state.factors[r]
    p = len(scale)
    if not linalg.cholesky(scale, scale):
        return
    for a in range(p):
        for b in range(a):
            factor[a, b] = rng.standard_normal()
        factor[a, a] = math.sqrt(2 * rng.standard_gamma((dof - p + 1 + a) / 2))
        for b in range(a, -1, -1):
            factor[a, b] /= scale[b, b]
            for c in range(b):
                factor[a, c] -= factor[a, b] * scale[b, c]


@helper
def _update_precisions(
    state: State, hyper: Hyper, counts: np.ndarray, moments: np.ndarray, g: float, rng: np.random.Generator
) -> None:
    k, p = state.means.shape
    factors = len(state.factors)
    pooled, old_factor, old_precision = state.precisions[factors], state.squares[1], state.squares[2]
    even_share = rows_sharing(counts, 0, 1) / k
    set_precisions(state)
    current = k / 2 * log_pooled_determinant(state) + log_penalty(state, hyper.kind, g, ALL_PAIRS)
    for r in range(factors):
        factor, precision = state.factors[r], state.precisions[r]
        # Extra degrees of freedom match how the means' density grows with the precision's scale. A nearly empty
        # component is wide and adds little to the mean precision; tilted in full, it would stick.
        tilt = min(counts[r] / even_share, 1.0) if factors > 1 else k + (k * (k - 1) / p if hyper.kind == MOM else 0.0)
        linalg.add_scaled(old_factor, 0.0, factor, 1.0)
        linalg.add_scaled(old_precision, 0.0, precision, 1.0)
        scatter(moments, state, r, hyper.psi, 0.0, state.squares[0])
        for j in range(k):
            linalg.add_outer(state.squares[0], state.means[j], 1 / (g * factors))
        _draw_factor(state, r, hyper.nu + rows_sharing(counts, r, factors) + tilt, rng)
        linalg.add_scaled(state.squares[3], 0.0, pooled, 1.0)
        linalg.add_scaled(pooled, 1.0, precision, -1 / factors)
        linalg.gram(factor, precision)
        linalg.add_scaled(pooled, 1.0, precision, 1 / factors)
        proposed = k / 2 * log_pooled_determinant(state) + log_penalty(state, hyper.kind, g, ALL_PAIRS)
        gain = proposed - current - tilt * (linalg.log_diagonal(factor) - linalg.log_diagonal(old_factor))
        if rng.random() < math.exp(gain):
            current = proposed
        else:
            linalg.add_scaled(factor, 0.0, old_factor, 1.0)
            linalg.add_scaled(precision, 0.0, old_precision, 1.0)
            linalg.add_scaled(pooled, 0.0, state.squares[3], 1.0)


@helper
def _update_means(
    state: State, kind: int, counts: np.ndarray, moments: np.ndarray, g: float, rng: np.random.Generator
) -> None:
    k, p = state.means.shape
    factors = len(state.factors)
    curvature, factor = state.squares[0], state.squares[1]
    centre, old, gap = state.vectors[0], state.vectors[1], state.vectors[2]
    for j in range(k):
        mean = state.means[j]
        linalg.add_scaled(curvature, 0.0, state.precisions[j % factors], moments[j, p, p])
        linalg.add_scaled(curvature, 1.0, state.precisions[factors], 1 / g)
        if not linalg.cholesky(curvature, factor):
            continue
        for a in range(p):
            centre[a] = 0.0
        linalg.add_product(centre, state.precisions[j % factors], moments[j, p], 1.0)
        linalg.solve(factor, centre)
        linalg.solve_transposed(factor, centre)
        current = log_penalty(state, kind, g, j)
        for walking in range(2 if counts[j] < FEW_ROWS else 1):
            linalg.copy(mean, old)
            for a in range(p):
                mean[a] = rng.standard_normal() * (1.5 / math.sqrt(p) if walking else 1.0)
            linalg.solve_transposed(factor, mean)
            gain = 0.0
            for a in range(p):
                mean[a] += old[a] if walking else centre[a]
            if walking:
                for a in range(p):
                    gap[a] = old[a] - centre[a]
                gain += linalg.quadratic(curvature, gap) / 2
                for a in range(p):
                    gap[a] = mean[a] - centre[a]
                gain -= linalg.quadratic(curvature, gap) / 2
            proposed = log_penalty(state, kind, g, j)
            if rng.random() < math.exp(gain + proposed - current):
                current = proposed
            else:
                linalg.copy(old, mean)
