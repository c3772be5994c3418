"""Do the rows themselves show a valley between two clusters?

Ellipses laid over a flat-topped or curved cloud leave ripples, which the peak rule can take for peaks. So the rows of
each pair of clusters are projected on the line that best separates them, with the two medians at 0 and 1, and counted
in windows. The valley is shown if a window between the medians holds fewer rows, for its width, than the window at
either median: a one-sided Binomial test. It is ruled out if every window between is clearly fuller than a valley of
middling depth would be. With few rows it is often neither. Each row is projected on a line found without it, since
with many columns a line can be found that parts any rows.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import bdtr

from nlpmix_core.clusters.constants import MIDDLE_DEPTH, VALLEY_LEVEL
from nlpmix_core.words import joined

# The widths of the windows at a peak and in the valley. The last two are for a wide gap between few rows.
WINDOWS = ((1 / 2, 1 / 2), (1 / 3, 1 / 3), (1 / 4, 1 / 2), (1 / 8, 3 / 4))
PLACES = 5
FOLDS = 5
BINS = 30
MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Valley:
    first: int  # clusters, from 0
    second: int
    p_value: float
    edges: np.ndarray  # (BINS + 1,), with the two medians at 0 and 1
    counts: np.ndarray  # (2, BINS): each cluster's rows
    ruled_out: bool = False  # the rows show no valley, and are enough to have shown one

    @property
    def shown(self) -> bool:
        return self.p_value < VALLEY_LEVEL


def find_valleys(points: np.ndarray, clusters: np.ndarray, count: int) -> tuple[Valley, ...]:
    """For every pair among clusters 0 to `count` − 1. `points` (n, p) are finite."""
    order = np.lexsort(points.T)  # so that the folds do not depend on the rows' order
    scaled = (points[order] - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    members = [_Members(scaled[clusters[order] == cluster]) for cluster in range(count)]
    return tuple(_valley(a, b, members[a], members[b]) for a, b in combinations(range(count), 2))


def in_words(flat: Sequence[Valley]) -> str:
    """The doubt about pairs with no valley, gathered around the clusters that are in most of them."""
    pairs = [{valley.first + 1, valley.second + 1} for valley in flat]
    parts: list[str] = []
    while pairs and len(parts) < MOST_NAMED:
        ((hub, _),) = Counter(cluster for pair in pairs for cluster in sorted(pair)).most_common(1)
        others = sorted(cluster for pair in pairs if hub in pair for cluster in pair - {hub})
        several = f"cluster {hub} and any of {joined(map(str, others))}"
        parts.append(several if len(others) > 1 else f"clusters {hub} and {others[0]}")
        pairs = [pair for pair in pairs if hub not in pair]
    return (
        f"the data show no valley between {', or between '.join(parts)}{', and others' * bool(pairs)}, which may be one"
    )


def valley_p_values(positions: np.ndarray) -> tuple[float, float]:
    """Against there being no valley, and against there being one. The rows are on a line, with peaks at 0 and 1."""
    ordered, against_none, against_one = np.sort(positions), 1.0, 0.0

    def rows_within(centres: np.ndarray, width: float) -> np.ndarray:
        return np.searchsorted(ordered, centres + width / 2) - np.searchsorted(ordered, centres - width / 2)

    for at_peak, in_valley in WINDOWS:
        margin = (at_peak + in_valley) / 2 * 0.7
        lower_peak = rows_within(np.array([0.0, 1.0]), at_peak).min()
        emptiest = rows_within(np.linspace(margin, 1 - margin, PLACES), in_valley).min()
        both = emptiest + lower_peak
        against_none = min(against_none, float(bdtr(emptiest, both, in_valley / (at_peak + in_valley))))
        against_one = max(against_one, float(bdtr(lower_peak, both, at_peak / (at_peak + MIDDLE_DEPTH * in_valley))))
    return against_none, against_one


class _Members:
    """One cluster's rows in folds, with the mean and scatter of the rows outside each fold."""

    def __init__(self, rows: np.ndarray) -> None:
        self.size = len(rows)
        self.folds = [rows[fold::FOLDS] for fold in range(FOLDS)]
        sizes = np.array([max(len(rows) - len(fold), 1) for fold in self.folds])
        self.means = np.array([rows.sum(axis=0) - fold.sum(axis=0) for fold in self.folds]) / sizes[:, None]
        products = rows.T @ rows - np.array([fold.T @ fold for fold in self.folds])
        self.scatters = products - sizes[:, None, None] * self.means[:, :, None] * self.means[:, None, :]


def _valley(first: int, second: int, one: _Members, other: _Members) -> Valley:
    sides = _projected(one, other) if min(one.size, other.size) > 1 else None
    if sides is None:
        return Valley(first, second, 1.0, np.linspace(-1, 2, BINS + 1), np.zeros((2, BINS), int))
    positions = np.concatenate(sides)
    low, high = np.quantile(sides[0], 0.002), np.quantile(sides[1], 0.998)
    edges = np.linspace(np.clip(low, -2, 0) - 0.1, np.clip(high, 1, 3) + 0.1, BINS + 1)
    against_none, against_one = valley_p_values(positions)
    counts = np.array([np.histogram(side, edges)[0] for side in sides])
    return Valley(first, second, against_none, edges, counts, against_one < VALLEY_LEVEL <= against_none)


def _projected(one: _Members, other: _Members) -> list[np.ndarray] | None:
    """Each cluster's rows along Fisher's discriminant. None if that does not part their medians."""
    p = one.means.shape[1]
    pooled = one.scatters + other.scatters
    # The fewer rows there are for each column, the less the correlations are trusted.
    trust = 1 - min(p / (one.size + other.size), 1) ** 2
    pooled = pooled * (trust + (1 - trust) * np.eye(p)) + 1e-9 * np.eye(p)
    gaps = other.means - one.means
    directions = np.linalg.solve(pooled, gaps[..., None])[..., 0]
    directions /= np.maximum(np.einsum("fa,fa->f", directions, gaps), 1e-300)[:, None]
    sides = [
        np.concatenate([(rows - one.means[f]) @ directions[f] for f, rows in enumerate(members.folds)])
        for members in (one, other)
    ]
    low, high = np.median(sides[0]), np.median(sides[1])
    return [(side - low) / (high - low) for side in sides] if high > low else None
