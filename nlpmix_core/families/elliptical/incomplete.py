"""The pass over rows with hidden cells, WIDTH rows at a time. `projection` scores them, and defines U, c and δ.

Given its component and its Gamma weight w (1 for Normal components), a row's unknowns are u = U⁻¹(c + ε), with
ε ~ N(0, I/w). So the statistics are those of complete rows:

    sampling   draw the component, then the cells beyond limits, then w, then the gaps; add the row so completed
    EM         add the row at ε = 0 with weight E(w), and its conditional covariance (BU⁻¹)(BU⁻¹)′
    a start    there are no parameters yet, so add y₀ and a modest variance along each B_s
"""

import math
from typing import Any

import numpy as np

from nlpmix_core.compiled import variates
from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, below, load, root, splat, store, total
from nlpmix_core.families.elliptical import limits
from nlpmix_core.families.elliptical.hidden import HIDDEN_CELLS, LIMIT_CELLS, HiddenCells
from nlpmix_core.families.elliptical.lane_sums import add_first, add_outer, empty_sums
from nlpmix_core.families.elliptical.model import EllipticalModel
from nlpmix_core.families.elliptical.projection import RESIDUAL, WHITE, Vector, limited_row, score, vector_at
from nlpmix_core.families.protocol import GIVEN, LIKELIHOOD, SAMPLE
from nlpmix_core.families.rows import BLOCK, NEGLIGIBLE, allocate, random_key

STARTING_SHARPNESS = 3.0  # at a start, u has a third of its standard deviation under one component


