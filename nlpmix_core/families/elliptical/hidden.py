"""How rows with hidden cells (gaps, and values beyond a limit) are laid out for the compiled pass.

The kernels see rotated rows, so a hidden cell is a direction: y = y₀ + Σ_s u_s B_s, with u unknown. For a gap, y₀
holds any finite guess. For a limit it holds the limit, and B_s points beyond it, so that all we know is u_s > 0.

WIDTH rows are handled at once, each with directions of its own. Such a vector of rows has as many slots as the most
that one of them needs, and sorting keeps that tight. A row fills its slots from the end: unused, gaps, then limits.
"""

from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled.lanes import WIDTH
from nlpmix_core.families.mixture import Sample
from nlpmix_core.families.rows import aligned, by_column

# The rows of `Pattern.tallies`.
HIDDEN_CELLS, LIMIT_CELLS = range(2)


class Pattern(NamedTuple):
    """Which cells are hidden, in the stored rows after the fast ones."""

    directions: np.ndarray  # (all vectors' slots × p, WIDTH): B
    slots: np.ndarray  # (vectors,)
    tallies: np.ndarray  # (2, padded rows)
    rows_hiding: np.ndarray  # (p + 1,): how many rows hide 0, 1, ... p cells
    log_scales: float  # turns a density in u into one in the columns' units


class HiddenCells(NamedTuple):
    """A pattern, with one thread's room to work on a vector of rows. m is the most slots.

    For one component, RB = QU with Q orthonormal and U upper triangular. Arrays with k + 1 or `factors` + 1 entries
    end with the one in hand.
    """

    pattern: Pattern
    bases: np.ndarray  # (m, p, WIDTH): Q, and later BU⁻¹
    triangles: np.ndarray  # (factors + 1, m × m, WIDTH): U
    projections: np.ndarray  # (k + 1, m + 1, WIDTH): c = Q′R(μ − y₀), and last the least squared distance
    points: np.ndarray  # (2, p, WIDTH): Ry₀, and a residual
    sums: np.ndarray  # (k, (p + 1)(p + 2)/2, WIDTH): the moments' lower triangles, lane by lane
    moments: np.ndarray  # (k, p + 1, p + 1): those of these rows alone
    limit_work: np.ndarray  # (3, l + 1, l), l being the most limits in a row: see `limits`


def incomplete_last(sample: Sample, order: np.ndarray) -> tuple[np.ndarray, int]:
    """The order, by the number of hidden cells, and how many leading rows make up whole vectors of complete rows."""
    hidden = sample.hidden[order].sum(axis=1)
    complete = int((hidden == 0).sum())
    return order[np.argsort(hidden, kind="stable")], complete - complete % WIDTH


def make_pattern(sample: Sample, images: np.ndarray, scales: np.ndarray) -> Pattern:
    """`images` (p, p) are the columns' unit vectors as the kernels see them, and `scales` (p,) the units for u."""
    n, p = sample.values.shape
    sides = np.zeros((n, p)) if sample.beyond is None else sample.beyond
    limited = sides != 0
    hidden_counts = sample.hidden.sum(axis=1)
    steps = np.where(limited, sides, sample.hidden) * scales  # 0 in an exact cell, which leaves its slot unused
    columns_by_slot = np.argsort(sample.hidden.astype(int) + limited, axis=1, kind="stable")
    slots = np.maximum.reduceat(hidden_counts, np.arange(0, n, WIDTH)).astype(np.int64)
    directions = aligned(int(slots.sum()) * p, WIDTH)
    at = 0
    for vector, count in enumerate(slots):
        rows = slice(vector * WIDTH, (vector + 1) * WIDTH)
        columns = columns_by_slot[rows, p - count :]
        block = images[columns] * np.take_along_axis(steps[rows], columns, axis=1)[:, :, None]
        directions[at : at + count * p, : len(block)] = block.reshape(len(block), count * p).T
        at += count * p
    return Pattern(
        directions=directions,
        slots=slots,
        tallies=by_column(np.column_stack([hidden_counts, limited.sum(axis=1)])),
        rows_hiding=np.bincount(hidden_counts, minlength=p + 1).astype(float),
        log_scales=float(sample.hidden.sum(axis=0) @ np.log(scales)),
    )


def make_hidden_cells(pattern: Pattern, k: int, p: int, factors: int) -> HiddenCells:
    slots = int(pattern.slots.max())
    limits = int(pattern.tallies[LIMIT_CELLS].max())

    def lanes(count: int, height: int) -> np.ndarray:
        return aligned(count * height, WIDTH).reshape(count, height, WIDTH)

    return HiddenCells(
        pattern=pattern,
        bases=lanes(slots, p),
        triangles=lanes(factors + 1, slots * slots),
        projections=lanes(k + 1, slots + 1),
        points=lanes(2, p),
        sums=lanes(k, (p + 1) * (p + 2) // 2),
        moments=np.zeros((k, p + 1, p + 1)),
        limit_work=np.zeros((3, limits + 1, limits)),
    )
