"""The sums of weight × (y, 1)(y, 1)′ over complete rows, (k, p + 1, p + 1), lower triangles only.

They are taken about each component's current mean, so that single precision cancels nothing, and moved to the origin
in double precision. With equal covariances only the components' total of y y′ has a meaning.
"""

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, load, splat, store, total
from nlpmix_core.families.elliptical.model import StoredRows
from nlpmix_core.families.rows import NEGLIGIBLE

WEIGHTED = 1  # a row of the buffers, counted from p


@helper
def clear(moments: np.ndarray) -> None:
    for j in range(len(moments)):
        linalg.clear(moments[j])


@helper
def accumulate(
    columns: np.ndarray,
    start: int,
    size: int,
    coefficients: np.ndarray,
    weights: np.ndarray,
    first_only: bool,
    buffers: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Add a block's moments.

    Neighbouring rows are stored together, so most vectors hold no member of a given component and are skipped.
    """
    p = len(columns)
    for j in range(len(weights)):
        kept = 0
        weight = 0.0
        for i in range(0, size, WIDTH):
            mass = total(load(weights, j, i))
            if mass > NEGLIGIBLE:
                store(weights, j, kept, load(weights, j, i))
                for a in range(p):
                    store(buffers, a, kept, load(columns, a, start + i) - coefficients[j, p, a])
                kept += WIDTH
                weight += mass
        moments[j, p, p] += weight
        for a in range(p if kept else 0):
            first = splat(0.0)
            square = splat(0.0)
            for i in range(0, kept, WIDTH):
                weighted = load(buffers, a, i) * load(weights, j, i)
                first += weighted
                if not first_only:
                    square += weighted * load(buffers, a, i)
                    store(buffers, p + WEIGHTED, i, weighted)
            moments[j, p, a] += total(first)
            if first_only:
                continue
            moments[j, a, a] += total(square)
            for b in range(0, a - 2, 3):  # three at once share a load, and do not wait for each other
                left = middle = right = splat(0.0)
                for i in range(0, kept, WIDTH):
                    weighted = load(buffers, p + WEIGHTED, i)
                    left += weighted * load(buffers, b, i)
                    middle += weighted * load(buffers, b + 1, i)
                    right += weighted * load(buffers, b + 2, i)
                moments[j, a, b] += total(left)
                moments[j, a, b + 1] += total(middle)
                moments[j, a, b + 2] += total(right)
            for b in range(a - a % 3, a):
                cross = splat(0.0)
                for i in range(0, kept, WIDTH):
                    cross += load(buffers, p + WEIGHTED, i) * load(buffers, b, i)
                moments[j, a, b] += total(cross)


@helper
def move_to_origin(moments: np.ndarray, coefficients: np.ndarray, stored: StoredRows, pooled: bool) -> None:
    """If `pooled`, no y y′ was summed, and the first component takes that of all the rows."""
    centre = stored.centre
    p = len(centre)
    if pooled:
        linalg.add_scaled(moments[0, :p], 0.0, stored.products, 1.0)
    for j in range(len(moments)):
        for a in range(0 if pooled else p):
            shift_a = coefficients[j, p, a] + centre[a]
            first_a = moments[j, p, a] + moments[j, p, p] * shift_a
            for b in range(a + 1):
                shift_b = coefficients[j, p, b] + centre[b]
                moments[j, a, b] += shift_a * moments[j, p, b] + shift_b * first_a
        for a in range(p):
            moments[j, p, a] += moments[j, p, p] * (coefficients[j, p, a] + centre[a])
