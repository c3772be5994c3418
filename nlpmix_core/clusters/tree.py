"""Coarser and finer: nested groupings of one fit, from one cluster to well past the answer.

The first levels cut the joins of the peak rule, the deepest valley first. When those run out, the part whose rows
spread most is cut in two by a plane. A cut that would leave a cluster without rows is passed over.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.clusters import constants, peaks, starts
from nlpmix_core.clusters.labeller import Labeller, Split
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import expected_values


@dataclass(frozen=True, eq=False)
class Tree:
    owners: np.ndarray  # (levels, parts): each part's cluster, where there are 1, 2, … clusters
    splits: tuple[Split, ...] = ()  # of the last levels, one each

    @property
    def most(self) -> int:
        return len(self.owners)

    def labeller(self, like: Labeller, count: int) -> Labeller:
        """`like` is any labeller of the same fit."""
        splits = self.splits[: max(count - (self.most - len(self.splits)), 0)]
        return replace(like, owners=self.owners[count - 1, : like.mixture.k + len(splits)], splits=splits)

    def sizes(self, like: Labeller, sample: Sample, weights: np.ndarray | None) -> list[np.ndarray]:
        """At every level, the rows in each cluster and then the stragglers, from one pass over the rows."""
        finest = self.labeller(like, self.most)
        sizes = [np.zeros(count + 1) for count in range(1, self.most + 1)]
        for rows, shares, tails in finest.in_blocks(sample):
            likeliest, far = shares.argmax(axis=1), tails < like.tail_limit
            # A row that is mostly in one part goes with that part at every level.
            unsure = np.flatnonzero(shares.max(axis=1) <= 0.5)
            for count, (owners, size) in enumerate(zip(self.owners, sizes, strict=True), 1):
                units = owners[likeliest]
                units[unsure] = (shares[unsure] @ (owners[:, None] == np.arange(count))).argmax(axis=1)
                units[far] = count
                size += np.bincount(units, None if weights is None else weights[rows], count + 1)
        return [size.astype(int) for size in sizes]


def without_stragglers(mixture: Mixture, n: int) -> Mixture:
    """Less its empty components, and those of peaks that stand apart but are too small to be clusters."""
    joins = _joins(mixture, n)
    apart = ~joins.counted & (joins.log_valleys < np.log(constants.MIDDLE_DEPTH))
    leaders = _leaders(joins, mixture.k, np.flatnonzero(apart | joins.counted).tolist())
    kept = ~np.isin(leaders, joins.lower[apart]) & (mixture.weights * n > 0.5)
    assert mixture.covariances is not None
    weights = mixture.weights[kept] / mixture.weights[kept].sum()
    return replace(mixture, weights=weights, means=mixture.means[kept], covariances=mixture.covariances[kept])


def grow(mixture: Mixture, labeller: Labeller, sample: Sample, levels: int, hints: Sequence[np.ndarray]) -> Tree:
    """With at least this many levels, if the rows allow.

    The peaks are the mixture's, and the labeller has its components. `hints` are other fits' labels, to try as cuts.
    """
    fitted = labeller.as_fitted(sample)
    shares, tails = labeller.shares_of_parts(fitted)
    inside = tails >= labeller.tail_limit
    shares, joins = shares[inside], _joins(mixture, len(inside))
    found: list[np.ndarray] = [np.zeros(mixture.k, int)]
    cut: list[int] = []
    for join in np.argsort(joins.log_valleys, kind="stable").tolist():
        owners = np.unique(_leaders(joins, mixture.k, [*cut, join]), return_inverse=True)[1]
        if joins.counted[join] and _least_size(shares, owners) >= constants.FEWEST_AT_ANY_LEVEL:
            found.append(owners)
            cut.append(join)
    splitter = _Splitter(expected_values(mixture, fitted)[inside], mixture, [hint[inside] for hint in hints])
    splits = []
    while len(found) < levels and (split := splitter.best(shares, found[-1])):
        shares = split.applied(shares, splitter.points)
        finest = np.append(found[-1], len(found))
        found = [*(np.append(owners, owners[split.part]) for owners in found), finest]
        splits.append(split)
    return Tree(np.array(found), tuple(splits))


def _joins(mixture: Mixture, n: int) -> peaks.Joins:
    joins = peaks.join(peaks.as_mixtures(mixture), n)
    return peaks.Joins(*(part[0] for part in joins))


def _leaders(joins: peaks.Joins, k: int, cut: list[int]) -> np.ndarray:
    """For each component, the one that leads its set when these joins are cut."""
    parents = np.arange(k)
    parents[np.delete(joins.lower, cut)] = np.delete(joins.higher, cut)
    for _ in range(k.bit_length()):
        parents = parents[parents]
    return parents


def _least_size(shares: np.ndarray, owners: np.ndarray) -> int:
    count = owners.max() + 1
    return int(np.bincount((shares @ (owners[:, None] == np.arange(count))).argmax(axis=1), minlength=count).min())


class _Splitter:
    """Ranks cuts by Ward's criterion, on rows whitened by the mixture's mean covariance."""

    def __init__(self, points: np.ndarray, mixture: Mixture, hints: list[np.ndarray]) -> None:
        assert mixture.covariances is not None
        self.points, self._hints = points, hints
        pooled = replace(mixture, covariances=np.average(mixture.covariances, 0, mixture.weights)[None])
        self._units = np.sqrt(np.diag(pooled.covariances[0]))  # type: ignore[index]
        self._whitener = peaks.as_mixtures(pooled).roots[0, 0] / self._units[:, None]
        self._offers: dict[int, list[tuple[float, Split]]] = {}

    def best(self, shares: np.ndarray, owners: np.ndarray) -> Split | None:
        """A lone row is cut off only when nothing else can be."""
        parts = shares.argmax(axis=1)
        for part in set(range(len(owners))) - self._offers.keys():
            self._offers[part] = list(self._offers_for(part, np.flatnonzero(parts == part)))
        offers = sorted((offer for own in self._offers.values() for offer in own), key=lambda offer: -offer[0])
        finer = np.append(owners, owners.max() + 1)
        for fewest in (constants.FEWEST_AT_ANY_LEVEL, 1):
            for _, split in offers:
                after = split.applied(shares, self.points)
                halves = np.bincount(after.argmax(axis=1), minlength=len(finer))[[split.part, -1]]
                if halves.min() >= fewest and _least_size(after, finer):
                    del self._offers[split.part]
                    return split
        return None

    def _offers_for(self, part: int, rows: np.ndarray) -> Iterator[tuple[float, Split]]:
        if len(rows) < 2:
            return
        centre = self.points[rows].mean(axis=0)
        white = (self.points[rows] - centre) @ self._whitener
        widest = starts.along_widest_axis(self.points[rows] / self._units)
        sides = [widest > 0, widest > np.median(widest), starts.along_flattest_axis(white) > 0]
        sides += [hint[rows] != np.bincount(hint[rows]).argmax() for hint in self._hints]
        for side in (side for side in sides if 0 < side.sum() < len(rows)):
            gap = white[side].mean(axis=0) - white[~side].mean(axis=0)
            positions = white @ gap
            low, high = positions[~side].mean(), positions[side].mean()
            if high > low:
                variance = np.mean((positions - np.where(side, high, low)) ** 2)
                slope = (high - low) / max(variance, 1e-3 * (high - low) ** 2)
                direction = slope * self._whitener @ gap
                offset = np.log(side.sum() / (~side).sum()) - slope * (high + low) / 2 - centre @ direction
                yield side.var() * len(rows) * (gap @ gap), Split(part, direction, float(offset))
