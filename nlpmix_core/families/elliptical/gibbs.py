"""Drawing Normal and t components given their rows.

The local prior is conjugate (see `conjugate`). Under a non-local prior each precision, then each mean, is proposed
from the conjugate part of its conditional and accepted on what is left over. With F factors, S_r the scatter of the
n_r rows that share factor r, and N_j and s_j component j's total weight and sum:

    Σ_r⁻¹ ~ Wishart(ν + n_r + tilt, (ψI + S_r + Σ_j μ_j μ_j′/(gF))⁻¹)   on |A⁻¹|^(k/2) × penalty / |Σ_r⁻¹|^(tilt/2)
    μ_j ~ N(H⁻¹Σ_j⁻¹s_j, H⁻¹), with H = N_j Σ_j⁻¹ + A⁻¹/g                on the penalty
"""

import math

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.model import (
    LOCAL,
    MOM,
    UPDATE_SLOTS,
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
    log_coupling,
    log_penalty,
    set_precisions,
    set_white_mean,
    set_white_means,
)
from nlpmix_core.families.protocol import implements

FEW_ROWS = 12  # below this the penalty can outweigh the rows, and a mean also takes a random-walk step
# Of `State.squares`: while precisions are drawn, and then while means are.
SCALE, MEANS_SCATTER, OLD_FACTOR, OLD_PRECISION, OLD_POOLED = range(UPDATE_SLOTS)
CURVATURE, CURVATURE_ROOT = range(2)
CENTRE, OLD_MEAN, OFFSET, NOISE = range(4)  # of `State.vectors`


@implements(protocol.draw, EllipticalModel)
def draw(model: EllipticalModel, theta: np.ndarray, rng: np.random.Generator) -> None:
    state = model.state
    hyper = model.hyper
    moments = model.moments
    k, p = state.means.shape
    factors = len(state.factors)
    g = dispersion(model.theta_blocks, hyper, theta, p)
    if hyper.kind == LOCAL:
        conjugate_means(moments, state.means, 1 / g)
        for r in range(factors):
            scatter(moments, state, r, hyper.psi, 1 / g, state.squares[SCALE])
            _draw_factor(state, r, hyper.nu + rows_sharing(model.counts, r, factors), rng)
        noise = state.vectors[NOISE]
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
    pack(state, theta)


@helper
def _draw_factor(state: State, r: int, dof: float, rng: np.random.Generator) -> None:
    """Bartlett's Wishart draw, with the inverse scale matrix in SCALE."""
    scale = state.squares[SCALE]
    factor = state.factors[r]
    p = len(scale)
    if not linalg.cholesky(scale, scale):
        return
    for a in range(p):
        for b in range(a):
            factor[a, b] = rng.standard_normal()
        factor[a, a] = math.sqrt(2 * rng.standard_gamma((dof - p + 1 + a) / 2))
    for b in range(p - 1, -1, -1):  # times the inverse of the scale's factor
        reciprocal = 1 / scale[b, b]
        for a in range(b, p):
            solved = factor[a, b] * reciprocal
            factor[a, b] = solved
            for c in range(b):
                factor[a, c] -= solved * scale[b, c]


@helper
def _update_precisions(
    state: State, hyper: Hyper, counts: np.ndarray, moments: np.ndarray, g: float, rng: np.random.Generator
) -> None:
    k, p = state.means.shape
    factors = len(state.factors)
    pooled = state.precisions[factors]
    old_factor = state.squares[OLD_FACTOR]
    old_precision = state.squares[OLD_PRECISION]
    old_pooled = state.squares[OLD_POOLED]
    means_scatter = state.squares[MEANS_SCATTER]
    linalg.clear(means_scatter)
    for j in range(k):
        linalg.add_outer(means_scatter, state.means[j], 1 / (g * factors))
    even_share = rows_sharing(counts, 0, 1) / k
    set_precisions(state)
    current = log_coupling(state, hyper.kind, g)
    for r in range(factors):
        factor = state.factors[r]
        precision = state.precisions[r]
        # Extra degrees of freedom match how the means' density grows with the precision's scale. A nearly empty
        # component is wide and adds little to the mean precision; tilted in full, it would stick.
        if state.layout.equal:
            tilt = k + (k * (k - 1) / p if hyper.kind == MOM else 0.0)
        else:
            tilt = min(counts[r] / even_share, 1.0)
        linalg.add_scaled(old_factor, 0.0, factor, 1.0)
        linalg.add_scaled(old_precision, 0.0, precision, 1.0)
        scatter(moments, state, r, hyper.psi, 0.0, state.squares[SCALE])
        linalg.add_scaled(state.squares[SCALE], 1.0, means_scatter, 1.0)
        _draw_factor(state, r, hyper.nu + rows_sharing(counts, r, factors) + tilt, rng)
        linalg.add_scaled(old_pooled, 0.0, pooled, 1.0)
        linalg.add_scaled(pooled, 1.0, precision, -1 / factors)
        linalg.gram(factor, precision)
        linalg.add_scaled(pooled, 1.0, precision, 1 / factors)
        proposed = log_coupling(state, hyper.kind, g)
        gain = proposed - current - tilt * (linalg.log_diagonal(factor) - linalg.log_diagonal(old_factor))
        if rng.random() < math.exp(gain):
            current = proposed
        else:
            linalg.add_scaled(factor, 0.0, old_factor, 1.0)
            linalg.add_scaled(precision, 0.0, old_precision, 1.0)
            linalg.add_scaled(pooled, 0.0, old_pooled, 1.0)


@helper
def _update_means(
    state: State, kind: int, counts: np.ndarray, moments: np.ndarray, g: float, rng: np.random.Generator
) -> None:
    k, p = state.means.shape
    factors = len(state.factors)
    curvature = state.squares[CURVATURE]
    factor = state.squares[CURVATURE_ROOT]
    centre = state.vectors[CENTRE]
    old = state.vectors[OLD_MEAN]
    offset = state.vectors[OFFSET]
    if not set_white_means(state):
        return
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
                    offset[a] = old[a] - centre[a]
                gain += linalg.quadratic(curvature, offset) / 2
                for a in range(p):
                    offset[a] = mean[a] - centre[a]
                gain -= linalg.quadratic(curvature, offset) / 2
            set_white_mean(state, j)
            proposed = log_penalty(state, kind, g, j)
            if rng.random() < math.exp(gain + proposed - current):
                current = proposed
            else:
                linalg.copy(old, mean)
                set_white_mean(state, j)
