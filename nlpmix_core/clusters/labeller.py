"""Giving rows to clusters, through one mixture whose parts each belong to a cluster.

The parts are the components, and then the halves that `splits` cut from them. A row's probability of a cluster is the
sum over that cluster's parts. A row that lies far from every component is a straggler.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, expit, fdtri

from nlpmix_core.clusters import constants
from nlpmix_core.clusters.piles import Pile
from nlpmix_core.clusters.powers import Power
from nlpmix_core.clusters.scales import on_scales
from nlpmix_core.families.elliptical import marginals
from nlpmix_core.families.elliptical.conditionals import Components
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES, expected_values, memberships
from nlpmix_core.preparation.reduction import Reduction

_NUMBERS_AT_ONCE = 200_000


class Labels(NamedTuple):
    units: np.ndarray  # (rows,): each row's cluster from 0; a straggler has the number after the last
    probabilities: np.ndarray  # (rows, clusters + 1)
    misfits: np.ndarray  # (rows,): further from every cluster than all but a thousandth of its members


@dataclass(frozen=True, eq=False)
class Split:
    """A row of this part goes to a new part with the log odds `row @ direction + offset`."""

    part: int
    direction: np.ndarray  # (p,)
    offset: float

    def applied(self, shares: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The rows' shares (n, parts), with the new part last."""
        shares = np.column_stack([shares, shares[:, self.part] * expit(points @ self.direction + self.offset)])
        shares[:, self.part] -= shares[:, -1]
        return shares


@dataclass(frozen=True, eq=False)
class Labeller:
    mixture: Mixture  # on the learned scales
    owners: np.ndarray  # (parts,): each one's cluster
    scales: tuple[Power | None, ...] = ()  # one for each column, or none at all
    tail_limit: float = 0.0  # a row further out than this share of every component is a straggler
    piles: tuple[Pile, ...] = ()
    splits: tuple[Split, ...] = ()
    reduction: Reduction | None = None  # the principal components, where they were fitted in place of the columns

    @classmethod
    def by_component(cls, mixture: Mixture) -> "Labeller":
        """Each component is a cluster."""
        return cls(mixture, np.arange(mixture.k))

    @property
    def count(self) -> int:
        return int(self.owners.max()) + 1

    def label(self, sample: Sample) -> Labels:
        n = len(sample.values)
        probabilities = np.empty((n, self.count + 1), np.float32)
        misfits = np.empty(n, bool)
        belongs = (self.owners[:, None] == np.arange(self.count + 1)).astype(np.float32)
        for rows, shares, tails in self.in_blocks(sample):
            shares = shares @ belongs
            shares[tails < self.tail_limit] = np.arange(self.count + 1) == self.count
            probabilities[rows] = shares
            misfits[rows] = tails < constants.MISFIT_TAIL
        return Labels(probabilities.argmax(axis=1).astype(np.int8), probabilities, misfits)

    def in_blocks(self, sample: Sample) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Runs of rows that are short enough for the processor's cache, each with its `shares_of_parts`."""
        n, p = sample.values.shape
        step = max(_NUMBERS_AT_ONCE // max(p, len(self.owners)), 1)
        for rows in (slice(start, start + step) for start in range(0, n, step)):
            yield rows, *self.shares_of_parts(self.as_fitted(sample.take(rows)))

    def scaled(self, sample: Sample) -> Sample:
        """The rows on the learned scales, or their principal components."""
        return Sample(self.reduction.scores(sample.values)) if self.reduction else on_scales(sample, self.scales)

    def as_fitted(self, sample: Sample) -> Sample:
        """Scaled, and with each piled value at the mean of its tail."""
        scaled = self.scaled(sample)
        if not self.piles:
            return scaled
        values = scaled.values.copy()
        for pile in self.piles:
            values[pile.holds(scaled.values[:, pile.column]) & ~scaled.hidden[:, pile.column], pile.column] = pile.mean
        return Sample(values, beyond=scaled.beyond)

    def piled(self, scaled: Sample) -> np.ndarray:
        """(n, p): the cells that lie in a pile."""
        cells = np.zeros(scaled.values.shape, bool)
        for pile in self.piles:
            cells[:, pile.column] |= pile.holds(scaled.values[:, pile.column])
        return cells

    def shares_of_parts(self, as_fitted: Sample) -> tuple[np.ndarray, np.ndarray]:
        """Each row's probability of each part (n, parts), and the share of its nearest component that lies beyond."""
        if as_fitted.complete and self.mixture.covariances is not None:
            shares, tails = marginals.memberships_and_tails(self.mixture, as_fitted)
        else:
            shares = memberships(self.mixture, as_fitted)[0]
            tails = FAMILIES[self.mixture.family].tail_probabilities(self.mixture, as_fitted)
        points = expected_values(self.mixture, as_fitted) if self.splits else as_fitted.values
        for split in self.splits:
            shares = split.applied(shares, points)
        return shares, tails

    def outlying_components(self) -> list[int]:
        """Those whose centre would be a straggler to every heavier component of their cluster."""
        mixture = self.mixture
        laws, owners = Components(mixture, Sample(mixture.means)), self.owners[: mixture.k]
        near = laws.tail(laws.distances(mixture.means), mixture.means.shape[1]) >= self.tail_limit
        heavier = np.equal.outer(owners, owners) & np.greater.outer(mixture.weights, mixture.weights)
        return np.flatnonzero(heavier.any(axis=0) & ~(heavier & near).any(axis=0)).tolist()

    def renumbered(self, order: np.ndarray) -> "Labeller":
        """`order` lists the clusters' present numbers, in their new order."""
        return replace(self, owners=np.argsort(order)[self.owners])


def tail_limit(n: int, p: int) -> float:
    """The distance is that of Hotelling's predictive law, for a covariance that rests on half of the n rows."""
    freedom = max(n / 2 - p, 5)
    squared_distance = p * fdtri(p, freedom, 1 - constants.FALSE_STRAGGLERS / n) * (freedom + p) / freedom
    return float(chdtrc(p, constants.STRAGGLER_LEEWAY * squared_distance))
