"""A block of complete rows under every component: their scores, and for t their Gamma weights.

With δ = |R(y − μ)|², a row's log density in a component, plus the log weight, is a constant plus its score:

    Normal   log η + log|R| − δ/2
    t        log η + log|R| − (υ + p)/2 × log(1 + δ/υ)

A t row is Normal with covariance Σ/w, and given its component w ~ Gamma((υ + p)/2, rate (υ + δ)/2). The moments are
the sums of membership × w × (y, 1)(y, 1)′.

The buffers' rows are p for a block's whitened or centred columns, one of Gamma draws, one for a weighted column,
and k for 1 + δ/υ.
"""

import math

import numpy as np

from nlpmix_core.compiled import variates
from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, ln, load, splat, store, total

GAMMAS, STRETCHES = 0, 2  # rows of the buffers, counted from p


@helper
def score(
    columns: np.ndarray,
    start: int,
    size: int,
    coefficients: np.ndarray,
    factors: int,
    dof: float,
    scores: np.ndarray,
    buffers: np.ndarray,
) -> None:
    """With equal covariances, the first component leaves Ry in the buffers for the others."""
    k = len(scores)
    p = len(columns)
    single = p % 3  # the first rows of R; the others go three at once, which share loads and overlap in time
    for j in range(k):
        for i in range(0, size, WIDTH):
            distance = splat(0.0)
            for a in range(single if j < factors else p):
                if j < factors:
                    white = load(columns, 0, start + i) * coefficients[j, a, 0]
                    for b in range(1, a + 1):
                        white += load(columns, b, start + i) * coefficients[j, a, b]
                    if factors < k:
                        store(buffers, a, i, white)
                else:
                    white = load(buffers, a, i)
                white -= coefficients[j, a, p]
                distance += white * white
            for a in range(single if j < factors else p, p, 3):
                upper = middle = lower = splat(0.0)
                for b in range(a + 3):  # R holds zeros above its diagonal
                    column = load(columns, b, start + i)
                    upper += column * coefficients[j, a, b]
                    middle += column * coefficients[j, a + 1, b]
                    lower += column * coefficients[j, a + 2, b]
                if factors < k:
                    store(buffers, a, i, upper)
                    store(buffers, a + 1, i, middle)
                    store(buffers, a + 2, i, lower)
                upper -= coefficients[j, a, p]
                middle -= coefficients[j, a + 1, p]
                lower -= coefficients[j, a + 2, p]
                distance += upper * upper + middle * middle + lower * lower
            if dof == math.inf:
                store(scores, j, i, coefficients[j, p, p] - 0.5 * distance)
            else:
                stretch = 1.0 + distance * (1 / dof)
                store(buffers, p + STRETCHES + j, i, stretch)
                store(scores, j, i, coefficients[j, p, p] - (dof + p) / 2 * ln(stretch))


@helper
def weigh(scores: np.ndarray, size: int, p: int, dof: float, key: int, buffers: np.ndarray, counts: np.ndarray) -> None:
    """Count the members, then scale each by its Gamma weight: drawn, or its mean if the key is negative."""
    shape = (dof + p) / 2
    base = shape - 1 / 3
    counter = np.int64(0)
    for i in range(0, size, WIDTH):
        gamma = splat(shape)
        if key >= 0:
            gamma, counter = variates.gamma(base, 1 / math.sqrt(9 * base), key, counter)
        store(buffers, p + GAMMAS, i, gamma * (2 / dof))
    for j in range(len(scores)):
        members = splat(0.0)
        for i in range(0, size, WIDTH):
            members += load(scores, j, i)
            weighted = load(scores, j, i) * load(buffers, p + GAMMAS, i)
            store(scores, j, i, weighted / load(buffers, p + STRETCHES + j, i))
        counts[j] += total(members)
