"""The density of what was observed, for a vector of rows with hidden cells (see `hidden` for the layout).

A row is y = y₀ + Bu, with m unknowns u. For a component with precision R′R, Gram-Schmidt gives RB = QU. With
c = Q′R(μ − y₀), the squared distance |R(y − μ)|² is δ + |Uu − c|², δ being what Q leaves of R(μ − y₀). Integrating u
out leaves the component's density in p − m dimensions at distance δ, divided by |U|. Limits add the factor P(u > 0).

With equal covariances, all components share Q and U.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, below, ln, load, root, splat, store, total
from nlpmix_core.families.elliptical import limits
from nlpmix_core.families.elliptical.hidden import HIDDEN_CELLS, LIMIT_CELLS, HiddenCells, Pattern
from nlpmix_core.families.elliptical.limits import LimitedRow

WHITE, RESIDUAL = range(2)  # in `HiddenCells.points`
FIRST = np.int64(0)  # a literal 0 would have a helper compiled again


class Vector(NamedTuple):
    """WIDTH rows."""

    start: int  # among the stored rows
    offset: int  # among the pattern's rows
    slots: int
    directions: np.ndarray  # (slots × p, WIDTH)
    limited: bool  # some row has a limit
    p: int
    dof: float


@helper
def vector_at(pattern: Pattern, fast: int, index: int, first_slot: int, p: int, dof: float) -> Vector:
    offset = index * WIDTH
    slots = pattern.slots[index]
    directions = pattern.directions[first_slot * p : (first_slot + slots) * p]
    limited = total(load(pattern.tallies, LIMIT_CELLS, offset)) > 0
    return Vector(fast + offset, offset, slots, directions, limited, p, dof)


@helper
def limited_row(tallies: np.ndarray, vector: Vector, lane: int, projection: np.ndarray) -> LimitedRow:
    count = int(tallies[LIMIT_CELLS, vector.offset + lane])
    exact = vector.p - float(tallies[HIDDEN_CELLS, vector.offset + lane])
    weight = (1 + exact / vector.dof) / (1 + projection[vector.slots, lane] / vector.dof)
    return LimitedRow(lane, vector.slots, count, vector.dof + exact, weight)


@helper
def score(
    hidden: HiddenCells, vector: Vector, columns: np.ndarray, coefficients: np.ndarray, scores: np.ndarray
) -> None:
    """Fill the first WIDTH scores, and keep each component's U, c and δ."""
    p = vector.p
    factors = len(hidden.triangles) - 1
    tallies = hidden.pattern.tallies
    hidden_cells = load(tallies, HIDDEN_CELLS, vector.offset)
    log_volume = splat(0.0)
    for j in range(len(scores)):
        triangle = hidden.triangles[j % factors]
        projection = hidden.projections[j]
        if j < factors:
            _whiten(coefficients[j], columns, vector.start, hidden.points[WHITE])
            log_volume = _orthonormalise(vector, coefficients[j], hidden_cells, hidden.bases, triangle)
        distance = _project(vector, coefficients[j], hidden.bases, hidden.points, projection)
        if vector.dof == math.inf:
            decay = 0.5 * distance
        else:
            decay = 0.5 * (vector.dof + p - hidden_cells) * ln(1.0 + distance * (1 / vector.dof))
        store(scores, j, 0, coefficients[j, p, p] - log_volume - decay)
        for lane in range(WIDTH if vector.limited else 0):
            if tallies[LIMIT_CELLS, vector.offset + lane]:
                row = limited_row(tallies, vector, lane, projection)
                scores[j, lane] += limits.log_chance(row, triangle, projection, hidden.limit_work)


@helper
def _whiten(factor: np.ndarray, source: np.ndarray, start: int, target: np.ndarray) -> None:
    """target = R × the WIDTH columns of `source` from `start`."""
    for a in range(len(target)):
        white = splat(0.0)
        for b in range(a + 1):
            white += load(source, b, start) * factor[a, b]
        store(target, a, 0, white)


@helper
def _orthonormalise(
    vector: Vector, factor: np.ndarray, hidden_cells: Any, bases: np.ndarray, triangle: np.ndarray
) -> Any:
    """Fill Q and U, and return log|U|. An unused slot gets a zero column of Q, and 1 on U's diagonal."""
    p = vector.p
    slots = vector.slots
    log_volume = splat(0.0)
    for s in range(slots):
        basis = bases[s]
        _whiten(factor, vector.directions[s * p : (s + 1) * p], FIRST, basis)
        for t in range(s):
            store(triangle, t * slots + s, 0, _remove(bases[t], basis))
        unused = below(hidden_cells, slots - s - 0.5)
        length = root(_dot(basis, basis) + unused)
        store(triangle, s * slots + s, 0, length)
        log_volume += ln(length)
        scale = 1.0 / length
        for a in range(p):
            store(basis, a, 0, load(basis, a, 0) * scale)
    return log_volume


@helper
def _project(
    vector: Vector, coefficients: np.ndarray, bases: np.ndarray, points: np.ndarray, projection: np.ndarray
) -> Any:
    """Fill c and δ, and return δ."""
    white = points[WHITE]
    residual = points[RESIDUAL]
    for a in range(vector.p):
        store(residual, a, 0, coefficients[a, vector.p] - load(white, a, 0))
    for s in range(vector.slots):
        store(projection, s, 0, _remove(bases[s], residual))
    distance = _dot(residual, residual)
    store(projection, vector.slots, 0, distance)
    return distance


@helper
def _dot(left: np.ndarray, right: np.ndarray) -> Any:
    result = splat(0.0)
    for a in range(len(left)):
        result += load(left, a, 0) * load(right, a, 0)
    return result


@helper
def _remove(unit: np.ndarray, target: np.ndarray) -> Any:
    """Take from `target` its part along `unit`, and return that part's length."""
    along = _dot(unit, target)
    for a in range(len(unit)):
        store(target, a, 0, load(target, a, 0) - along * load(unit, a, 0))
    return along
