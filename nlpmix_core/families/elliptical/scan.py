"""The pass over the rows for Normal and t mixtures: single precision within a block, double across blocks.

Each block of complete rows is scored (`scores`), shared among the components (`rows.allocate`), and added to their
`moments`. Rows with gaps or limits follow, in `incomplete`.
"""

import math

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.hidden import HiddenCells
from nlpmix_core.families.elliptical.incomplete import scan_incomplete
from nlpmix_core.families.elliptical.model import (
    EllipticalModel,
    State,
    degrees_of_freedom,
    factor_at,
    unpack,
    weight_at,
)
from nlpmix_core.families.elliptical.moments import accumulate, clear, move_to_origin
from nlpmix_core.families.elliptical.scores import score, weigh
from nlpmix_core.families.protocol import EXPECT, GIVEN, LIKELIHOOD, SAMPLE, implements
from nlpmix_core.families.rows import BLOCK, allocate, random_key

FARTHEST_POOLED = 1000.0  # |Rμ|²


@implements(protocol.scan, EllipticalModel)
def scan(model: EllipticalModel, theta: np.ndarray, mode: int, rng: np.random.Generator) -> float:
    state = model.state
    stored = model.stored
    scores = model.rows.scores
    k, p = state.means.shape
    dof = degrees_of_freedom(model.theta_blocks, model.hyper, theta)
    heavy = dof < math.inf and mode != GIVEN
    unpack(theta, state)
    constant = _set_coefficients(state, theta, dof, stored.centre, model.coefficients)
    # One Normal covariance needs only the scatter of all rows together, which never changes.
    pooled = state.layout.equal and not heavy and (mode >= SAMPLE or (mode == EXPECT and _near_origin(state)))
    if mode != LIKELIHOOD:
        clear(model.moments)
        for j in range(k):
            model.counts[j] = 0.0
    key = random_key(rng) if mode >= SAMPLE else 0
    log_likelihood = constant * len(model.rows.source)
    for start in range(0, stored.fast, BLOCK):
        size = min(BLOCK, stored.fast - start)
        if mode != GIVEN:
            score(stored.columns, start, size, model.coefficients, len(state.factors), dof, scores, model.buffers)
        log_likelihood += allocate(model.rows, start, size, mode, key)
        if mode == LIKELIHOOD:
            continue
        if heavy:
            weigh(scores, size, p, dof, random_key(rng) if mode >= SAMPLE else -1, model.buffers, model.counts)
        accumulate(stored.columns, start, size, model.coefficients, scores, pooled, model.buffers, model.moments)
    if mode != LIKELIHOOD:
        move_to_origin(model.moments, model.coefficients, stored, pooled)
        if not heavy:
            for j in range(k):
                model.counts[j] = model.moments[j, p, p]
    return log_likelihood + _add_incomplete(model, model.hidden, dof, mode, rng)


@helper
def _add_incomplete(
    model: EllipticalModel, hidden: HiddenCells | None, dof: float, mode: int, rng: np.random.Generator
) -> float:
    """`hidden` is an argument of its own, because numba drops a dead branch only on an argument that is None."""
    if hidden is None:
        return 0.0
    k, p = model.state.means.shape
    clear(hidden.moments)
    log_likelihood = scan_incomplete(model, hidden, dof, mode, rng) + hidden.pattern.log_scales
    whole = _normalised(0.0, p, dof)  # what `scan` has already counted for each row
    for cells in range(1, p + 1):
        if hidden.pattern.rows_hiding[cells]:
            log_likelihood += hidden.pattern.rows_hiding[cells] * _normalised(-whole, p - cells, dof)
    if mode != LIKELIHOOD:
        move_to_origin(hidden.moments, model.coefficients, model.stored, np.bool_(False))
        for j in range(k):
            for a in range(p + 1):
                for b in range(a + 1):
                    model.moments[j, a, b] += hidden.moments[j, a, b]
    return log_likelihood


@helper
def _near_origin(state: State) -> bool:
    """Memberships sum to 1 only within rounding, and a pooled scatter feels that error times |Rμ|²."""
    k, p = state.means.shape
    for j in range(k):
        square = 0.0
        for a in range(p):
            white = 0.0
            for b in range(a + 1):
                white += state.factors[0, a, b] * state.means[j, b]
            square += white * white
        if square > FARTHEST_POOLED:
            return False
    return True


@helper
def _normalised(value: float, p: int, dof: float) -> float:
    """A value plus the log constant of the density in p dimensions."""
    if dof == math.inf:
        return value - p / 2 * math.log(2 * math.pi)
    return value + math.lgamma((dof + p) / 2) - math.lgamma(dof / 2) - p / 2 * math.log(dof * math.pi)


@helper
def _set_coefficients(
    state: State, theta: np.ndarray, dof: float, centre: np.ndarray, coefficients: np.ndarray
) -> float:
    """Round the parameters to single precision. Returns the part of a row's log density that all rows share."""
    k, p = state.means.shape
    shared = 0.0
    for j in range(k):
        r = j % len(state.factors)
        at = factor_at(state.layout, r)
        log_weight = theta[weight_at(state.layout, j)]
        level = log_weight
        for a in range(p):
            offset = 0.0
            for b in range(a + 1):
                coefficients[j, a, b] = state.factors[r, a, b]
                offset += coefficients[j, a, b] * (state.means[j, b] - centre[b])
            coefficients[j, a, p] = offset
            coefficients[j, p, a] = state.means[j, a] - centre[a]
            level += theta[at + a * (a + 3) // 2]  # R's log diagonal
        coefficients[j, p, p] = level
        # A level's rounding error repeats in every row of its component, so it is put back.
        shared += math.exp(log_weight) * (level - coefficients[j, p, p])
    return _normalised(shared, p, dof)
