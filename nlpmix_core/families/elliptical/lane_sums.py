"""Moments kept lane by lane, for rows that are completed WIDTH at a time: summing across lanes is slow, so it waits.

One component's sums are the lower triangle of Σ weight × (y, 1)(y, 1)′, row by row: ((p + 1)(p + 2)/2, WIDTH).
"""

from typing import Any

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import load, splat, store, total


@helper
def add_outer(sums: np.ndarray, point: np.ndarray, weight: Any) -> None:
    at = 0
    for a in range(len(point)):
        weighted = weight * load(point, a, 0)
        for b in range(a + 1):
            store(sums, at + b, 0, load(sums, at + b, 0) + weighted * load(point, b, 0))
        at += a + 1


@helper
def add_first(sums: np.ndarray, point: np.ndarray, weight: Any) -> None:
    """The moments' last row: the weighted sum of the points, then of the weights."""
    p = len(point)
    at = p * (p + 1) // 2
    for a in range(p):
        store(sums, at + a, 0, load(sums, at + a, 0) + weight * load(point, a, 0))
    store(sums, at + p, 0, load(sums, at + p, 0) + weight)


@helper
def empty_sums(sums: np.ndarray, moments: np.ndarray) -> None:
    """Into double precision, before single precision loses digits."""
    for j in range(len(moments)):
        at = 0
        for a in range(moments.shape[1]):
            for b in range(a + 1):
                moments[j, a, b] += total(load(sums[j], at + b, 0))
                store(sums[j], at + b, 0, splat(0.0))
            at += a + 1
