"""Giving rows to clusters, through one mixture whose components each belong to a cluster."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nlpmix_core.clusters.powers import Power
from nlpmix_core.clusters.scale import on_scales
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES, memberships

MISFIT_TAIL = 0.001
NUMBERS_AT_ONCE = 400_000


class Labels(NamedTuple):
    units: np.ndarray  # (rows,): each row's cluster from 0; a straggler has the number after the last
    probabilities: np.ndarray  # (rows, clusters + 1)
    misfits: np.ndarray  # (rows,): further from every cluster than all but a thousandth of its members


@dataclass(frozen=True, eq=False)
class Labeller:
    mixture: Mixture  # on the learned scales
    owners: np.ndarray  # (k,): each component's cluster
    scales: tuple[Power | None, ...] = ()  # one for each column, or none at all
    tail_limit: float = 0.0  # a row further out than this share of every cluster is a straggler

    @classmethod
    def by_component(cls, mixture: Mixture) -> "Labeller":
        """Each component is a cluster."""
        return cls(mixture, np.arange(mixture.k))

    @property
    def count(self) -> int:
        return int(self.owners.max()) + 1

    def label(self, sample: Sample) -> Labels:
        """A row's probability of a cluster is the sum over that cluster's components."""
        n, p = sample.values.shape
        probabilities = np.empty((n, self.count + 1), np.float32)
        misfits = np.empty(n, bool)
        belongs = (self.owners[:, None] == np.arange(self.count + 1)).astype(np.float32)
        step = max(NUMBERS_AT_ONCE // p, 1)
        for rows in (slice(start, start + step) for start in range(0, n, step)):
            part = on_scales(sample.take(rows), self.scales)
            shares = memberships(self.mixture, part)[0] @ belongs
            tails = FAMILIES[self.mixture.family].tail_probabilities(self.mixture, part)
            shares[tails < self.tail_limit] = np.arange(self.count + 1) == self.count
            probabilities[rows] = shares
            misfits[rows] = tails < MISFIT_TAIL
        return Labels(probabilities.argmax(axis=1).astype(np.int8), probabilities, misfits)

    def renumbered(self, order: np.ndarray) -> "Labeller":
        """`order` lists the clusters' present numbers, in their new order."""
        return replace(self, owners=np.argsort(order)[self.owners])