@helper
def scan_incomplete(
    model: EllipticalModel, hidden: HiddenCells, dof: float, mode: int, rng: np.random.Generator
) -> float:
    """The rows' summed log scores. It adds to the counts, and fills `hidden.moments`, about the current means."""
    p = len(model.stored.columns)
    scores = model.rows.scores
    vectors = len(hidden.pattern.slots)
    key = random_key(rng) if mode >= SAMPLE else 0
    log_likelihood = 0.0
    first_slot = 0
    for index in range(vectors):
        vector = vector_at(hidden.pattern, model.stored.fast, index, first_slot, p, dof)
        first_slot += vector.slots
        if mode != GIVEN:
            score(hidden, vector, model.stored.columns, model.coefficients, scores)
        log_likelihood += allocate(model.rows, vector.start, np.int64(WIDTH), mode, key)
        if mode == LIKELIHOOD:
            continue
        if mode >= SAMPLE:
            _add_drawn(model, hidden, vector, rng)
        else:
            _add_expected(model, hidden, vector, mode == GIVEN)
        if (index + 1) % (BLOCK // WIDTH) == 0 or index + 1 == vectors:
            empty_sums(hidden.sums, hidden.moments)
    return log_likelihood


@helper
def _add_drawn(model: EllipticalModel, hidden: HiddenCells, vector: Vector, rng: np.random.Generator) -> None:
    scores = model.rows.scores
    k = len(scores)
    equal = model.state.layout.equal
    triangle = hidden.triangles[-1]
    projection = hidden.projections[-1]
    residual = hidden.points[RESIDUAL]
    _pick(hidden.triangles, vector.slots * vector.slots, scores)
    _pick(hidden.projections, vector.slots + 1, scores)
    weight = _draw_unknowns(hidden, vector, triangle, projection, rng)
    _complete(vector, model.stored.columns, triangle, projection, residual)
    for a in range(vector.p):
        mean = splat(0.0)
        for j in range(k):
            mean += load(scores, j, 0) * model.coefficients[j, vector.p, a]
        store(residual, a, 0, load(residual, a, 0) - mean)
    for j in range(k):
        members = load(scores, j, 0)
        if total(members) > 0:
            model.counts[j] += total(members)
            add_first(hidden.sums[j], residual, members * weight)
            if not equal:
                add_outer(hidden.sums[j], residual, members * weight)
    if equal:  # only the components' total is ever used
        add_outer(hidden.sums[0], residual, load(model.rows.repeats, 0, vector.start) * weight)


@helper
def _pick(stack: np.ndarray, height: int, memberships: np.ndarray) -> None:
    """Fill the stack's last entry, in each lane from the component that the lane was drawn into."""
    own = stack[-1]
    for i in range(height):
        value = load(stack[0], i, 0)
        for j in range(1, len(stack) - 1):
            member = load(memberships, j, 0)
            value = member * load(stack[j], i, 0) + (1.0 - member) * value
        store(own, i, 0, value)


@helper
def _draw_unknowns(
    hidden: HiddenCells, vector: Vector, triangle: np.ndarray, projection: np.ndarray, rng: np.random.Generator
) -> Any:
    """Add a draw of ε to c, and return w."""
    tallies = hidden.pattern.tallies
    slots = vector.slots
    for lane in range(WIDTH if vector.limited else 0):
        if tallies[LIMIT_CELLS, vector.offset + lane]:
            row = limited_row(tallies, vector, lane, projection)
            projection[slots, lane] += limits.draw(row, triangle, projection, hidden.limit_work, rng)
    limit_cells = load(tallies, LIMIT_CELLS, vector.offset)
    key = random_key(rng)
    counter = np.int64(0)
    weight = splat(1.0)
    if vector.dof < math.inf:
        known = vector.p - load(tallies, HIDDEN_CELLS, vector.offset) + limit_cells
        base = 0.5 * (vector.dof + known) - 1 / 3
        gamma, counter = variates.gamma(base, 1.0 / root(9.0 * base), key, counter)
        weight = 2.0 * gamma / (vector.dof + load(projection, slots, 0))
    deviation = 1.0 / root(weight)
    for s in range(slots):
        is_gap = below(limit_cells, slots - s - 0.5)
        noise = variates.normal(key, counter + 2 * WIDTH * s)
        store(projection, s, 0, load(projection, s, 0) + is_gap * deviation * noise)
    return weight


@helper
def _add_expected(model: EllipticalModel, hidden: HiddenCells, vector: Vector, starting: bool) -> None:
    scores = model.rows.scores
    slots = vector.slots
    factors = len(hidden.triangles) - 1
    triangle = hidden.triangles[-1]
    projection = hidden.projections[-1]
    residual = hidden.points[RESIDUAL]
    shared = model.state.layout.equal and not vector.limited  # all components have one conditional covariance
    for j in range(len(scores)):
        members = load(scores, j, 0)
        if total(members) <= NEGLIGIBLE:
            continue
        model.counts[j] += total(members)
        weight = splat(1.0)
        if starting:
            _set_start(slots, triangle, projection)
        else:
            _copy(hidden.triangles[j % factors], slots * slots, triangle)
            _copy(hidden.projections[j], slots + 1, projection)
            weight = _condition(hidden, vector, scores[j], triangle, projection)
        _complete(vector, model.stored.columns, triangle, projection, residual)
        for a in range(vector.p):
            store(residual, a, 0, load(residual, a, 0) - model.coefficients[j, vector.p, a])
        add_first(hidden.sums[j], residual, members * weight)
        add_outer(hidden.sums[j], residual, members * weight)
        if not shared:
            _add_covariance(hidden.sums[j], vector, triangle, members, hidden.bases)
    if shared:
        _add_covariance(hidden.sums[0], vector, triangle, load(model.rows.repeats, 0, vector.start), hidden.bases)


@helper
def _set_start(slots: int, triangle: np.ndarray, projection: np.ndarray) -> None:
    for s in range(slots):
        store(projection, s, 0, splat(0.0))
        for t in range(s, slots):
            store(triangle, s * slots + t, 0, splat(STARTING_SHARPNESS if s == t else 0.0))


@helper
def _copy(source: np.ndarray, height: int, target: np.ndarray) -> None:
    for i in range(height):
        store(target, i, 0, load(source, i, 0))


@helper
def _condition(
    hidden: HiddenCells, vector: Vector, members: np.ndarray, triangle: np.ndarray, projection: np.ndarray
) -> Any:
    """Make U and c take account of the limits, and return E(w)."""
    tallies = hidden.pattern.tallies
    weights = hidden.points[WHITE]  # free, once the rows are scored
    exact = vector.p - load(tallies, HIDDEN_CELLS, vector.offset)
    distance = load(projection, vector.slots, 0)
    store(weights, 0, 0, (1.0 + exact * (1 / vector.dof)) / (1.0 + distance * (1 / vector.dof)))
    for lane in range(WIDTH if vector.limited else 0):
        if tallies[LIMIT_CELLS, vector.offset + lane] and members[lane] > NEGLIGIBLE:
            row = limited_row(tallies, vector, lane, projection)
            weights[0, lane] = limits.condition(row, triangle, projection, hidden.limit_work)
    return load(weights, 0, 0)


@helper
def _complete(
    vector: Vector, columns: np.ndarray, triangle: np.ndarray, projection: np.ndarray, completed: np.ndarray
) -> None:
    """Turn c into u = U⁻¹c, and fill in the rows y₀ + Bu."""
    slots = vector.slots
    for s in range(slots - 1, -1, -1):
        rest = load(projection, s, 0)
        for t in range(s + 1, slots):
            rest -= load(triangle, s * slots + t, 0) * load(projection, t, 0)
        store(projection, s, 0, rest / load(triangle, s * slots + s, 0))
    for a in range(vector.p):
        value = load(columns, a, vector.start)
        for s in range(slots):
            value += load(vector.directions, s * vector.p + a, 0) * load(projection, s, 0)
        store(completed, a, 0, value)


@helper
def _add_covariance(sums: np.ndarray, vector: Vector, triangle: np.ndarray, weight: Any, bases: np.ndarray) -> None:
    """Add the outer product of each column of BU⁻¹."""
    slots = vector.slots
    for s in range(slots):
        scale = 1.0 / load(triangle, s * slots + s, 0)
        for a in range(vector.p):
            rest = load(vector.directions, s * vector.p + a, 0)
            for t in range(s):
                rest -= load(bases[t], a, 0) * load(triangle, t * slots + s, 0)
            store(bases[s], a, 0, rest * scale)
        add_outer(sums, bases[s], weight)
