"""Do the rows themselves show a valley between two clusters?

Ellipses laid over a flat-topped or curved cloud leave ripples, which the peak rule can take for peaks. So the rows of
each pair of clusters are projected on the line that best separates them, with the two medians at 0 and 1, and counted
in windows. The valley is shown if a window between the medians holds fewer rows, for its width, than the window at
either median: a one-sided Binomial test. Each row is projected on a line found without it, since with many columns a
line can be found that parts any rows.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import bdtr

# The widths of the windows at a peak and in the valley. The last two are for a wide gap between few rows.
WINDOWS = ((1 / 2, 1 / 2), (1 / 3, 1 / 3), (1 / 4, 1 / 2), (1 / 8, 3 / 4))
PLACES = 5
# Well under 5%, because many windows are tried, and because clusters part where the rows happen to be thin.
SHOWN_BELOW = 0.01
FOLDS = 5
BINS = 30
FEW_ROWS = 100  # in two clusters together
MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Valley:
    first: int  # clusters, from 0
    second: int
    p_value: float
    edges: np.ndarray  # (BINS + 1,), with the two medians at 0 and 1
    counts: np.ndarray  # (2, BINS): each cluster's rows

    @property
    def shown(self) -> bool:
        return self.p_value < SHOWN_BELOW


def find_valleys(points: np.ndarray, clusters: np.ndarray, count: int) -> tuple[Valley, ...]:
    """For every pair among clusters 0 to `count` − 1. `points` (n, p) are finite."""
    order = np.lexsort(points.T)  # so that the folds do not depend on the rows' order
    scaled = (points[order] - points.mean(axis=0)) / points.std(axis=0)
    members = [_Members(scaled[clusters[order] == cluster]) for cluster in range(count)]
    return tuple(_valley(a, b, members[a], members[b]) for a, b in combinations(range(count), 2))


def count_shown(valleys: Iterable[Valley], count: int) -> int:
    """How many clusters are left when those with no valley between them are joined."""
    joined = np.arange(count)
    for valley in valleys:
        if not valley.shown:
            joined[joined == joined[valley.second]] = joined[valley.first]
    return len(np.unique(joined))


def in_words(flat: Sequence[Valley]) -> str:
    """The doubt about pairs with no valley, gathered around the clusters that are in most of them."""
    pairs = [{valley.first + 1, valley.second + 1} for valley in flat]
    parts: list[str] = []
    while pairs and len(parts) < MOST_NAMED:
        ((hub, _),) = Counter(cluster for pair in pairs for cluster in sorted(pair)).most_common(1)
        *others, last = sorted(cluster for pair in pairs if hub in pair for cluster in pair - {hub})
        if others:
            parts.append(f"cluster {hub} and any of {', '.join(map(str, others))} and {last}")
        else:
            parts.append(f"clusters {hub} and {last}")
        pairs = [pair for pair in pairs if hub not in pair]
    doubt = f"the rows show no clear valley between {', or between '.join(parts)}{', and others' * bool(pairs)}"
    if all(valley.counts.sum() < FEW_ROWS for valley in flat):
        return f"{doubt} (in so few rows, a dip like this could be chance)"
    return f"{doubt}, which may be one"


def valley_p_value(positions: np.ndarray) -> float:
    """For rows on a line, with the two peaks at 0 and 1."""
    ordered, least = np.sort(positions), 1.0

    def rows_within(centres: np.ndarray, width: float) -> np.ndarray:
        return np.searchsorted(ordered, centres + width / 2) - np.searchsorted(ordered, centres - width / 2)

    for at_peak, in_valley in WINDOWS:
        margin = (at_peak + in_valley) / 2 * 0.7
        lower_peak = rows_within(np.array([0.0, 1.0]), at_peak).min()
        emptiest = rows_within(np.linspace(margin, 1 - margin, PLACES), in_valley).min()
        least = min(least, float(bdtr(emptiest, emptiest + lower_peak, in_valley / (at_peak + in_valley))))
    return least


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
    return Valley(first, second, valley_p_value(positions), edges, np.array([np.histogram(s, edges)[0] for s in sides]))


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
