"""One row's cells beyond a limit, under one component, in double precision.

Given the row's exact cells, the l excesses u over the limits have Uu = c + ε, with ε | w ~ N(0, I/w). For Normal
components w = 1. For t it is Gamma with shape ν/2 and mean `weight`, ν being υ plus the number of exact cells.
The row's density has the factor P(u > 0).

With one limit everything here is exact. With several, P(u > 0) is a product over the limits, least likely first,
each time replacing the truncated law of (u, w) by the untruncated one with the same E(w), E(wu) and E(wuu′) (Mendell
and Elston 1974, for Normal components). `conditionals` does the same in NumPy.

U and c are the trailing l slots of one lane of a triangle and of a projection (see `hidden`).
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled import student
from nlpmix_core.compiled.jit import helper

LEAST_SHARE = 1e-8  # of a variance or a weight, left after a truncation; rounding could make it negative
GIBBS_SWEEPS = 3
# The matrices in the work space. The row after each one's last holds a vector.
TRIANGLE, COVARIANCE, INVERSE = range(3)


class LimitedRow(NamedTuple):
    lane: int
    slots: int  # in its vector of rows
    cells: int  # l
    dof: float  # ν
    weight: float  # E(w), given the exact cells


@helper
def log_chance(row: LimitedRow, triangle: np.ndarray, projection: np.ndarray, work: np.ndarray) -> float:
    """log P(u > 0)."""
    if row.cells == 1:
        return student.log_cdf(projection[row.slots - 1, row.lane] * math.sqrt(row.weight), row.dof)
    return _truncate(row, triangle, projection, work)[0]


@helper
def condition(row: LimitedRow, triangle: np.ndarray, projection: np.ndarray, work: np.ndarray) -> float:
    """Replace U and c by those that give u its moments given u > 0, and return E(w | u > 0)."""
    weight = _truncate(row, triangle, projection, work)[1]
    count = row.cells
    first = row.slots - count
    covariance = work[COVARIANCE]
    mean = covariance[count]
    upper = work[TRIANGLE]
    # Factor the covariance as FF′, with F upper triangular. Then U is F⁻¹.
    for b in range(count - 1, -1, -1):
        covariance[b, b] = math.sqrt(max(covariance[b, b], 1e-20))
        for a in range(b):
            covariance[a, b] /= covariance[b, b]
        for a in range(b):
            for c in range(a, b):
                covariance[a, c] -= covariance[a, b] * covariance[c, b]
    _invert_upper(covariance, count, upper)
    for a in range(count):
        centre = 0.0
        for b in range(a, count):
            triangle[(first + a) * row.slots + first + b, row.lane] = upper[a, b]
            centre += upper[a, b] * mean[b]
        projection[first + a, row.lane] = centre
    return weight


@helper
def draw(
    row: LimitedRow, triangle: np.ndarray, projection: np.ndarray, work: np.ndarray, rng: np.random.Generator
) -> float:
    """Draw u given u > 0, with w integrated out. It adds ε to c, and returns |ε|².

    Each excess is drawn given those before it. That ignores the limits still to come, which Gibbs sweeps then mend.
    """
    count = row.cells
    upper = work[TRIANGLE]
    _read_triangle(row, triangle, upper)
    excess = upper[count]
    noise = work[COVARIANCE, count]
    length = 0.0
    for a in range(count - 1, -1, -1):
        centre = float(projection[row.slots - count + a, row.lane])
        for b in range(a + 1, count):
            centre -= upper[a, b] * excess[b]
        noise[a] = _draw_noise(row, -centre, count - 1 - a, length, rng)
        excess[a] = (centre + noise[a]) / upper[a, a]
        length += noise[a] ** 2
    for step in range(GIBBS_SWEEPS * count if count > 1 else 0):
        # Moving one excess moves ε along that column of U.
        b = step % count
        norm = along = 0.0
        for a in range(b + 1):
            norm += upper[a, b] ** 2
            along += upper[a, b] * noise[a]
        norm = math.sqrt(norm)
        along /= norm
        across = max(length - along**2, 0.0)
        moved = _draw_noise(row, along - excess[b] * norm, count - 1, across, rng)
        change = (moved - along) / norm
        excess[b] += change
        for a in range(b + 1):
            noise[a] += upper[a, b] * change
        length = across + moved**2
    for a in range(count):
        projection[row.slots - count + a, row.lane] += noise[a]
    return length


@helper
def _draw_noise(row: LimitedRow, bound: float, known: int, length: float, rng: np.random.Generator) -> float:
    """One coordinate of ε above a bound, given `known` others whose squares sum to `length`."""
    scale = math.sqrt((1 / row.weight + length / row.dof) / (1 + known / row.dof))
    return scale * student.draw_above(bound / scale, row.dof + known, rng)


@helper
def _truncate(row: LimitedRow, triangle: np.ndarray, projection: np.ndarray, work: np.ndarray) -> tuple[float, float]:
    """log P(u > 0) and E(w | u > 0). It leaves u's weighted mean and covariance in the work space."""
    count = row.cells
    inverse = work[INVERSE]
    covariance = work[COVARIANCE]
    mean = covariance[count]
    slopes = inverse[count]
    waiting = work[TRIANGLE, count]
    _read_triangle(row, triangle, work[TRIANGLE])
    _invert_upper(work[TRIANGLE], count, inverse)
    for a in range(count):
        waiting[a] = 1.0
        mean[a] = 0.0
        for b in range(a, count):
            mean[a] += inverse[a, b] * projection[row.slots - count + b, row.lane]
            entry = 0.0
            for c in range(b, count):
                entry += inverse[a, c] * inverse[b, c]
            covariance[a, b] = covariance[b, a] = entry
    result = 0.0
    weight = row.weight
    for _ in range(count):
        s = _least_likely(mean, covariance, waiting, count)
        waiting[s] = 0.0
        deviation = math.sqrt(covariance[s, s])
        margin = mean[s] / deviation
        t = margin * math.sqrt(weight)
        log_probability = student.log_cdf(t, row.dof)
        result += log_probability
        hazard = math.sqrt(weight) * math.exp(student.log_pdf(t, row.dof) - log_probability)
        weight *= max(1 + margin * hazard / row.dof, LEAST_SHARE)
        shift = hazard / weight
        lost = min(hazard * (margin + shift), 1 - LEAST_SHARE)
        for a in range(count):
            slopes[a] = covariance[a, s] / deviation
        for a in range(count):
            mean[a] += slopes[a] * shift
            for b in range(count):
                covariance[a, b] -= lost * slopes[a] * slopes[b]
    return result, weight


@helper
def _least_likely(mean: np.ndarray, covariance: np.ndarray, waiting: np.ndarray, count: int) -> int:
    """Taking it first cuts the approximation's error to about a third."""
    chosen = 0
    least = math.inf
    for s in range(count):
        if waiting[s]:
            signed_square = mean[s] * abs(mean[s]) / covariance[s, s]
            if signed_square < least:
                chosen = s
                least = signed_square
    return chosen


@helper
def _read_triangle(row: LimitedRow, triangle: np.ndarray, upper: np.ndarray) -> None:
    first = row.slots - row.cells
    for a in range(row.cells):
        for b in range(a, row.cells):
            upper[a, b] = triangle[(first + a) * row.slots + first + b, row.lane]


@helper
def _invert_upper(upper: np.ndarray, count: int, inverse: np.ndarray) -> None:
    for b in range(count):
        inverse[b, b] = 1 / upper[b, b]
        for a in range(b):
            rest = 0.0
            for c in range(a, b):
                rest -= inverse[a, c] * upper[c, b]
            inverse[a, b] = rest * inverse[b, b]
