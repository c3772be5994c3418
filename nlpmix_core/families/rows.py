"""The part of a pass over the rows that every family shares: from log densities to memberships.

Data are stored column by column and padded to whole vectors. Rows are handled in blocks small enough to stay in
the first-level cache between their densities and their statistics.

With s_j a row's log weight plus log density, its log likelihood is log Σ_j exp(s_j), and its memberships are
exp(s_j) over that sum. Sampling replaces them by one draw, as a 1 among zeros.
"""

from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, below, exp, larger, ln, load, splat, store, total, uniform, widen
from nlpmix_core.families.protocol import EXPECT, GIVEN, SAMPLE, SAMPLE_ONLY

BLOCK = 384
NEGLIGIBLE = 1e-9  # of a row


class Rows(NamedTuple):
    repeats: np.ndarray  # (1, padded): how many rows of the data each stored row stands for; 0 in the padding
    labels: np.ndarray  # (1, padded): the components to use in GIVEN mode
    source: np.ndarray  # the row of the data that each stored row is
    scores: np.ndarray  # (k, BLOCK): log weight plus log density on the way in, memberships on the way out


def aligned(height: int, length: int, dtype: type = np.float32) -> np.ndarray:
    """Zeros whose rows are padded to whole vectors and start on a cache line."""
    padded = -(-length // WIDTH) * WIDTH
    size = height * padded
    buffer: np.ndarray = np.zeros(size + 16, dtype)
    skip = -buffer.ctypes.data % 64 // buffer.itemsize
    return buffer[skip : skip + size].reshape(height, padded)


def by_column(values: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    columns = aligned(values.shape[1], len(values), dtype)
    columns[:, : len(values)] = values.T
    return columns


def make_rows(repeats: np.ndarray, source: np.ndarray, k: int) -> Rows:
    return Rows(repeats, aligned(1, repeats.shape[1]), source, aligned(k, BLOCK))


@helper
def random_key(rng: np.random.Generator) -> int:
    return int(rng.random() * 2.0**53)


@helper
def allocate(rows: Rows, start: int, size: int, mode: int, key: int) -> float:
    """Turn a block's scores into memberships, times the repeats, and return its log likelihood."""
    scores = rows.scores
    k = len(scores)
    log_likelihood = widen(splat(0.0))
    for i in range(0, size, WIDTH):
        repeats = load(rows.repeats, 0, start + i)
        if mode == GIVEN:
            labels = load(rows.labels, 0, start + i)
            for j in range(k):
                store(scores, j, i, repeats * (below(labels, j + 0.5) - below(labels, j - 0.5)))
            continue
        top = load(scores, 0, i)
        for j in range(1, k):
            top = larger(top, load(scores, j, i))
        density = splat(0.0)
        for j in range(k):
            term = exp(load(scores, j, i) - top)
            store(scores, j, i, term)
            density += term
        if mode != SAMPLE_ONLY:
            log_likelihood += widen(repeats) * widen(top + ln(density))
        if mode == EXPECT:
            scale = repeats / density
            for j in range(k):
                store(scores, j, i, load(scores, j, i) * scale)
        elif mode >= SAMPLE:
            remaining = uniform(key, start + i) * density
            for j in range(k - 1):
                remaining -= load(scores, j, i)
                chosen = repeats * below(remaining, 0.0)
                store(scores, j, i, chosen)
                repeats -= chosen
            store(scores, k - 1, i, repeats)
    return total(log_likelihood)
